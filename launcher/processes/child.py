"""One launched agent: run, take the launcher's orders, and tell it the results."""

import asyncio
import os
import signal
import socket
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NoReturn

from agent.config.plan import Plan, Wiring
from agent.errors import log
from agent.network.address import LOOPBACK, Address
from agent.network.codec import Coding
from agent.protocol.exact.mass import Mass
from agent.protocol.role import Mode
from agent.results.result import Result
from agent.runtime.loops import new_loop
from agent.runtime.solver import Solver
from launcher.events import Heard, Reported, Traced
from launcher.processes.channel import Crashed, Job, Obeyed, Order, post, receive

_PROGRESS_SECONDS = 0.1
_PULSE_SECONDS = 1.0
_TRACE_BATCH = 64


def be_agent(
    job: Job,
    plan: Plan,
    codec: Coding,
    opened: Sequence[socket.socket],
    first_order: Callable[[], Order],
) -> NoReturn:
    """`first_order` waits until all agents are bound."""
    code = 1
    # The launcher says who is absent. Each agent would say it again, across the live table.
    log.disabled = plan.role.absent_after is not None or plan.role.mode is Mode.FOLLOW
    try:
        new_loop().run_until_complete(_agent(job, plan, codec, opened, first_order))
    except (EOFError, BrokenPipeError):  # the launcher has gone
        code = 0
    except Exception as error:
        post(Crashed(plan.role.index, f"crashed with {type(error).__name__}: {error}"))
    finally:
        os._exit(code)


async def _agent(
    job: Job,
    plan: Plan,
    codec: Coding,
    opened: Sequence[socket.socket],
    first_order: Callable[[], Order],
) -> NoReturn:
    """It ends the process on the spot. Tidying up would only copy more of the parent's pages."""
    order = first_order()  # only now, so that loops are made while the parent still forks
    if order.input is not plan.input:
        plan = replace(plan, input=order.input)
    index, loop = plan.role.index, asyncio.get_running_loop()
    rows: list[tuple[int, Mass]] = []

    def observe(round: int, mass: Mass) -> None:
        rows.append((round, mass))
        if len(rows) == _TRACE_BATCH:
            post(Traced(index, rows))
            rows.clear()

    def publish(result: Result) -> None:
        if rows:
            post(Traced(index, rows))
        post(Reported(index, result))

    def tell_progress(gap: float) -> None:
        with suppress(BrokenPipeError):
            post(Heard(index, solver.progress()))
        loop.call_later(gap, tell_progress, gap)

    def obey(new: Order) -> None:
        nonlocal order
        if new.input != order.input:
            solver.set_input(new.input)
        solver.cut, order = set(new.cut), new
        with suppress(BrokenPipeError):
            post(Obeyed(index))

    solver = Solver(plan, publish, observe if job.trace else None)
    solver.cut = set(order.cut)
    if job.fork and not job.steered:
        loop.add_reader(0, os._exit, 0)
    else:
        threading.Thread(target=_listen, args=(loop, obey), daemon=True).start()
    if plan.role.mode is Mode.FOLLOW:
        tell_progress(_PULSE_SECONDS)
    elif index == 0:
        tell_progress(_PROGRESS_SECONDS)
    await solver.open(_wiring(job, plan, order.ports), opened, codec)
    running = asyncio.create_task(solver.run())
    if plan.role.absent_after:  # or nobody is to be told of a departure
        with suppress(NotImplementedError):  # Windows ends a process without asking
            loop.add_signal_handler(signal.SIGTERM, running.cancel)
    try:
        await running
    except asyncio.CancelledError:
        await solver.leave()
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.raise_signal(signal.SIGTERM)
    os._exit(0)


def _wiring(job: Job, plan: Plan, ports: Mapping[int, int]) -> Wiring:
    peers = {peer: Address(LOOPBACK, ports[peer]) for peer in plan.role.out_links}
    return Wiring(Address(LOOPBACK, ports[plan.role.index]), peers, job.multicast, key=job.key)


def _listen(loop: asyncio.AbstractEventLoop, obey: Callable[[Order], None]) -> None:
    with suppress(EOFError, OSError):
        while True:
            order = receive()
            with suppress(RuntimeError):  # the loop has closed
                loop.call_soon_threadsafe(obey, order)
    os._exit(0)

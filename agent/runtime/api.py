"""An agent inside your own event loop."""

import asyncio
import os
from collections import deque
from collections.abc import AsyncIterator, Coroutine, Mapping, Sequence
from contextlib import AsyncExitStack
from dataclasses import replace
from math import inf
from numbers import Real
from pathlib import Path
from time import monotonic
from types import TracebackType
from typing import Any, Self

from agent import values
from agent.config.files import check_writable
from agent.config.network import Config, require_config
from agent.errors import InputError, Repeats, counted, log, shown
from agent.problems.base import NO_WEIGHT
from agent.results.result import Result
from agent.runtime.cautions import caution_if_plain
from agent.runtime.connection.keeper import connect
from agent.runtime.connection.wiring import locate, warn_if_exposed
from agent.runtime.inputs import Inputs
from agent.runtime.loops import SHORTEST_DELAY
from agent.runtime.report_sending import keep_reporting, report_updates
from agent.runtime.solver import Solver
from agent.runtime.state import StateFile
from agent.runtime.trace_writer import TraceWriter
from agent.values import DEFAULT_PERIOD, AgentId

_UPDATES_KEPT = 1024
_REMINDER_SECONDS = 10.0


class Agent:
    """One agent, which runs in the background while its `async with` block is open.

    `value` replaces the config's input, as in `set_input`. With `follow`, the agent never stops
    at a result, and each round takes at least `period` seconds. `rounds` stops it after exactly
    that many. `bind` is the `host:port` to listen on, where that differs from its address.
    `trace` names a CSV file to write, which may exist only with `force`.

    With a key, addresses are learned. `join` gives the `host:port` of running agents to ask for
    them, and `advertise` the one at which the others reach this agent, as behind NAT.

    While following, an input that is older than `input_timeout` seconds is stale, and the file
    `state` carries the inputs across a restart. `names` gives the names of the values, for an
    agent that starts without one in a config that has none.

    Leaving the block after a result waits until the neighbours have it too.
    """

    def __init__(
        self,
        config: Config,
        id: AgentId,
        *,
        value: float | Mapping[str, Any] | None = None,
        follow: bool = False,
        period: float = DEFAULT_PERIOD,
        rounds: int | None = None,
        bind: str | None = None,
        input_timeout: float | None = None,
        state: str | os.PathLike[str] | None = None,
        names: Sequence[str] = (),
        trace: str | os.PathLike[str] | None = None,
        force: bool = False,
        join: str | Sequence[str] | None = None,
        advertise: str | None = None,
    ) -> None:
        require_config(config)
        _check_options(follow, period, rounds, input_timeout, state, names)
        index = config.index(values.agent_id(id))
        id = config.ids[index]
        self._wiring = locate(config, index, bind, join, advertise)
        if trace is not None:
            check_writable(Path(trace), force)
        self._state = None if state is None else StateFile(Path(state), id, config.spec.problem)
        if state and trace and Path(state).resolve() == Path(trace).resolve():
            raise InputError(f"{state}: cannot hold both the state and the trace: name two files")
        # This comes after every other check, so that none is left for when a first value comes.
        self._inputs = Inputs(
            config,
            index,
            value,
            names=names,
            rounds=rounds,
            period=period if follow else None,
            traced=trace is not None,
            timeout=input_timeout,
            state=self._state,
        )
        self._trace_writer = (
            None if trace is None else TraceWriter(Path(trace), force, id, self.names, grows=follow)
        )
        warn_if_exposed(f"agent {id}", self._wiring.listen, self._wiring.key)
        caution_if_plain(config)
        self._id = id
        self._follow = follow
        self._solver: Solver | None = None
        self._tasks: list[asyncio.Task[None]] = []
        self._expiry: asyncio.TimerHandle | None = None
        self._stopped = False
        # Each result, and when it came.
        self._recent: deque[tuple[Result, float]] = deque(maxlen=_UPDATES_KEPT)
        self._published = 0
        self._changed = asyncio.Event()

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the values that the network averages. Empty for a single number."""
        return self._inputs.plan.names

    async def __aenter__(self) -> Self:
        if self._solver:
            raise RuntimeError("an Agent runs once: make a new one")
        self._inputs.start()
        plan, trace_writer = self._inputs.plan, self._trace_writer
        self._solver = solver = Solver(
            plan, self._publish, trace_writer.add if trace_writer else None
        )
        async with AsyncExitStack() as stack:
            await stack.enter_async_context(solver.endpoint)
            await connect(solver, self._wiring)
            self._stack = stack.pop_all()
        # Only now, so that an agent that cannot start leaves an earlier trace alone.
        if trace_writer:
            trace_writer.start()
        self._tasks.append(asyncio.create_task(solver.run()))
        self._tasks[0].add_done_callback(lambda _: self._notify())
        if self._wiring.collector:
            if self._follow:
                reporting = report_updates(plan, self._wiring, solver, self.updates())
            else:
                reporting = keep_reporting(plan, self._wiring, solver, self._final)
            self._tasks.append(asyncio.create_task(reporting))
        self._watch_input()
        return self

    async def __aexit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        whole = False
        try:
            try:
                if error is None and self._final():
                    await asyncio.gather(*self._tasks)
            finally:
                await _to_the_end(self._stop())
            whole = error is None
        finally:
            if self._trace_writer:
                await self._trace_writer.finish(keep=whole)

    async def _stop(self) -> None:
        self._stopped = True
        if self._expiry:
            self._expiry.cancel()
        try:
            async with self._stack:
                for task in self._tasks:
                    task.cancel()
                await asyncio.gather(*self._tasks, return_exceptions=True)
                await self._started().leave()
        finally:
            if self._state:
                await self._state.finish()

    async def result(self) -> Result:
        """The final result. While following, the next one that is not `tracking`."""
        async for result in self._since(self._published if self._follow else 0):
            if result.status != "tracking":
                return result
        raise RuntimeError("the agent was stopped before it had a result")

    def updates(self) -> AsyncIterator[Result]:
        """The latest result, if there is one, and then each new one until the agent stops.

        A reader that falls more than 1,024 results behind loses the oldest, with a warning.
        """
        return self._since(max(self._published - 1, 0))

    def set_input(self, value: float | Mapping[str, Any]) -> None:
        """Change a following agent's input. Raises `InputError`, and then changes nothing.

        Give a number, or some of the named values, or some of `demand`, `min` and `max`. A
        least-cost agent also takes `cost` or `units`, as the config has them.
        """
        if not self._follow:
            raise InputError("only a following agent takes new inputs: pass follow=True")
        solver = self._started()
        if self._stopped:
            return
        self._inputs.set(value)
        solver.set_input(self._inputs.counted)
        if not self._expiry:
            self._watch_input()

    def _watch_input(self) -> None:
        """One timer serves many inputs: it is set again if they have moved the deadline."""
        self._expiry = None
        if self._inputs.expire():
            self._started().set_input(self._inputs.counted)
        elif (left := self._inputs.seconds_left) < inf:
            delay = max(left, SHORTEST_DELAY)
            self._expiry = asyncio.get_running_loop().call_later(delay, self._watch_input)

    def _started(self) -> Solver:
        if self._solver is None:
            raise RuntimeError("the agent has not started: use `async with Agent(...) as agent`")
        return self._solver

    async def _since(self, position: int) -> AsyncIterator[Result]:
        self._started()
        running, dropped = self._tasks[0], Repeats(_REMINDER_SECONDS)
        try:
            while True:
                if position < self._published:
                    behind = min(self._published - position, len(self._recent))
                    self._tell_dropped(dropped.add(self._published - position - behind))
                    position = self._published - behind + 1
                    result, came = self._recent[-behind]
                    if result.age is not None:  # it has aged while it waited for a slow reader
                        result = replace(result, age=result.age + monotonic() - came)
                    yield result
                elif running.done() or self._final():
                    if running.done() and not running.cancelled():
                        running.result()  # raises what ended it, if anything did
                    return
                else:
                    await self._changed.wait()
        finally:
            self._tell_dropped(dropped.untold + max(self._published - position - _UPDATES_KEPT, 0))

    def _tell_dropped(self, count: int) -> None:
        if count:
            results = counted(count, "old result")
            log.warning("agent %s: dropped %s, since the reader is too slow", self._id, results)

    def _final(self) -> Result | None:
        return self._recent[0][0] if self._recent and not self._follow else None

    def _publish(self, result: Result) -> None:
        if (stale := self._inputs.stale) is not None:
            result = replace(result, stale=stale)
            if result.reason == NO_WEIGHT and self._inputs.plan.problem.relays_when_stale:
                result = replace(result, reason="no agent has a fresh input that counts")
        self._recent.append((result, monotonic()))
        self._published += 1
        self._notify()

    def _notify(self) -> None:
        self._changed.set()
        self._changed.clear()


def _check_options(
    follow: bool,
    period: float,
    rounds: int | None,
    input_timeout: float | None,
    state: object,
    names: Sequence[str],
) -> None:
    if follow and rounds is not None:
        raise InputError("an agent that follows never stops: use --follow or --rounds")
    values.check_period(period)
    for option, given in (("--input-timeout", input_timeout), ("--state", state)):
        if given is not None and not follow:
            raise InputError(f"{option} is for live inputs: add --follow")
    number = isinstance(input_timeout, Real) and not isinstance(input_timeout, bool)
    if input_timeout is not None and not (number and 0 < input_timeout < inf):
        raise InputError(f"--input-timeout must be seconds above 0, not {shown(input_timeout)}")
    if isinstance(names, str) or not all(isinstance(name, str) for name in names):
        raise InputError(f'names must be a list, as in ["volts", "amps"], not {shown(names)}')


async def _to_the_end(work: Coroutine[Any, Any, None]) -> None:
    """Finish `work`, which must be short, and only then give way to a cancellation."""
    task = asyncio.create_task(work)
    cancelled: asyncio.CancelledError | None = None
    while not task.done():
        try:
            await asyncio.wait([task])
        except asyncio.CancelledError as error:
            cancelled = error
    task.result()
    if cancelled:
        raise cancelled

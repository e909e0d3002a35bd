"""A few rounds between two throwaway agents, before a crowd is forked.

Python rewrites a function's code the first times that it runs, and fills caches on the way. Done
in the parent, those pages stay shared, which saves each agent about a tenth of its memory.
"""

import asyncio
import socket
from contextlib import suppress
from dataclasses import replace

from agent.config.plan import Plan, Wiring
from agent.errors import InputError
from agent.network import sockets
from agent.network.address import LOOPBACK, Address
from agent.protocol.graph.linkmap import LinkMap
from agent.protocol.problems import Reading
from agent.protocol.role import Mode, Role
from agent.results.result import Result
from agent.runtime.loops import run_loop
from agent.runtime.solver import Solver

# Python rewrites a function on its eighth call, and some run only once in an agent's life.
_PLAYS = 4
_ROUNDS = 6
_DROP = 0.3
_ROUND_TIMEOUT = 0.01


def rehearse(model: Plan, key: bytes | None) -> None:
    """With the model's algorithm, and nothing of its network."""
    with suppress(OSError, InputError):  # the real start reports such faults
        for _ in range(_PLAYS):
            with _listening() as first, _listening() as second:
                run_loop(_play(model, key, [first, second]))


def _listening() -> socket.socket:
    return sockets.listen(Address(LOOPBACK, 0))


async def _play(model: Plan, key: bytes | None, opened: list[socket.socket]) -> None:
    addresses = [Address(*sock.getsockname()) for sock in opened]
    results: list[Result] = []
    links = [{1: _DROP}, {0: _DROP}]

    async def play(me: int) -> None:
        role = Role(
            me,
            len(links),
            links[me],
            links[me],
            LinkMap(links),
            algorithm=model.role.algorithm,
            round_timeout=_ROUND_TIMEOUT,
            mode=Mode.ROUNDS,
            rounds=_ROUNDS,
            roll_call=False,
        )
        plan = replace(model, role=role, input=Reading((me,)), names=(), timeout=1)
        solver = Solver(plan, results.append)
        async with solver.endpoint:
            wiring = Wiring(addresses[me], {1 - me: addresses[1 - me]}, key=key)
            await solver.open(wiring, [opened[me]])
            await solver.run()

    await asyncio.gather(play(0), play(1))

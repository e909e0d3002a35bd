"""A call's outcome on its way from the agent to the program, which waits in a loop or a thread."""

import asyncio
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import TypeAlias

from agent.protocol.calls.requests import Answer, Heard

Settled: TypeAlias = Answer | Heard | Exception

# On Windows, Ctrl-C gets through only between two waits.
WAIT_SECONDS = 0.1


class Ticket:
    """A wait that is interrupted changes nothing, and may be taken up again."""

    def __init__(self) -> None:
        # Whether the agent has been given a call with this ticket.
        self.is_used = False
        self._outcome: Settled | None = None
        self._wakers: list[Callable[[], None]] = []

    def settle(self, outcome: Settled) -> None:
        """From either thread."""
        self._outcome = outcome
        for wake in self._wakers:
            wake()

    async def wait(self) -> Settled:
        settled: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._wakers.append(lambda: _resolve(settled))
        if self._outcome is None:
            await settled
        assert self._outcome is not None
        return self._outcome

    def block(self) -> Settled:
        gate = threading.Lock()
        gate.acquire()
        self._wakers.append(gate.release)
        while self._outcome is None:
            gate.acquire(timeout=WAIT_SECONDS)
        return self._outcome


def _resolve(future: asyncio.Future[None]) -> None:
    loop = future.get_loop()
    if loop is not asyncio.get_running_loop():
        with suppress(RuntimeError):  # the program's loop has closed
            loop.call_soon_threadsafe(_resolve, future)
    elif not future.done():
        future.set_result(None)

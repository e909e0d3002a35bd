"""One timer that serves many deadlines."""

import asyncio
from collections.abc import Callable
from math import inf

from agent.runtime.loops import SHORTEST_DELAY

# Most rounds end before their deadline, so an alarm that is early is left to ring, unless it would
# do so this soon. Setting it again then costs less than waking in vain.
_SOON = 0.005


class Alarm:
    """It rings no later than asked, and may ring earlier."""

    def __init__(self, loop: asyncio.AbstractEventLoop, ring: Callable[[], None]) -> None:
        self._loop = loop
        self._ring = ring
        self._timer: asyncio.TimerHandle | None = None
        self._at = inf

    def set(self, until: float, now: float) -> None:
        if until == self._at or now + _SOON < self._at < until:
            return
        self.cancel()
        self._timer = self._loop.call_later(max(until - now, SHORTEST_DELAY), self._go_off)
        self._at = until

    def cancel(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer, self._at = None, inf

    def _go_off(self) -> None:
        self._timer, self._at = None, inf
        self._ring()

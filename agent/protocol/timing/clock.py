"""A clock that all agents share, so that delays can be measured on one-way links too.

Each process starts a clock with a random name, and gives it up for any with a greater name. It
sets the clock forward whenever a packet seems to come from the future. So no hosts' clocks need
agree, and no agent keeps the time for the others.

A packet's *lag* is the receiver's time less the time in its stamp. Around any cycle of links the
clocks' errors cancel, and the lags add up to the true transit time, queues included. Loss does not
inflate it, and nor does the time for which an agent waited before it sent.

The link by which an agent set its clock shows no lag, and hides its delay in the next link's.
Counting the hops by which each clock was set tells over how many hops a lag has built up.
"""

from typing import NamedTuple

from agent.protocol.packet import MOST_HOPS, Stamp


class Lag(NamedTuple):
    seconds: float
    # 0 or fewer on a link by which the clock was set.
    hops: int


class SharedClock:
    def __init__(self, name: int) -> None:
        self.name = name
        self.hops = 0
        self._offset = 0.0

    def read(self, now: float) -> float:
        return now + self._offset

    def lag(self, stamp: Stamp, now: float) -> Lag | None:
        """None until the sender has this agent's clock."""
        if stamp.clock < self.name:
            return None
        seconds = now + self._offset - stamp.time
        if stamp.clock > self.name or seconds < 0:
            self.name, self._offset = stamp.clock, stamp.time - now
            self.hops = min(stamp.hops + 1, MOST_HOPS)
            seconds = 0.0
        return Lag(seconds, stamp.hops + 1 - self.hops)

"""When a total or a subtotal is sent, and sent again.

A repeat follows after a little more than the way there and back, or after a quarter of the time
waited so far if that is longer. So random loss is mended at once, backing off never adds more than
a quarter to a wait, and a dead peer is sent only a few packets. After those, the rounds are enough.
"""

from math import inf
from typing import NamedTuple

from agent.protocol.packet import Slice
from agent.protocol.role import Role
from agent.protocol.sums.slices import Outgoing
from agent.protocol.timing.deadline import SHORTEST_WAIT

_HOPS = 2.5
_BACK_OFF = 1 / 4


class Gaps(NamedTuple):
    """In seconds."""

    # Between two bursts of a long list's slices.
    burst: float
    repeat: float
    round: float

    @classmethod
    def of(cls, role: Role, hop: float, under_loss: bool) -> "Gaps":
        least = SHORTEST_WAIT if hop and under_loss else role.round_wait
        return cls(max(hop / 2, SHORTEST_WAIT), max(_HOPS * hop, least), role.slow_round)


class Repeats:
    __slots__ = ("_bursts", "outgoing", "sent_at", "since", "times")

    def __init__(self) -> None:
        self.begin(None, -inf)

    def begin(self, outgoing: Outgoing | None, now: float) -> None:
        self.outgoing = outgoing
        # How often all its slices have been sent, and how many bursts since.
        self.times = self._bursts = 0
        self.sent_at = -inf
        # Since when an answer could have come.
        self.since = now

    @property
    def is_under_way(self) -> bool:
        """Whether some slices have yet to be sent as often as the others, or at all."""
        return bool(self._bursts) or not self.times

    def due(self, gaps: Gaps) -> float:
        if not self.outgoing:
            return inf
        if self.is_under_way:
            return self.sent_at + gaps.burst
        gap = max(gaps.repeat, _BACK_OFF * (self.sent_at - self.since))
        return max(self.sent_at, self.since) + gap if gap < gaps.round else inf

    def burst(self, now: float) -> list[Slice]:
        assert self.outgoing
        self.sent_at = now
        self._bursts += 1
        if self._bursts == self.outgoing.bursts:
            self.times, self._bursts = self.times + 1, 0
        return self.outgoing.next_slices()

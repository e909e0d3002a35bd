"""When a total or a subtotal is sent, and sent again.

A repeat follows after a little more than the way there and back, or after a quarter of the time
waited so far if that is longer. So random loss is mended at once, backing off never adds more than
a quarter to a wait, and a dead peer is sent only a few packets. After those, the rounds are enough.

On a link that loses four packets in five, the gaps would grow as fast as the chance of a further
loss falls, and the mean wait would have no limit. So a link that is known to be weak gets copies.

On slow links that lose packets, waiting for each answer would take longer than fixed timing does.
There, several repeats are on their way at a time, and they have no copies.
"""

from math import inf
from typing import NamedTuple

from agent.protocol.packet import Slice
from agent.protocol.role import Role
from agent.protocol.sums.slices import Outgoing
from agent.protocol.timing.deadline import SHORTEST_WAIT

_HOPS = 2.5
_HOPS_ON_SLOW_LINKS = 2 / 3
_BACK_OFF = 1 / 4
_CHANCE_TO_LOSE_ALL = 1 / 2
_MOST_COPIES = 8


def copies_for(drop: float) -> int:
    """How many times a packet is sent at once, on a link with this chance of loss."""
    copies = 1
    while copies < _MOST_COPIES and drop**copies > _CHANCE_TO_LOSE_ALL:
        copies += 1
    return copies


class Gaps(NamedTuple):
    # In seconds: between two bursts of a long list's slices, two repeats, and two slow rounds.
    burst: float
    repeat: float
    round: float
    # The share of the time waited so far after which a repeat follows, if that is longer.
    back_off: float
    most_copies: int

    @classmethod
    def of(cls, role: Role, hop: float, under_loss: bool) -> "Gaps":
        burst, answer = max(hop / 2, SHORTEST_WAIT), max(_HOPS * hop, SHORTEST_WAIT)
        if not (hop and under_loss):
            return cls(burst, max(answer, role.round_wait), role.slow_round, _BACK_OFF, 1)
        repeat = min(answer, max(role.round_wait, _HOPS_ON_SLOW_LINKS * hop))
        back_off = _BACK_OFF * repeat / answer
        return cls(burst, repeat, role.slow_round, back_off, int(role.round_wait / repeat))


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
        gap = max(gaps.repeat, gaps.back_off * (self.sent_at - self.since))
        return max(self.sent_at, self.since) + gap if gap < gaps.round else inf

    def burst(self, now: float) -> list[Slice]:
        assert self.outgoing
        self.sent_at = now
        self._bursts += 1
        if self._bursts == self.outgoing.bursts:
            self.times, self._bursts = self.times + 1, 0
        return self.outgoing.next_slices()

"""When a total or a subtotal is sent, and sent again.

A repeat follows after a little more than the way there and back, or after a quarter of the time
waited so far if that is longer. So random loss is mended at once, backing off never adds more than
a quarter to a wait, and a dead peer is sent only a few packets. After those, the rounds are enough.

On a link that loses four packets in five, the gaps would grow as fast as the chance of a further
loss falls, and the mean wait would have no limit. So a link that is known to be weak gets copies.

On slow links that lose packets, waiting for each answer would take longer than fixed timing does.
There, several repeats are on their way at a time, and they have no copies.

A long list is repeated whole only on a one-way link. Where a link leads back, the repeat is a
question, and only the slices that the answer shows to be lacking follow.
"""

from collections import Counter
from itertools import islice
from math import inf
from typing import NamedTuple

from agent.protocol.packet import Slice
from agent.protocol.role import Role
from agent.protocol.roster import bits, ones
from agent.protocol.sums.slices import MOST_SLICES, Outgoing
from agent.protocol.timing.deadline import SHORTEST_WAIT

_HOPS = 2.5
_HOPS_ON_SLOW_LINKS = 2 / 3
_BACK_OFF = 1 / 4
_CHANCE_TO_LOSE_ALL = 1 / 2
_MOST_COPIES = 8
_SLICES_A_BURST = 32
# In seconds. While nothing is lost, a hop may take this long before bursts slow down.
_HARMLESS_QUEUE = 0.02
# Fewer slices are sent again as cheaply as they are asked about.
_SLICES_WORTH_A_QUESTION = 3
# After so many without an answer, the link back may be dead.
_MOST_QUESTIONS = 8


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
            burst = max((hop - _HARMLESS_QUEUE) / 2, SHORTEST_WAIT)
            return cls(burst, max(answer, role.round_wait), role.slow_round, _BACK_OFF, 1)
        repeat = min(answer, max(role.round_wait, _HOPS_ON_SLOW_LINKS * hop))
        back_off = _BACK_OFF * repeat / answer
        return cls(burst, repeat, role.slow_round, back_off, int(role.round_wait / repeat))


class Repeats:
    """Of this agent's totals, or of its subtotals. Receivers are given as bits."""

    def __init__(self, of_totals: bool) -> None:
        self._of_totals = of_totals
        # For each receiver: how often slices were queued for it, which numbers its questions, and
        # how many of those it has left open.
        self._serials: Counter[int] = Counter()
        self._unanswered: Counter[int] = Counter()
        self.begin(None, -inf)

    def begin(self, outgoing: Outgoing | None, now: float) -> None:
        self.outgoing = outgoing
        # How many turns have ended. A turn sends all slices, or some, or only questions.
        self.times = 0
        self.sent_at = -inf
        # Since when an answer could have come.
        self.since = now
        # By number, the slices that have yet to leave in this turn, each with its receivers.
        self.queue: dict[int, int] = {}
        # The receivers of this turn, and the last burst's share of a full one.
        self._served = 0
        self._load = 0.0

    @property
    def is_under_way(self) -> bool:
        """Whether a turn has yet to end, or the first to begin."""
        return bool(self.queue) or not self.times

    def due(self, gaps: Gaps) -> float:
        if not self.outgoing:
            return inf
        if self.queue or not self.times:
            return self.sent_at + self._load * gaps.burst
        gap = max(gaps.repeat, gaps.back_off * (self.sent_at - self.since))
        return max(self.sent_at, self.since) + gap if gap < gaps.round else inf

    def burst(
        self, receivers: int, answering: int, under_loss: bool, now: float
    ) -> list[tuple[Slice, int]]:
        """What leaves now, and for whom. Those that are `answering` can be asked."""
        assert self.outgoing
        self.sent_at, slices = now, self.outgoing.slices
        if len(slices) < _SLICES_WORTH_A_QUESTION:
            self.times += 1
            return [(piece, receivers) for piece in slices]
        asked = 0
        if not self.queue:
            asked = self._worth_asking(receivers & answering) if self.times else 0
            self._enqueue(slices, receivers & ~asked)
        numbers = list(islice(self.queue, _SLICES_A_BURST))
        burst = [(slices[number], self.queue.pop(number)) for number in numbers]
        self._load = len(burst) / _SLICES_A_BURST
        if not self.queue:
            asked |= self._served & answering if under_loss else 0
            self.times, self._served = self.times + 1, 0
        return burst + [(self._question(receiver), 1 << receiver) for receiver in ones(asked)]

    def hear_answer(self, receiver: int, answer: Slice, now: float) -> bool:
        """True if slices are to be sent again."""
        self._unanswered[receiver] = 0
        # An answer to an earlier question knows nothing of the slices that have left since.
        if not self.outgoing or answer.number != self._serials[receiver] % MOST_SLICES:
            return False
        if lacking := self.outgoing.lacking(answer):
            self._enqueue(lacking, 1 << receiver)
            self.since = now
        return bool(lacking)

    def _worth_asking(self, receivers: int) -> int:
        return bits(i for i in ones(receivers) if self._unanswered[i] < _MOST_QUESTIONS)

    def _question(self, receiver: int) -> Slice:
        self._unanswered[receiver] += 1
        return Slice(self._of_totals, self._serials[receiver] % MOST_SLICES, 0, b"")

    def _enqueue(self, slices: list[Slice], receivers: int) -> None:
        if not receivers:
            return
        self._served |= receivers
        for receiver in ones(receivers):
            self._serials[receiver] += 1
            self._unanswered[receiver] = 0
        for piece in slices:
            self.queue[piece.number] = self.queue.get(piece.number, 0) | receivers

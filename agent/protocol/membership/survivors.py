"""The failure detector: when an agent takes its in-links down, and when it takes one back.

Silence can mislead, so no result rests on it: a sum counts exactly the members of its view, and
says so. A false alarm costs only time.

1. Only a link's receiver takes it down: when it has been silent for `absent_after`, when its
   sender says that it is leaving, or when its sender lags in an older term and so cannot hear.
2. Outages cannot be withdrawn within a term. To take a link back, its receiver starts the next
   term without outages, and every receiver at once takes its own dead links down again.
3. It does so only for a sender that has shown the present term steadily for a hold time. That time
   doubles with each return, so a flapping agent cannot stall the rest. A new term starts the sum
   again, so a member's link is worth one only while following, and if most of its rounds arrive.
4. Rounds and departures belong to one incarnation of the sender. What an earlier process said
   counts neither for nor against the next.

Terms are kept apart from a sum's generations, so that a restart or a falling capacity does not
bring the dead back into view.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import inf

from agent.protocol.links import NOTICE_PART, Links
from agent.protocol.membership.view import Cause, Outages, View
from agent.protocol.packet import Notice, RoundPacket
from agent.protocol.role import Mode, Role

# In units of `absent_after`.
FIRST_HOLD = 0.5
LONGEST_HOLD = 8
CALM = 30
_LONGEST_GAP = 0.5
# Once a view has given a result, only newcomers need its outages.
_SETTLED_NOTICE_GAP = 8
_PIECES_A_ROUND = 4
_INCARNATIONS_KEPT = 8
# A link has healed once so many of its latest rounds have come, in whatever order. One that is
# merely weak hardly ever gets there, and would only be taken down again.
_HEALED_ROUNDS = 20
_LATEST_ROUNDS = 32


@dataclass(slots=True)
class _Link:
    """Times are on the agent's own clock, in units of `absent_after`."""

    # The newest round of each of the sender's latest processes. One that has left has no newer.
    rounds: dict[int, float] = field(default_factory=dict)
    # The process that was last heard, its term then, and whether that came since the last review.
    incarnation: int | None = None
    term: int = 0
    fresh: bool = False
    left: bool = False
    heard_at: float = 0
    # When the sender last showed this agent's term, and since when it has without a gap.
    abreast_at: float = 0
    steady_since: float = inf
    hold: float = FIRST_HOLD
    returned_at: float = -inf
    # While following, a bit for each of the latest rounds that has come. The newest is the lowest.
    arrived: int = 0

    def note_arrival(self, rounds_ahead: float) -> None:
        if rounds_ahead > 0:
            shift = int(min(rounds_ahead, _LATEST_ROUNDS))
            self.arrived = (self.arrived << shift | 1) % (1 << _LATEST_ROUNDS)
        elif rounds_ahead > -_LATEST_ROUNDS:
            self.arrived |= 1 << int(-rounds_ahead)

    def note_round(self, incarnation: int, round: float) -> None:
        self.rounds[incarnation] = round
        if len(self.rounds) > _INCARNATIONS_KEPT:
            del self.rounds[next(iter(self.rounds))]


class Survivors:
    """Members are the agents that can still reach each other."""

    def __init__(self, role: Role, links: Links, first: Outages | None = None) -> None:
        """`first` gives the term to begin in, and the links that are down from the start."""
        assert role.absent_after
        self.outages = first or Outages(role, 0)
        self.view = self.outages.view()
        self.quorate = True
        self._role = role
        self._drops = links.drops
        self._unit = role.absent_after
        # A program that has missed calls cannot catch up.
        self._takes_back = role.mode is not Mode.CALLS
        self._lets_links_heal = role.mode is Mode.FOLLOW
        self._links = {sender: _Link() for sender in role.in_links}
        self._clock = 0.0
        self._reviewed_at = inf
        self._is_under_way = False
        self._notices = 0

    @property
    def dead_links(self) -> list[int]:
        """The members whose link to this agent is silent."""
        silent = [sender for sender, link in self._links.items() if self._clock - link.heard_at > 1]
        return [sender for sender in silent if self.view.members >> sender & 1]

    def hear(self, packet: RoundPacket) -> None:
        """Only a newer round is a sign of life. A replay is none, nor is an injected drop."""
        sender, round = packet.sender, packet.round
        if self._drops(sender, round, packet.part):
            return
        link, incarnation, term = self._links[sender], packet.incarnation, packet.term
        rounds_ahead = round - link.rounds.get(incarnation, -1)
        if self._lets_links_heal:
            link.note_arrival(rounds_ahead)
        if rounds_ahead > 0:
            link.note_round(incarnation, round)
            link.incarnation, link.term = incarnation, term
            link.fresh, link.left = True, False
        if term > self.outages.term:
            self._enter(term)

    def hear_hello(self, packet: RoundPacket, in_roll_call: bool) -> None:
        """It is a sign of life only in the roll call, since it could be repeated for good."""
        link = self._links[packet.sender]
        link.fresh |= in_roll_call
        if packet.incarnation != link.incarnation and (in_roll_call or link.incarnation is None):
            link.incarnation, link.left = packet.incarnation, False

    def hear_notice(self, notice: Notice) -> None:
        link = self._links[notice.sender]
        if notice.leaving:
            # One that stops in the roll call has only not started yet, and may still do so.
            had_begun = notice.round > 1 or link.rounds.get(notice.incarnation, inf) < inf
            link.note_round(notice.incarnation, inf)
            # A weak link may have brought nothing else yet. Before this agent's first round has
            # ended, though, these are more likely the last words of an earlier run.
            is_first_word = link.incarnation is None and self._is_under_way
            if had_begun and (notice.incarnation == link.incarnation or is_first_word):
                self.dismiss(notice.sender)
            return
        if link.incarnation not in (None, notice.incarnation):
            return
        if self._drops(notice.sender, notice.round, NOTICE_PART):
            return
        if notice.term > self.outages.term:
            self._enter(notice.term)
        if notice.term == self.outages.term:
            self.outages.merge(notice.number, notice.bits)

    def dismiss(self, sender: int) -> bool:
        link = self._links[sender]
        link.left, link.fresh, link.steady_since = True, False, inf
        return True

    def ends_roll_call(self, known: int, now: float) -> bool:
        """The clock starts once a quorum is known to be up. The rest then have one silence."""
        if (known & (1 << self._role.agents) - 1).bit_count() >= self._role.quorum:
            self._tick(now)
        return self._clock > 1

    def _tick(self, now: float) -> None:
        """The clock all but stands while this agent is frozen itself."""
        if now > self._reviewed_at:
            self._clock += min((now - self._reviewed_at) / self._unit, _LONGEST_GAP)
        self._reviewed_at = now
        for link in self._links.values():
            if link.fresh:
                self._stamp(link)

    def review(self, now: float) -> None:
        self._is_under_way = True
        self._tick(now)
        view = self._take_dead_links_down()
        if self._takes_back and self.outages.bits and any(map(self._may_return, self._links)):
            self._enter(self.outages.term + 1)
            view = self._take_dead_links_down()
        self.view, leader = view, self._role.leader
        knows_the_demand = leader is None or bool(leader.contacts & view.members)
        self.quorate = view.members.bit_count() >= self._role.quorum and knows_the_demand

    def of_this_view(self, packets: Sequence[RoundPacket]) -> Sequence[RoundPacket]:
        key, in_links = self.view.key, self.view.in_links
        return [p for p in packets if p.view == key and p.sender in in_links]

    def pieces(self, round: int, settled: bool) -> list[tuple[int, int]]:
        """The pieces of the outages to send in this round. A sender cannot see who lacks them."""
        if not self.outages.bits or (settled and round % _SETTLED_NOTICE_GAP):
            return []
        pieces = list(self.outages.pieces())
        first = self._notices * _PIECES_A_ROUND % len(pieces)
        self._notices += 1
        return (pieces[first:] + pieces[:first])[:_PIECES_A_ROUND]

    def _stamp(self, link: _Link) -> None:
        clock = self._clock
        if link.term < self.outages.term:
            link.steady_since = inf
        else:
            if clock - link.abreast_at > _LONGEST_GAP or link.steady_since == inf:
                link.steady_since = clock
            link.abreast_at = clock
        link.fresh, link.heard_at = False, clock

    def _take_dead_links_down(self) -> View:
        view = self.outages.view()
        for sender, link in self._links.items():
            doubtful = link.left or self._clock - link.abreast_at > 1
            if not doubtful or self.outages.is_down(sender):
                continue
            if cause := self._fault(sender, view):
                self.outages.take_down(sender, cause)
                link.steady_since, link.arrived = inf, 0
                if self._clock - link.returned_at > CALM:
                    link.hold = FIRST_HOLD
        return self.outages.view()

    def _fault(self, sender: int, view: View) -> Cause | None:
        link = self._links[sender]
        if link.left:
            return "left"
        if self._clock - link.heard_at > 1:
            return "silent"
        return "deaf" if view.members >> sender & 1 and self._lags(sender) else None

    def _lags(self, sender: int) -> bool:
        """A member that is heard but cannot hear would stall the rest for good.

        News of a term may take `absent_after` on each hop to the sender, and on the way back.
        """
        return self._clock - self._links[sender].abreast_at > 1 + self.outages.hops_to(sender)

    def _is_missed(self, sender: int) -> bool:
        """The link is down, and having it back would be worth a new term."""
        is_member = self.outages.view().members >> sender & 1
        has_healed = self._links[sender].arrived.bit_count() >= _HEALED_ROUNDS
        return self.outages.is_down(sender) and (has_healed or not is_member)

    def _may_return(self, sender: int) -> bool:
        link = self._links[sender]
        return (
            link.abreast_at == self._clock
            and link.term == self.outages.term
            and self._clock - link.steady_since >= link.hold
            and self._is_missed(sender)
        )

    def _enter(self, term: int) -> None:
        for sender, link in self._links.items():
            if self._clock - link.heard_at <= 1 and not link.left and self._is_missed(sender):
                link.hold, link.returned_at = min(2 * link.hold, LONGEST_HOLD), self._clock
        self.outages = Outages(self._role, term)

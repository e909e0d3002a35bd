"""A tree sum that waits for no round: each packet is sent on news, and repeated on a timer.

1. A subtotal goes to the parent as soon as it is complete, and is repeated until the total comes.
2. A total goes down the out-tree as soon as it is known. It is repeated to each heir that is not
   known to have it, though to one that can ask for it only once the next sum is due.
3. A packet of the stage before asks for the total again. After a few repeats an agent also asks
   its other neighbours in turn, in case a link of the out-tree is dead.
4. A total that comes again is acknowledged, if a link leads back.

A repeat follows after two hops, or after a quarter of the time waited so far if that is longer. So
random loss is mended at once, backing off never adds more than a quarter to a wait, and a dead peer
is sent only a few packets. After those, the rounds carry the subtotal and the total.
"""

from collections.abc import Collection, Iterator
from itertools import cycle
from math import inf
from typing import NamedTuple

from agent.protocol.membership.view import View
from agent.protocol.packet import Head, Slice, TreePacket
from agent.protocol.role import Role
from agent.protocol.sums.base import Addressed
from agent.protocol.sums.slices import MOST_PARTS, Outgoing
from agent.protocol.sums.stages import Stages
from agent.protocol.timing.deadline import SHORTEST_WAIT

_HOPS = 2
_BACK_OFF = 1 / 4
_REPEATS_BEFORE_OTHERS = 6


class Routes(NamedTuple):
    """One agent's neighbours in the in-tree and in the out-tree."""

    parent: int
    children: Collection[int]
    heirs: Collection[int]
    # The in-links of both trees.
    sources: Collection[int]

    @classmethod
    def within(cls, role: Role, view: View) -> "Routes":
        me, parents = role.index, view.parents
        root = next(agent for agent, parent in parents.items() if agent == parent)
        givers = role.linkmap.out_tree(root, parents.keys(), view.down)
        children = {agent for agent in view.in_links if parents[agent] == me}
        heirs = [agent for agent in view.out_links if givers[agent] == me]
        return cls(parents[me], children, heirs, children | {givers[me]} - {me})


class _Repeats:
    """When a total or a subtotal is sent. A long one takes several bursts of slices each time."""

    def __init__(self, outgoing: Outgoing, now: float) -> None:
        self.outgoing = outgoing
        self.bursts = 0
        self.sent_at = -inf
        # Since when an answer could have come.
        self.since = now

    @property
    def is_fresh(self) -> bool:
        """Some slices have not been sent yet."""
        return self.bursts < self.outgoing.bursts

    def due(self, gap: float, longest_gap: float) -> float:
        if self.is_fresh:
            return self.sent_at + gap / 2
        gap = max(gap, _BACK_OFF * (self.sent_at - self.since) / self.outgoing.bursts)
        return max(self.sent_at, self.since) + gap if gap < longest_gap else inf

    def burst(self, now: float) -> list[Slice]:
        self.bursts += 1
        self.sent_at = now
        return self.outgoing.next_slices()


class News:
    """It serves the stages of one view."""

    def __init__(self, role: Role, view: View, stages: Stages, round_gap: float) -> None:
        self.stages = stages
        self._role = role
        self._round_gap = round_gap
        self._gap = role.round_wait
        self._subtotal: _Repeats | None = None
        self._total: _Repeats | None = None
        self._was_ready = False
        self._askers: set[int] = set()
        self._to_acknowledge: set[int] = set()
        # Each datagram has the injected luck of its number among its round's parts.
        self._parts = cycle(range(1, MOST_PARTS + 1))
        self.reroute(view)

    def reroute(self, view: View) -> None:
        self.view = view
        self.routes = Routes.within(self._role, view)
        self._others = cycle(sorted(view.out_links))

    def set_hop(self, hop: float) -> None:
        self._gap = max(_HOPS * hop, SHORTEST_WAIT) if hop else self._role.round_wait

    @property
    def due(self) -> float:
        """When there is something to add up or to send."""
        stages = self.stages
        if self._has_news() or self._to_acknowledge:
            return -inf
        return min(stages.adds_up_at, self._subtotal_due(), self._total_due())

    def take(self, packet: TreePacket) -> None:
        """A packet of a running member of this view."""
        stages, sender, stage = self.stages, packet.sender, self.stages.stage
        stages.apply_at_once(packet)
        if not packet.part or sender not in self.view.out_links:
            return
        if packet.stage < stage:
            # In a multicast group, others than its parent hear a subtotal too.
            if sender in self.routes.children or not packet.slices:
                self._askers.add(sender)
        elif packet.stage == stage and packet.slices and packet.slices[0].total:
            has_answer = sender == self.routes.parent and stages.outgoing_subtotal
            if sender in self.routes.sources and not has_answer:
                self._to_acknowledge.add(sender)

    def send(self, head: Head, now: float) -> list[Addressed]:
        """What is due. Call after the stages have added up."""
        self._notice_news(now)
        packets: list[Addressed] = []
        if self._total and now >= self._total_due():
            packets += self._carrying(head, self._total.burst(now), self._receivers_of_total())
            if not self._total.is_fresh:
                self._askers.clear()
        if self._subtotal and now >= self._subtotal_due():
            packets += self._carrying(head, self._subtotal.burst(now), [self.routes.parent])
            if self._subtotal.bursts > _REPEATS_BEFORE_OTHERS * self._subtotal.outgoing.bursts:
                packets += self._empty(head, [next(self._others)])
        if self._to_acknowledge:
            packets += self._empty(head, self._to_acknowledge)
            self._to_acknowledge = set()
        return packets

    def _has_news(self) -> bool:
        stages, total = self.stages, self._total
        return (
            stages.outgoing_total is not (total and total.outgoing)
            or stages.outgoing_subtotal is not (self._subtotal and self._subtotal.outgoing)
            or stages.is_ready != self._was_ready
        )

    def _notice_news(self, now: float) -> None:
        total, subtotal = self.stages.outgoing_total, self.stages.outgoing_subtotal
        if total is not (self._total and self._total.outgoing):
            self._total = _Repeats(total, now) if total else None
            self._askers.clear()
        if subtotal is not (self._subtotal and self._subtotal.outgoing):
            self._subtotal = _Repeats(subtotal, now) if subtotal else None
        if self._total and self.stages.is_ready and not self._was_ready:
            self._total.since = now
        self._was_ready = self.stages.is_ready

    def _subtotal_due(self) -> float:
        return self._subtotal.due(self._gap, self._round_gap) if self._subtotal else inf

    def _total_due(self) -> float:
        total = self._total
        if not total or not self._receivers_of_total():
            return inf
        if self._askers:  # unless its question has crossed the answer
            return total.sent_at + self._gap / 2
        return total.due(self._gap, self._round_gap)

    def _receivers_of_total(self) -> list[int]:
        assert self._total
        informed, heirs = self.stages.informed, self.routes.heirs
        if not (self._total.is_fresh or self._was_ready):
            heirs = [heir for heir in heirs if heir not in self.routes.children]
        return [agent for agent in {*heirs, *self._askers} if not informed >> agent & 1]

    def _carrying(
        self, head: Head, slices: list[Slice], receivers: Collection[int]
    ) -> Iterator[Addressed]:
        for piece in slices:
            yield self.stages.part(head, (piece,), next(self._parts)), receivers

    def _empty(self, head: Head, receivers: Collection[int]) -> Iterator[Addressed]:
        """It tells no more than this agent's stage."""
        yield self.stages.part(head, (), next(self._parts)), receivers

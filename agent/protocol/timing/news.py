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

from collections.abc import Callable, Collection
from itertools import cycle
from math import inf
from typing import NamedTuple, TypeAlias

from agent.protocol.membership.view import View
from agent.protocol.packet import Head, Slice, TreePacket
from agent.protocol.role import Role
from agent.protocol.roster import bits, ones
from agent.protocol.rounds import Inbox
from agent.protocol.sums.base import Addressed
from agent.protocol.sums.slices import MOST_PARTS, Outgoing
from agent.protocol.sums.stages import Stages
from agent.protocol.timing.deadline import SHORTEST_WAIT

_HOPS = 2.5
_BACK_OFF = 1 / 4
_REPEATS_BEFORE_OTHERS = 6

# A packet's slice, if it tells more than the stage, and its receivers.
_Lot: TypeAlias = tuple[tuple[Slice] | tuple[()], list[int]]


class Routes(NamedTuple):
    """One agent's neighbours in the in-tree and in the out-tree. Some are given as bits."""

    parent: int
    children: int
    heirs: int
    # The in-links of both trees.
    sources: Collection[int]

    @classmethod
    def within(cls, role: Role, view: View) -> "Routes":
        me, parents = role.index, view.parents
        root = next(agent for agent, parent in parents.items() if agent == parent)
        givers = role.linkmap.out_tree(root, parents.keys(), view.down)
        children = {agent for agent in view.in_links if parents[agent] == me}
        heirs = {agent for agent in view.out_links if givers[agent] == me}
        sources = (children | {givers[me]}) - {me}
        return cls(parents[me], bits(children), bits(heirs), sources)


class _Repeats:
    """When a total or a subtotal is sent. A long one takes several bursts of slices each time."""

    __slots__ = ("bursts", "is_fresh", "outgoing", "sent_at", "since")

    def __init__(self) -> None:
        self.begin(None, -inf)

    def begin(self, outgoing: Outgoing | None, now: float) -> None:
        self.outgoing = outgoing
        self.bursts = 0
        # Whether some slices have not been sent yet.
        self.is_fresh = True
        self.sent_at = -inf
        # Since when an answer could have come.
        self.since = now

    def due(self, gap: float, longest_gap: float) -> float:
        if not self.outgoing:
            return inf
        if self.is_fresh:
            return self.sent_at + gap / 2
        gap = max(gap, _BACK_OFF * (self.sent_at - self.since) / self.outgoing.bursts)
        return max(self.sent_at, self.since) + gap if gap < longest_gap else inf

    def burst(self, now: float) -> list[Slice]:
        assert self.outgoing
        self.bursts += 1
        self.is_fresh = self.bursts < self.outgoing.bursts
        self.sent_at = now
        return self.outgoing.next_slices()


class News:
    """It serves one agent's stages. Call `send` after anything has happened to them."""

    def __init__(self, role: Role, view: View, stages: Stages) -> None:
        self.stages = stages
        # When there is next something to add up or to send.
        self.due = -inf
        self._role = role
        self._round_gap = self._round_length = role.slow_round
        self._gap = role.round_wait
        self._subtotal = _Repeats()
        self._total = _Repeats()
        self._was_ready = False
        # As bits.
        self._askers = self._to_acknowledge = 0
        # Each datagram has the injected luck of its number among its round's parts.
        self._parts = cycle(range(1, MOST_PARTS + 1))
        self.reroute(view)

    def reroute(self, view: View) -> None:
        self.view = view
        self.routes = Routes.within(self._role, view)
        self._others = cycle(sorted(view.out_links))

    def set_hop(self, hop: float) -> None:
        self._gap = max(_HOPS * hop, SHORTEST_WAIT) if hop else self._role.round_wait

    def take(self, packet: TreePacket) -> bool:
        """Apply a packet of a running member of this view. True if that is news."""
        stages, stage = self.stages, self.stages.stage
        is_news = stages.apply_at_once(packet)
        if packet.part and packet.stage <= stage and packet.sender in self.view.out_links:
            is_news |= self._needs_an_answer(packet, is_stale=packet.stage < stage)
        if is_news:
            self.due = -inf
        return is_news

    def open_round(self, shared_time: float) -> None:
        """Agents take their slow rounds in turn, since all at once would hold up the sum."""
        gap, role = self._round_gap, self._role
        until_own_turn = (gap * role.index / role.agents - shared_time) % gap
        # A round that began just before this agent's turn was that turn.
        self._round_length = until_own_turn + (gap if until_own_turn < gap / 4 else 0)

    def round_length(self, inbox: Inbox) -> float:
        """Slow rounds wait for no packet."""
        return 0.0 if inbox.is_behind else self._round_length

    def send(self, head_at: Callable[[float], Head], now: float) -> list[Addressed]:
        """What is due. Call after the stages have added up."""
        self._notice_news(now)
        lots = self._lots(now)
        packets: list[Addressed] = []
        if lots:
            head = head_at(now)
            for slices, receivers in lots:
                packets.append((self.stages.part(head, slices, next(self._parts)), receivers))
        subtotal_due = self._subtotal.due(self._gap, self._round_gap)
        self.due = min(self.stages.adds_up_at, subtotal_due, self._total_due())
        return packets

    def _lots(self, now: float) -> list[_Lot]:
        total, subtotal = self._total, self._subtotal
        lots: list[_Lot] = []
        if now >= self._total_due():
            receivers = ones(self._lacking())
            for piece in total.burst(now):
                lots.append(((piece,), receivers))
            if not total.is_fresh:
                self._askers = 0
        if subtotal.outgoing and now >= subtotal.due(self._gap, self._round_gap):
            for piece in subtotal.burst(now):
                lots.append(((piece,), [self.routes.parent]))
            if subtotal.bursts > _REPEATS_BEFORE_OTHERS * subtotal.outgoing.bursts:
                lots.append(((), [next(self._others)]))
        if self._to_acknowledge:
            lots.append(((), ones(self._to_acknowledge)))
            self._to_acknowledge = 0
        return lots

    def _needs_an_answer(self, packet: TreePacket, is_stale: bool) -> bool:
        sender, routes = packet.sender, self.routes
        if is_stale:
            # In a multicast group, others than its parent hear a subtotal too.
            asks = bool(routes.children >> sender & 1) or not packet.slices
            self._askers |= asks << sender
            return asks
        if not (packet.slices and packet.slices[0].total and sender in routes.sources):
            return False
        if sender == routes.parent and self.stages.outgoing_subtotal:  # that is answer enough
            return False
        self._to_acknowledge |= 1 << sender
        return True

    def _notice_news(self, now: float) -> None:
        stages, is_ready = self.stages, self.stages.is_ready
        if stages.outgoing_total is not self._total.outgoing:
            self._total.begin(stages.outgoing_total, now)
            self._askers = 0
        if stages.outgoing_subtotal is not self._subtotal.outgoing:
            self._subtotal.begin(stages.outgoing_subtotal, now)
        if is_ready and not self._was_ready:
            self._total.since = now
        self._was_ready = is_ready

    def _total_due(self) -> float:
        total = self._total
        if not ((self.routes.heirs or self._askers) and total.outgoing and self._lacking()):
            return inf
        if self._askers:  # not sooner, since a question may have crossed the answer
            return total.sent_at + self._gap / 2
        return total.due(self._gap, self._round_gap)

    def _lacking(self) -> int:
        """The agents to which the total is to go next."""
        heirs = self.routes.heirs
        if not (self._total.is_fresh or self._was_ready):
            heirs &= ~self.routes.children
        return (heirs | self._askers) & ~self.stages.informed

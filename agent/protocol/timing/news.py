"""A tree sum that waits for no round: each packet is sent on news, and repeated on a timer.

1. A subtotal goes to the parent as soon as it is complete, and is repeated until the total comes.
2. A total goes down the out-tree as soon as it is known. It is repeated to each heir that is not
   known to have it, though a short one goes to an heir that can ask for it only once the next sum
   is due.
3. A packet of the stage before asks for the total again. After a few repeats an agent also asks
   its other neighbours in turn, in case a link of the out-tree is dead.
4. A total that comes again is acknowledged, if a link leads back.
5. A subtotal that comes before the last total is kept until that has come.
6. A question about a long list is answered with the slices that have come, if a link leads back.

Without loss, a sum therefore takes 2(n − 1) packets.
"""

from collections.abc import Callable, Collection
from itertools import chain, cycle
from math import inf
from typing import Any, NamedTuple

from agent.protocol.membership.view import View
from agent.protocol.packet import Head, Slice, TreePacket
from agent.protocol.role import Role
from agent.protocol.roster import bits, ones
from agent.protocol.rounds import Inbox
from agent.protocol.sums.base import Addressed
from agent.protocol.sums.slices import MOST_PARTS, is_question
from agent.protocol.sums.stages import Stages
from agent.protocol.timing.repeats import Gaps, Repeats, copies_for
from agent.protocol.timing.rumour import Rumour

_REPEATS_BEFORE_OTHERS = 6
# Of each child. A longer list is completed by its repeats.
_EARLY_SLICES_KEPT = 64

# Repeats have the higher half of the parts' numbers.
_LAST_FIRST_COPY = MOST_PARTS // 2


class _Lot(NamedTuple):
    # Without a slice, a packet tells only its sender's stage.
    slices: tuple[Slice] | tuple[()]
    receivers: list[int]
    is_repeat: bool = False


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


class News:
    """It serves one agent's stages. Call `send` after anything has happened to them."""

    def __init__(self, role: Role, view: View, stages: Stages[Any], lossy: Rumour) -> None:
        self.stages = stages
        # When there is next something to add up or to send.
        self.due = -inf
        self._role = role
        self._lossy = lossy
        self.gaps = Gaps.of(role, 0, False)
        self._round_length = role.slow_round
        drops = role.linkmap.out_links[role.index]
        self._copies = {receiver: copies_for(drop) for receiver, drop in drops.items()}
        self._most_copies = max(self._copies.values(), default=1)
        self._subtotal = Repeats(of_totals=False)
        self._total = Repeats(of_totals=True)
        self._was_ready = False
        # As bits. Those that are heard with a time stamp run code that answers questions.
        self._askers = self._to_acknowledge = self._answering = 0
        self._answers: dict[int, Slice] = {}
        # Each datagram has the injected luck of its number among its round's parts.
        self._numbers = cycle(range(1, _LAST_FIRST_COPY + 1))
        self.reroute(view)

    def reroute(self, view: View) -> None:
        self.view = view
        # A subtotal of another view counts other agents.
        self._early: dict[int, list[TreePacket]] = {}
        self.routes = Routes.within(self._role, view)
        self._others = cycle(sorted(view.out_links))

    def take(self, packet: TreePacket, now: float) -> bool:
        """Apply a packet of a running member of this view. True if `due` has moved."""
        stages, stage = self.stages, self.stages.stage
        is_news = stages.apply_at_once(packet)
        if is_news and self._makes_up_for_a_loss(packet):
            self._lossy.start(now)
        if self._early and stages.stage != stage:
            early, self._early = self._early, {}
            for kept in chain.from_iterable(early.values()):
                stages.apply_at_once(kept)
        if packet.stage > stages.stage:
            self._keep(packet)
        is_due = is_news and (self._has_a_new_total() or stages.adds_up_at <= now)
        if packet.sender in self.view.out_links:
            is_due |= self._needs_a_reply(packet, stage, now)
        if is_due:
            self.due = -inf
        return is_due

    def open_round(self, shared_time: float) -> None:
        """Agents take their slow rounds in turn, since all at once would hold up the sum."""
        gap, role = self.gaps.round, self._role
        until_own_turn = (gap * role.index / role.agents - shared_time) % gap
        # A round that began just before this agent's turn was that turn.
        self._round_length = until_own_turn + (gap if until_own_turn < gap / 4 else 0)

    def round_length(self, inbox: Inbox) -> float:
        """Slow rounds wait for no packet."""
        return 0.0 if inbox.is_behind else self._round_length

    def send(self, head_at: Callable[[float, bool], Head], now: float) -> list[Addressed]:
        """What is due. Call after the stages have added up."""
        self._notice_news(now)
        packets: list[Addressed] = []
        due = min(self._subtotal.due(self.gaps), self._total_due())
        if now >= due or self._to_acknowledge or self._answers:
            # Without loss, the rounds' stamps measure the transit closely enough.
            head = head_at(now, self._lossy.holds)
            for slices, receivers, is_repeat in self._lots(now):
                number = next(self._numbers) + (_LAST_FIRST_COPY if is_repeat else 0)
                packets.append((self.stages.part(head, slices, number), receivers))
            due = min(self._subtotal.due(self.gaps), self._total_due())
        self.due = min(self.stages.adds_up_at, due)
        return packets

    def _lots(self, now: float) -> list[_Lot]:
        total, subtotal = self._total, self._subtotal
        lots = []
        if now >= self._total_due():
            lots += self._burst(total, self._lacking(), now)
            if not total.is_under_way:
                self._askers = 0
        if now >= subtotal.due(self.gaps):
            lots += self._burst(subtotal, 1 << self.routes.parent, now)
            if subtotal.times > _REPEATS_BEFORE_OTHERS and not subtotal.is_under_way:
                lots.append(_Lot((), [next(self._others)]))
        if self._to_acknowledge:
            lots.append(_Lot((), ones(self._to_acknowledge)))
            self._to_acknowledge = 0
        while self._answers:
            asker, answer = self._answers.popitem()
            lots += self._with_copies(answer, [asker], False)
        return lots

    def _burst(self, repeats: Repeats, receivers: int, now: float) -> list[_Lot]:
        lots, is_repeat = [], repeats.times > 0
        for piece, own in repeats.burst(receivers, self._answering, self._lossy.holds, now):
            lots += self._with_copies(piece, ones(own), is_repeat)
        return lots

    def _with_copies(self, piece: Slice, receivers: list[int], is_repeat: bool) -> list[_Lot]:
        lots = [_Lot((piece,), receivers, is_repeat)]
        for sent in range(1, min(self._most_copies, self.gaps.most_copies)):
            if weak := [agent for agent in receivers if self._copies[agent] > sent]:
                lots.append(_Lot((piece,), weak, is_repeat=True))
        return lots

    def _makes_up_for_a_loss(self, packet: TreePacket) -> bool:
        """It is a repeat, or a round's packet that brings what is overdue."""
        return packet.part > _LAST_FIRST_COPY if packet.part else self._subtotal.times > 1

    def _keep(self, packet: TreePacket) -> None:
        if self.routes.children >> packet.sender & 1:
            kept = self._early.setdefault(packet.sender, [])
            if len(kept) < _EARLY_SLICES_KEPT:
                kept.append(packet)

    def _needs_a_reply(self, packet: TreePacket, stage: int, now: float) -> bool:
        """`stage` is this agent's as the packet came."""
        if packet.stamp:
            self._answering |= 1 << packet.sender
        if not packet.part:
            return False
        if packet.slices and not packet.slices[0].pieces:
            if not is_question(packet.slices[0]):
                return self._hear_answer(packet, now)
            if answer := self.stages.answer(packet):
                self._answers[packet.sender] = answer
                return True
        return packet.stage <= stage and self._needs_a_word(packet, is_stale=packet.stage < stage)

    def _hear_answer(self, packet: TreePacket, now: float) -> bool:
        answer, stages = packet.slices[0], self.stages
        if answer.total:
            repeats, is_current = self._total, packet.stage == stages.stage - 1
        else:
            repeats = self._subtotal
            is_current = packet.stage == stages.stage and packet.sender == self.routes.parent
        return is_current and repeats.hear_answer(packet.sender, answer, now)

    def _needs_a_word(self, packet: TreePacket, is_stale: bool) -> bool:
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

    def _has_a_new_total(self) -> bool:
        return self.stages.outgoing_total is not self._total.outgoing

    def _notice_news(self, now: float) -> None:
        stages, is_ready = self.stages, self.stages.is_ready
        if self._has_a_new_total():
            self._total.begin(stages.outgoing_total, now)
            self._askers = 0
        if stages.outgoing_subtotal is not self._subtotal.outgoing:
            self._subtotal.begin(stages.outgoing_subtotal, now)
        if is_ready and not self._was_ready:
            self._total.since = now
        self._was_ready = is_ready

    def _total_due(self) -> float:
        total = self._total
        if total.queue:
            return total.due(self.gaps)
        if not ((self.routes.heirs or self._askers) and total.outgoing and self._lacking()):
            return inf
        if self._askers and not total.is_under_way:
            # Not sooner, since the question may have crossed the answer.
            return total.sent_at + self.gaps.repeat / 2
        return total.due(self.gaps)

    def _lacking(self) -> int:
        """The agents to which the total is to go next."""
        heirs, total = self.routes.heirs, self._total
        if total.times and not self._was_ready and not (total.outgoing and total.outgoing.is_long):
            heirs &= ~self.routes.children
        return (heirs | self._askers) & ~self.stages.informed

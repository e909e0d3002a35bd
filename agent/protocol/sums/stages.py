"""Numbered sums over the members' in-tree, one after another.

1. An agent that has all its children's subtotals adds its own contribution, and repeats that
   subtotal in each round until it hears the stage's total.
2. The root's subtotal is the total. Whoever has it repeats it on all links throughout the next
   stage. Hearing it is the only acknowledgement, so links may be one-way.
3. A total needs every member, so nobody is more than one stage ahead, and all agents of a stage
   hold the same total of the stage before. Whatever contradicts that comes from a restart, and
   starts the next generation from stage 0: a packet further ahead, a total in which this process
   had no part, another total than its own, or a second incarnation of an in-neighbour.

What is summed in each stage is left to a contributor.
"""

from collections.abc import Collection, Sequence
from math import inf
from typing import Generic, Protocol

from agent.protocol.membership.view import View
from agent.protocol.packet import HELLO, RUNNING, Head, Slice, TreePacket, new_tree_packet
from agent.protocol.role import Role
from agent.protocol.roster import Roster, ones, roster_bytes
from agent.protocol.sums.base import Addressed, Completion, Composed
from agent.protocol.sums.slices import (
    ROOM,
    SLICE_FIELDS,
    Incoming,
    Outgoing,
    S,
    Tally,
    answer_for_the_whole,
    digest,
)

# Several can be on their way only after a restart, or from parts that finished apart.
_TOTALS_GATHERED = 4


class Contributor(Protocol[S]):
    @property
    def is_ready(self) -> bool:
        """Whether it has its part of the present stage."""

    @property
    def is_midway(self) -> bool:
        """Whether the next stage follows without a rest."""

    def contribution(self, now: float) -> S: ...

    def read(self, data: bytes) -> S:
        """Another agent's subtotal or total. Raises `ValueError`."""

    def total_of(self, subtotal: Tally[S]) -> Tally[S]:
        """What the root hands down, once its subtotal counts all."""

    def use(self, total: Tally[S]) -> None:
        """Take the present stage's total, or raise `ValueError` or `ArithmeticError`."""

    def start_over(self) -> bool:
        """The stages so far are void. False if it cannot begin again from stage 0."""


class Stages(Generic[S]):
    def __init__(self, role: Role, view: View, roster: Roster, contributor: Contributor[S]) -> None:
        self.roster = roster
        self.generation = 0
        # The least seconds from a total to this agent's part of the next stage.
        self.rest = 0.0
        self._role = role
        self._contributor = contributor
        self._roster_bytes = roster_bytes(role.agents)
        self._incarnations: dict[int, int] = {}
        self._incoming: dict[int, Incoming] = {}
        self.change_view(view)
        self.enter(0, None)

    @property
    def subtotal(self) -> Tally[S] | None:
        """What this agent has added up for its parent in the present stage."""
        return self._gathered if self.outgoing_subtotal else None

    @property
    def is_ready(self) -> bool:
        """Whether this agent's own part holds nothing up."""
        return self._has_rested and self._contributor.is_ready

    @property
    def has_part_of_a_list(self) -> bool:
        return any(part.is_begun for part in (*self._children.values(), *self._incoming.values()))

    @property
    def hands_on_a_long_list(self) -> bool:
        total = self.outgoing_total
        is_lacked = (
            total
            and total.is_long
            and any(not self.informed >> i & 1 for i in self._view.out_links)
        )
        return bool(is_lacked or (self.outgoing_subtotal and self.outgoing_subtotal.is_long))

    @property
    def adds_up_at(self) -> float:
        """When `add_up` has something to do, unless a packet or a call comes first."""
        if not self._has_rested:
            return self._entered_at + self.rest
        waits = self.outgoing_subtotal or self._children or not self._contributor.is_ready
        return inf if waits else -inf

    def open_round(self, now: float) -> None:
        if self._parent != self._role.index:
            self.add_up(now)

    def compose(self, head: Head, known: int, result: Completion | None) -> Composed:
        phase = head.phase
        lots: list[tuple[Slice, Collection[int] | None]] = []
        if phase == RUNNING:
            known = self.informed
            lacking = [i for i in self._view.out_links if not known >> i & 1]
            if self.outgoing_total and lacking:
                lots += [(piece, lacking) for piece in self.outgoing_total.next_slices()]
            if self.outgoing_subtotal:
                lots += [(piece, [self._parent]) for piece in self.outgoing_subtotal.next_slices()]
        elif phase != HELLO and self.outgoing_total:
            lots += [(piece, None) for piece in self.outgoing_total.next_slices()]
        place, view = head + self._place, (self._view.term, self._view.key)
        room = ROOM - (known.bit_length() + 7) // 8
        own: list[Slice] = []
        packets: list[Addressed] = []
        for piece, receivers in lots:
            if (size := len(piece.data) + SLICE_FIELDS) <= room and len(own) < 2:
                room -= size
                own.append(piece)
            else:
                part = len(packets) + 1
                packets.append((TreePacket(*place, 0, (piece,), *view, part), receivers))
        return new_tree_packet((*place, known, tuple(own), *view, 0)), packets

    def close_round(self, round: int, packets: Sequence[TreePacket]) -> None:
        for packet in packets:
            self._apply(packet)

    def apply_at_once(self, packet: TreePacket) -> bool:
        """True if the stage has changed, or a subtotal has come."""
        place, awaited = self._place, len(self._children)
        self._apply(packet)
        if (packet.generation, packet.stage, packet.digest) == self._place:
            self.informed |= 1 << packet.sender
        return self._place != place or len(self._children) != awaited

    def part(self, head: Head, slices: tuple[Slice] | tuple[()], number: int) -> TreePacket:
        """A packet that no round waits for. It tells who is informed if there is room."""
        size = len(slices[0].data) + SLICE_FIELDS if slices else 0
        informed = self.informed if size + (self._role.agents + 7) // 8 <= ROOM else 0
        view = self._view
        return TreePacket(*head, *self._place, informed, slices, view.term, view.key, number)

    def answer(self, packet: TreePacket) -> Slice | None:
        """To the packet's question, if this agent gathers that list."""
        question = packet.slices[0]
        if question.total:
            incoming = self._incoming.get(packet.digest) if packet.stage > self.stage else None
            return incoming.answer(question) if incoming else None
        if packet.stage != self.stage or packet.sender not in self._child_list:
            return None
        incoming = self._children.get(packet.sender)
        return incoming.answer(question) if incoming else answer_for_the_whole(question)

    def progress(self) -> object:
        return self.generation, self.stage, self.informed, len(self._children)

    def awaited(self) -> list[int]:
        return list(self._children)

    def uncounted(self) -> list[int]:
        return list(self._children) or ones(
            self._view.members & ~self.informed if self.stage else 0
        )

    def change_view(self, view: View) -> None:
        """The stage and the last total stay, and the subtotals are gathered anew."""
        me = self._role.index
        self._view, self._parent = view, view.parents[me]
        self._child_list = [i for i in view.in_links if view.parents[i] == me]
        self._expect()

    def _contradicted(self) -> None:
        self._begin(self.generation + 1)

    def _begin(self, generation: int) -> None:
        if self._contributor.start_over():
            self.generation = generation
            self._incarnations.clear()
            self.enter(0, None)

    def enter(self, stage: int, total: bytes | None) -> None:
        self.stage = stage
        # The agents known to have reached this stage.
        self.informed = self.roster.own_bit
        self.outgoing_total = Outgoing(total, True) if total else None
        self._digest = digest(total) if total else 0
        self._place = self.generation, stage, self._digest
        self.took_part = False
        self._entered_at, self._has_rested = (
            -inf,
            not (stage and self.rest) or self._contributor.is_midway,
        )
        self._incoming.clear()
        self._expect()

    def _expect(self) -> None:
        self._children = {child: Incoming(False) for child in self._child_list}
        self._gathered: Tally[S] | None = None
        self.outgoing_subtotal: Outgoing | None = None

    def _apply(self, packet: TreePacket) -> None:
        if packet.generation != self.generation:
            if packet.generation < self.generation:
                return
            self._begin(packet.generation)
        sender = packet.sender
        if self._incarnations.setdefault(sender, packet.incarnation) != packet.incarnation:
            self._contradicted()
        elif packet.stage == self.stage or (packet.stage > self.stage and self._catch_up(packet)):
            self._gather(packet)

    def _catch_up(self, packet: TreePacket) -> bool:
        """True if the packet completes the total of this agent's stage."""
        possible = packet.stage == self.stage + 1 and not packet.counted & self.roster.own_bit
        if not (possible and self.took_part):
            self._contradicted()
        elif found := self.whole_total(packet):
            if self.roster.counts_me(found[0].counted):
                return self._finish(*found)
            self._contradicted()
        return False

    def _gather(self, packet: TreePacket) -> None:
        if packet.digest != self._digest:
            self._contradicted()
            return
        self.informed |= packet.counted & self.roster.everyone
        incoming = self._children.get(packet.sender)
        if incoming and (data := incoming.add(packet.slices)) and (tally := self._parse(data)):
            del self._children[packet.sender]
            self._gathered = self._gathered.combined(tally) if self._gathered else tally

    def add_up(self, now: float) -> None:
        if not self._has_rested:
            if self._entered_at == -inf:
                self._entered_at = now
            self._has_rested = now >= self._entered_at + self.rest
        if self.outgoing_subtotal or self._children or not self.is_ready:
            return
        tally = Tally(self.roster.signature, self._contributor.contribution(now))
        if self._gathered:
            tally = tally.combined(self._gathered)
        self.took_part = True
        self._gathered = tally
        if self._parent != self._role.index:
            self.outgoing_subtotal = Outgoing(tally.to_bytes(), False)
            return
        total = self._contributor.total_of(tally)
        if not self._finish(total, total.to_bytes()):
            self._contradicted()

    def _finish(self, total: Tally[S], data: bytes) -> bool:
        try:
            self._contributor.use(total)
        except (ValueError, ArithmeticError):  # no agent that runs this code sent it
            return False
        self.enter(self.stage + 1, data)
        return True

    def whole_total(self, packet: TreePacket) -> tuple[Tally[S], bytes] | None:
        if packet.digest not in self._incoming:
            if len(self._incoming) == _TOTALS_GATHERED:
                del self._incoming[next(iter(self._incoming))]
            self._incoming[packet.digest] = Incoming(True)
        data = self._incoming[packet.digest].add(packet.slices)
        if data and digest(data) == packet.digest and (tally := self._parse(data)):
            return tally, data
        return None

    def _parse(self, data: bytes) -> Tally[S] | None:
        try:
            return Tally.from_bytes(data, self._roster_bytes, self._contributor.read)
        except ValueError:
            return None

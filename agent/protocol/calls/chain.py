"""One chain of collective calls: call number k of every member is stage k of its tree sums.

Stage 0 is a handshake, so that no call's total rests on two processes of one agent. A program's
state cannot be recovered, so within a chain nothing ever begins again:

- Without members, one agent's end is the end of all, and each passes on the cause.
- With members, a new view keeps the stage. An agent that holds a call's total carries it into the
  view and never contributes to that call again, so the call cannot get a second total. No link is
  taken back, so each view's members took part in all that came before.

A run that follows another on the same ports may hear the stragglers of that one. They are past the
handshake and have not greeted this process, which is also how a run looks that it is too late for.
So it ignores them for a while, and gives up only if no quorum of its own run has appeared.
"""

from collections import deque
from enum import IntEnum
from math import inf
from typing import NamedTuple, TypeAlias

from agent.protocol.calls.summands import read_summand
from agent.protocol.exact.contribution import Summand
from agent.protocol.exact.floats import Floats
from agent.protocol.exact.vectors import PlainVectors, Vectors
from agent.protocol.life import Life
from agent.protocol.membership.base import Membership
from agent.protocol.packet import HELLO, Message, Notice, Refused, RoundPacket, TreePacket
from agent.protocol.sums.slices import Tally, digest
from agent.protocol.sums.stages import Stages

Total: TypeAlias = Tally[Summand]


class Why(IntEnum):
    LEFT = 0
    RESTARTED = 1
    NO_QUORUM = 2
    GAVE_UP = 3
    OUTNUMBERED = 4


class End(NamedTuple):
    agent: int
    why: Why


class Calls:
    """The work of a node that serves a program, and the contributor to its stages.

    It is handed each `call`, and its `totals` are taken.
    """

    # A total is no result: the program decides when it has finished.
    latest = None

    def __init__(self, life: Life, membership: Membership, greeting: Summand) -> None:
        """`greeting` is this agent's part of the handshake."""
        self.sum: Stages[Summand] = Stages(life.role, membership.view, life.roster, self)
        self.handshake: Total | None = None
        # From the handshake's receipts: a name that no other chain has, in any run.
        self.run: int | None = None
        self.totals: list[Total] = []
        self.end: End | None = None
        self._life = life
        self._role = life.role
        self._membership = membership
        # The calls that have no total yet. The first is the handshake.
        self._pending: deque[Summand] = deque([greeting])
        # The arithmetic of the program's last long call, which serves for its children's too.
        self._vectors: Vectors = PlainVectors()
        self._contradicted = False
        self._closing = False
        # Whether the view has changed since the last total.
        self._has_a_new_view = False
        # Each in-neighbour's incarnation, as its rounds and as its hellos gave it.
        self._first_seen: dict[int, int] = {}
        self._greeted: dict[int, int] = {}
        # The processes of another run, and when the first was heard.
        self._stragglers: dict[int, int] = {}
        self._stragglers_since = inf

    @property
    def settled(self) -> bool:
        return self._is_idle and not self._has_a_new_view

    @property
    def _is_idle(self) -> bool:
        return not self._pending and self.all_have_the_last_total

    @property
    def all_have_the_last_total(self) -> bool:
        return not self._membership.view.members & ~self.sum.informed

    @property
    def pace(self) -> float:
        return self._role.round_wait if self._is_idle and not self._closing else 0.0

    @property
    def is_busy(self) -> bool:
        return False

    @property
    def needs_rounds(self) -> bool:
        return self._contradicted or (self._closing and not self.sum.hands_on_a_long_list)

    def call(self, summand: Summand) -> None:
        self._pending.append(summand)
        if isinstance(summand, Floats):
            self._vectors = summand.vectors

    def close(self) -> None:
        """Leave once all members have the last total."""
        self._closing = True

    def stop(self) -> None:
        self.give_up(End(self._role.index, Why.LEFT))

    def give_up(self, end: End) -> None:
        self.end = self.end or end
        self._life.leave(self.end)

    def hear_stranger(self, sender: int, incarnation: int) -> None:
        """A process that has never been heard before speaks outside this chain.

        Its forerunner is then dead, so the members need not wait for a silence.
        """
        if self._first_seen.get(sender, incarnation) != incarnation:
            self._membership.dismiss(sender)

    def admits(self, packet: Message, now: float) -> bool:
        sender = packet.sender
        if self.end:
            return False
        is_new = self._first_seen.get(sender) != packet.incarnation
        if is_new and self._is_of_another_run(packet, now):
            return False
        if self._first_seen.get(sender, packet.incarnation) != packet.incarnation:
            if not self._membership.dismiss(sender):
                self.give_up(End(sender, Why.RESTARTED))
            return False
        if isinstance(packet, TreePacket):
            return self._admits_sum(packet)
        if isinstance(packet, Notice) and packet.leaving and not self._role.absent_after:
            self._hear_departure(packet)
            return False
        # Until the handshake is over, a stranger's notice may be of an earlier run.
        return self._is_acquainted(packet) or self.sum.stage > 0

    def hear_result(self, packet: RoundPacket, now: float) -> None:
        """No program hands on a result."""

    def change_view(self) -> None:
        self.sum.change_view(self._membership.view)
        self._has_a_new_view = True

    def conclude(self, now: float) -> None:
        self.sum.add_up(now)

    def reach_round(self, number: int, now: float) -> None:
        if self._contradicted:
            self.give_up(End(self._role.index, Why.RESTARTED))
        elif not self._membership.quorate:
            self.give_up(End(self._role.index, Why.NO_QUORUM))
        elif self._closing and self._is_idle:
            self.stop()

    @property
    def is_midway(self) -> bool:
        return False

    @property
    def is_ready(self) -> bool:
        return bool(self._pending) and not self._contradicted

    def contribution(self, now: float) -> Summand:
        return self._pending[0]

    def read(self, data: bytes) -> Summand:
        return read_summand(data, self._vectors)

    def total_of(self, subtotal: Total) -> Total:
        counted, numbers = subtotal
        if not isinstance(numbers, Floats):
            return subtotal
        return Tally(counted, numbers.rounded((counted & self._life.roster.everyone).bit_count()))

    def use(self, total: Total) -> None:
        if self._contradicted:
            raise ValueError("no total can be trusted any more")
        self._pending.popleft()
        self._has_a_new_view = False
        if self.sum.stage:
            self.totals.append(total)
        else:
            self.handshake, self.run = (
                total,
                digest(f"{self._membership.view.term} {total.counted:x}".encode()),
            )

    def start_over(self) -> bool:
        self._contradicted = True
        return False

    def _admits_sum(self, packet: TreePacket) -> bool:
        if packet.generation:
            raise Refused("malformed", packet.sender)
        seen = self._greeted if packet.phase == HELLO else self._first_seen
        seen[packet.sender] = packet.incarnation
        if self._is_ahead(packet):
            self.give_up(End(self._role.index, Why.RESTARTED))
            return False
        return True

    def _is_ahead(self, packet: Message) -> bool:
        """Whether others, in whatever view, have had the handshake without this process."""
        stages = self.sum
        return (
            isinstance(packet, TreePacket) and stages.stage == 0 and packet.stage > stages.took_part
        )

    def _is_of_another_run(self, packet: Message, now: float) -> bool:
        sender, incarnation = packet.sender, packet.incarnation
        if self._stragglers.get(sender) != incarnation:
            if not self._is_ahead(packet) or self._is_acquainted(packet):
                return False
            self._stragglers[sender] = incarnation
            self._stragglers_since = min(self._stragglers_since, now)
        patience = self._role.absent_after or self._role.linger
        is_alone = self.sum.stage == 0 and self._life.known.bit_count() < self._role.quorum
        if is_alone and now > self._stragglers_since + patience:
            self.give_up(End(self._role.index, Why.RESTARTED))
        return True

    def _is_acquainted(self, packet: Message) -> bool:
        known = self._first_seen.get(packet.sender), self._greeted.get(packet.sender)
        return packet.incarnation in known

    def _hear_departure(self, notice: Notice) -> None:
        if notice.number >= self._role.agents or notice.bits >= len(Why):
            raise Refused("malformed", notice.sender)
        end = End(notice.number, Why(notice.bits))
        # The last words of an earlier run on the same ports concern nobody here.
        if self._is_acquainted(notice) or end == (self._role.index, Why.RESTARTED):
            self.give_up(end)

"""The chains of calls that one process takes part in, one after another.

Each chain has a node of its own, and its name is the term of its packets, so chains never mix. All
programs begin in chain 0, and one that never calls `admit` knows no other. A later chain is either
the successor of an `admit`, to which agents are invited, or a *meeting*. A meeting is open to all,
and begins with a roll call. Those in a roll call move to any meeting with a higher number.

Leaving a chain is as safe as dying, and a process is in one chain at a time. So a stale or
competing invitation costs only time.
"""

from collections import deque

from agent.protocol.calls import admission
from agent.protocol.calls.exchanges import Exchanges
from agent.protocol.calls.nodes import calling_node, next_calling_node
from agent.protocol.exact.contribution import Contribution
from agent.protocol.membership.survivors import Survivors
from agent.protocol.membership.view import Outages
from agent.protocol.packet import RUNNING, Announcement, AnyMessage, Invitation, TreePacket
from agent.protocol.role import Role

# Release 0.2.0 greets with empty labels, so the handshake's least label tells whether it is there.
_EDITION = b"2"
_CHAINS_KEPT = 32
_INCARNATIONS_KEPT = 8


class Succession:
    def __init__(self, role: Role, incarnation: int) -> None:
        self.node = calling_node(role, incarnation, Contribution(labels=(_EDITION, _EDITION)))
        self.exchanges = Exchanges(self.node)
        self.name = 0
        # Whether it came to the present chain straight from the one before.
        self.came_as_member = False
        self._role = role
        self._incarnation = incarnation
        self._invitation: Invitation | None = None
        self._last_meeting = self._chains_entered = 0
        self._former_names: deque[int] = deque(maxlen=_CHAINS_KEPT)
        self._incarnations: dict[int, deque[int]] = {
            sender: deque(maxlen=_INCARNATIONS_KEPT) for sender in role.in_links
        }

    @property
    def has_old_agents(self) -> bool:
        handshake = self.node.work.handshake
        return handshake is not None and not handshake.numbers.labels[0]

    def note_sender(self, packet: AnyMessage, is_of_this_chain: bool) -> None:
        """A process that has never been heard before shows that its forerunner is gone."""
        known = self._incarnations[packet.sender]
        if packet.incarnation not in known:
            known.appendleft(packet.incarnation)
            if not is_of_this_chain:
                self.node.work.hear_stranger(packet.sender, packet.incarnation)

    def is_invited_by(self, invitation: Invitation) -> bool:
        is_named = bool(invitation.members >> self._role.index & 1)
        return is_named and invitation.chain not in self._former_names

    def is_later_meeting(self, packet: TreePacket) -> bool:
        is_beginning = packet.stage == 0 and packet.phase <= RUNNING
        return is_beginning and self._last_meeting < packet.term < admission.FIRST_SUCCESSOR

    def meet(self, number: int | None = None) -> None:
        self._last_meeting = number or self._last_meeting + 1
        self._enter(Outages(self._role, self._last_meeting), as_member=False)
        self._invitation = None

    def follow(self, name: int, members: int, as_member: bool) -> None:
        """Nobody waits for the agents that are not invited, or for links known to be dead."""
        outages, former = Outages(self._role, name), self.node.membership
        outages.keep_only(members)
        if as_member and isinstance(former, Survivors):
            for sender in former.dead_links:
                outages.take_down(sender, "silent")
        self._enter(outages, as_member)
        self.node.life.begin()
        self._invitation = Invitation(self._role.index, self._incarnation, name, members)

    def invite(self) -> list[Announcement]:
        """To be repeated. The handshake's total shows that all have come who will."""
        if self._invitation and self.node.life.phase == RUNNING and not self.node.work.handshake:
            return [Announcement(self._invitation, self._role.out_links)]
        return []

    def _enter(self, outages: Outages, as_member: bool) -> None:
        self.name, self.came_as_member = outages.term, as_member
        self._former_names.append(self.name)
        self._chains_entered += 1
        # Its receipts differ in each chain, even in one that it has forgotten and enters again.
        identity = self._chains_entered << 64 | self._incarnation
        greeting = admission.greeting(self._role.index, as_member)
        self.node = next_calling_node(self.node, identity, outages, greeting)
        self.exchanges = Exchanges(self.node)

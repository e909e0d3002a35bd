"""One program's calls, and its standing among the others. It is driven as a node is.

MEMBER    Its calls go to the present chain.
OUT       The chain has ended for it. Calls fail, and so does an `admit` if none has failed yet.
KNOCKING  It waits in `admit`, and knocks at the doors that it hears. While it hears none, it is in
          the roll call of a meeting.
ENTERING  It is in a new chain, whose first call is to give it the state to go on from.
"""

from collections import deque
from enum import Enum, auto
from math import inf

from agent.protocol.calls import admission
from agent.protocol.calls.admission import Handover
from agent.protocol.calls.chain import Calls, End, Total, Why
from agent.protocol.calls.door import Doors
from agent.protocol.calls.requests import Admit, Answer, Exchange, Heard, Outcome, Request, Sum
from agent.protocol.calls.succession import Succession
from agent.protocol.calls.summands import Parcel
from agent.protocol.exact.contribution import Contribution, Summand
from agent.protocol.node import Node
from agent.protocol.packet import (
    HELLO,
    RUNNING,
    Announcement,
    AnyMessage,
    Broadcast,
    Door,
    Invitation,
    Offer,
    Refused,
    TreePacket,
)
from agent.protocol.role import Role


class Standing(Enum):
    MEMBER = auto()
    OUT = auto()
    KNOCKING = auto()
    ENTERING = auto()


MEMBER, OUT, KNOCKING, ENTERING = Standing

# Of a last sum, which keeps all there until each has made its exchanges. No label is greater.
_FAREWELL = b"~"


class Program:
    """A driver hands it each `call`, and takes one of the `outcomes` for each, in order."""

    def __init__(self, role: Role, incarnation: int, position: int) -> None:
        """`position` is the agent's place in the config."""
        self.role = role
        self.chains = Succession(role, incarnation)
        self.doors = Doors(role, incarnation)
        self.standing = MEMBER
        self.outcomes: list[Outcome] = []
        # How many answers have led to the program's state, in this process or in others.
        self.answers = 0
        self._position = position
        # The calls without an outcome, and whether the chain is summing the first, or a farewell.
        self._open: deque[Request] = deque()
        self._is_summing = False
        self._owes_a_farewell = False
        self._has_called = self._has_admitted = self._is_closing = False
        # Why it is out, and whether a call has failed for that.
        self.end = End(role.index, Why.LEFT)
        self._is_told = False
        self._speaks_at = -inf
        self._has_news = False

    @property
    def node(self) -> Node[Calls]:
        return self.chains.node

    @property
    def gone(self) -> bool:
        return self.node.gone and (self._is_closing or not self.role.absent_after)

    @property
    def waits_to_come_in(self) -> bool:
        is_newcomer = self.standing is ENTERING and not self.chains.came_as_member
        return is_newcomer or self.standing is KNOCKING

    @property
    def due(self) -> float:
        if self._has_news:
            return -inf
        node = self.chains.node
        due = inf if node.gone else node.due
        if self._open and self.standing is MEMBER:
            due = min(due, self.chains.exchanges.due)
        return min(due, self._speaks_at) if self._speaks else due

    def call(self, request: Request) -> None:
        is_admit = isinstance(request, Admit)
        self._open.append(request)
        if is_admit and not self._has_called:
            self.node.life.end()
            self.standing = KNOCKING
        elif self.standing is OUT:
            if is_admit and self._is_told:
                self.standing = KNOCKING
            else:
                self._fail_open_calls()
        self._has_called = self._has_news = True
        self._has_admitted |= is_admit

    def close(self) -> None:
        """Leave once all members have the last total."""
        self._is_closing = self._has_news = True

    def stop(self) -> None:
        self.give_up(Why.LEFT)

    def give_up(self, why: Why) -> None:
        """Leave the chain, or stop knocking. The open calls fail."""
        if self.standing is not OUT:
            end = End(self.role.index, why)
            self.node.work.give_up(end)
            self._be_out(end)

    def receive(self, packet: AnyMessage, now: float) -> bool:
        """Take a packet, or raise `Refused`. True if `due` may have moved closer."""
        chains = self.chains
        if packet.sender not in self.role.in_links:
            raise Refused("stranger", packet.sender)
        if not isinstance(packet, Door | Invitation | Offer) and packet.term == chains.name:
            chains.note_sender(packet, is_of_this_chain=True)
            return not chains.node.gone and chains.node.receive(packet, now)
        chains.note_sender(packet, is_of_this_chain=False)
        chains.node.links.arrivals[packet.sender] += 1
        if isinstance(packet, Offer):
            chains.exchanges.hear(packet, now)
            return chains.exchanges.is_open or self._is_closing
        if isinstance(packet, Door):
            self._has_news |= self.doors.hear(packet, now) and self.standing is KNOCKING
        elif isinstance(packet, Invitation):
            self._hear_invitation(packet, now)
        elif isinstance(packet, TreePacket) and self._may_meet(now):
            self._hear_meeting(packet)
        return self._has_news

    def wake(self, now: float) -> list[Announcement | Broadcast]:
        """Do what is due, or what has come of a new call. It may be called at any time."""
        self._review(now)
        self._has_news = False
        broadcasts: list[Announcement | Broadcast] = []
        if self._open and isinstance(self._open[0], Exchange):
            broadcasts += self._exchange(self._open[0], now)
        if self._speaks:
            broadcasts += self._speak(now)
        if not (node := self.chains.node).gone:
            broadcasts += node.wake(now)
            self._review(now)
        return broadcasts

    def _exchange(self, request: Exchange, now: float) -> list[Announcement]:
        exchanges, offers = self.chains.exchanges, []
        if self.standing is not MEMBER or not self.node.work.handshake:
            return []
        if not exchanges.is_open:
            offers.append(exchanges.open(request.data, now))
            self._owes_a_farewell = True
        if now >= exchanges.due:
            self._open.popleft()
            self.outcomes.append(Heard(exchanges.close(), self.node.membership.view.members))
            self._has_news = bool(self._open) or self._is_closing
        return offers

    @property
    def _speaks(self) -> bool:
        return self._has_admitted and self.standing is not OUT

    def _speak(self, now: float) -> list[Announcement]:
        """What it says outside its chain."""
        is_due = now >= self._speaks_at
        if is_due:
            self._speaks_at = now + self.role.round_wait
        if self.standing is KNOCKING:
            return self.doors.knock(now)
        if not is_due:
            return []
        if self.standing is ENTERING:
            return self.chains.invite()
        view = self.node.membership.view
        if self.doors.is_outnumbered(view, now):
            self.give_up(Why.OUTNUMBERED)
            return []
        return self.doors.show(view, self.node.inbox.round)

    def _review(self, now: float) -> None:
        """Take what the chain has come to, and give it what comes next."""
        if self.standing is KNOCKING:
            self._review_meeting(now)
        work = self.chains.node.work
        if work.totals and self._is_summing:
            self._take(work.totals.pop())
        if self.standing is KNOCKING or self.standing is OUT:
            return
        if end := self.chains.node.work.end:
            self._lose_chain(end, now)
        elif self._open:
            self._give(self._open[0])
        elif self._is_closing:
            self._take_leave()

    def _review_meeting(self, now: float) -> None:
        life = self.node.life
        if life.phase == RUNNING:
            self.standing = ENTERING
        elif self._is_closing:
            self.stop()
        elif not self._may_meet(now):
            if life.phase == HELLO:
                life.end()
        elif self.node.gone:
            self.chains.meet()
            self._has_news = True

    def _may_meet(self, now: float) -> bool:
        return self._is_free and not self.doors.are_heard(now)

    @property
    def _is_free(self) -> bool:
        return self.standing is KNOCKING and self.node.life.phase != RUNNING

    def _hear_meeting(self, packet: TreePacket) -> None:
        if self.chains.is_later_meeting(packet):
            self.chains.meet(packet.term)
            self._has_news = True

    def _hear_invitation(self, invitation: Invitation, now: float) -> None:
        if not self.chains.is_invited_by(invitation):
            return
        name, members = invitation.chain, invitation.members
        if self._is_free:
            self.doors.note_let_in(now)
            self._follow(name, members, as_member=False)
        elif self.standing is MEMBER:
            self._review(now)
            # The name follows from the admit's total. So for a member that waits in that very
            # admit and has missed the total, the invitation stands for it.
            is_waiting = self.standing is MEMBER and self._is_admitting
            if is_waiting and name == self._successor(members):
                self._follow(name, members, as_member=True)

    def _successor(self, members: int) -> int:
        assert self.node.work.run is not None
        return admission.successor(self.node.work.run, self.answers, members)

    def _follow(self, name: int, members: int, as_member: bool) -> None:
        self.chains.follow(name, members, as_member)
        self.standing, self._is_summing = ENTERING, False
        self._speaks_at, self._has_news = -inf, True

    def _give(self, request: Request) -> None:
        work = self.chains.node.work
        if not work.handshake or self._is_summing:
            return
        if isinstance(request, Exchange):
            self._has_news |= not self.chains.exchanges.is_open
        else:
            work.call(self._summand(request, work.handshake))
            self._is_summing = self._has_news = True

    def _take_leave(self) -> None:
        """A program that is behind with its exchanges would fail if the others were gone."""
        work = self.node.work
        if not self._owes_a_farewell:
            work.close()
        elif self.chains.exchanges.is_overtaken and work.all_have_the_last_total:
            self.stop()  # the others go on without it
        elif not self._is_summing:
            work.call(Contribution(labels=(_FAREWELL, _FAREWELL)))
            self._is_summing = self._has_news = True

    @property
    def _is_admitting(self) -> bool:
        return self._is_summing and bool(self._open) and isinstance(self._open[0], Admit)

    def _summand(self, request: Sum | Admit, handshake: Total) -> Summand:
        if not isinstance(request, Admit):
            return request.summand(self.chains.has_old_agents)
        if self.standing is ENTERING:
            own = Handover(request.state, self.answers, self.chains.came_as_member)
            return own.summand(handshake, self.role.quorum, self._position)
        if self.chains.has_old_agents:  # their call differs, and so they can say how
            return Contribution(labels=(admission.ADMIT, admission.ADMIT))
        return Parcel(admission.ADMIT, self.doors.knockers(self.node.membership.view))

    def _take(self, total: Total) -> None:
        self._is_summing = self._owes_a_farewell = False
        if not self._open or total.numbers.labels[1] == _FAREWELL:
            return  # a call that has met another program's farewell is made again
        if self.standing is ENTERING:
            self._take_handover(total)
        elif isinstance(self._open[0], Admit) and (knockers := admission.agents_named(total)):
            members = (total.counted | knockers) & self.node.life.roster.everyone
            self._follow(self._successor(members), members, as_member=True)
        else:
            self._answer(Answer(total))

    def _take_handover(self, total: Total) -> None:
        chosen = Handover.of(total)
        if chosen is None:  # no agent that runs this code sent it
            self.stop()
            return
        keeps_own = chosen.is_member and self.chains.came_as_member
        self.standing, self.answers = MEMBER, chosen.answers
        self._answer(Answer(total, None if keeps_own else chosen.state, begins_a_chain=True))

    def _answer(self, answer: Answer) -> None:
        self._open.popleft()
        self.answers += 1
        self.outcomes.append(answer)

    def _lose_chain(self, end: End, now: float) -> None:
        self.doors.note_left_out(now)
        if self.waits_to_come_in:
            self.standing, self._is_summing = KNOCKING, False
        else:
            self._be_out(end)

    def _be_out(self, end: End) -> None:
        self.standing, self.end, self._is_told = OUT, end, False
        self._fail_open_calls()

    def _fail_open_calls(self) -> None:
        self.outcomes += [self.end] * len(self._open)
        self._is_told |= bool(self._open)
        self._open.clear()
        self._is_summing = self._owes_a_farewell = False

"""One agent's life: roll call, rounds, handing on the result, goodbye.

A driver gives the node packets with `receive`, calls `step` once the time `due` has come, sends
the `outbox` and then what `step` returns, and takes the `verdicts`. The UDP runtime and both
simulators do just that.

HELLO    Repeat the list of agents known to be up, until it is full or a round's packet arrives.
RUNNING  Send round k, wait for the in-neighbours' round k or the deadline, apply their packets.
FINAL    Keep the rounds going with the result, until all are known to have it or news dries up.
GOODBYE  Say so a few times, and leave.
LEAVING  Stopped early: say so a few times, so that the others need not wait.

Injected loss applies to rounds. The other phases carry no mass and are exempt.
"""

from collections.abc import Callable
from dataclasses import replace
from math import inf

from agent.protocol.bounds import empty
from agent.protocol.links import NOTICE_PART, Links
from agent.protocol.mass import Mass
from agent.protocol.members import Members
from agent.protocol.observer import Observer
from agent.protocol.packet import (
    FINAL,
    GOODBYE,
    HELLO,
    LEAVING,
    RUNNING,
    Broadcast,
    Message,
    Notice,
    Packet,
    Refused,
    RoundPacket,
    TreePacket,
)
from agent.protocol.problems import Input, Reading
from agent.protocol.role import Role
from agent.protocol.roster import Roster
from agent.protocol.rounds import Inbox
from agent.protocol.sums.base import Completion, Sum, Verdict
from agent.protocol.sums.consensus import Consensus, PlainConsensus
from agent.protocol.sums.tree import TreeSum
from agent.protocol.view import View

_SUMS: dict[str, Callable[[Role, View, Roster, Input], Sum]] = {
    "robust": Consensus,
    "plain": PlainConsensus,
    "tree": TreeSum,
}
_GOODBYES = 8
_GOODBYE_GAP = 0.01
_LONGEST_HELLO_GAP = 0.1


class Node:
    _TAKES_BACK = True

    def __init__(
        self,
        role: Role,
        own_input: Input,
        incarnation: int,
        observer: Callable[[int, Mass], None] | None = None,
    ) -> None:
        """`observer` is shown the mass at the start of every round, up to the result."""
        self.role = role
        self.input = own_input
        self.incarnation = incarnation
        # A fixed input is the same whichever process gave it. A changing one may not be.
        identity = own_input.identity() if role.period is None else incarnation
        self.roster = Roster(role.index, role.agents, identity)
        self.links = Links(role)
        self.counts = self.links.counts
        self.members = Members(role, self._TAKES_BACK) if role.absent_after else None
        self.view = self.members.outages.view() if self.members else View.fixed(role)
        self.quorate = True
        self.sum = self._new_sum()
        # The released iteration waits for every link in every round.
        strict = not self.members and role.algorithm != "tree"
        self.inbox = Inbox(role.in_links, role.agents, strict)
        self.outbox: list[Broadcast] = []
        self.verdicts: list[Verdict] = []
        self.phase: int = HELLO if role.roll_call and role.in_links else RUNNING
        self.gone = False
        # In HELLO, the agents known to be up. From FINAL on, those known to have the result.
        self.known = self.roster.own_bit
        self.latest = Completion(0, 0, empty(own_input.quantities), own_input)
        self.observer = Observer(observer) if observer or role.rounds else None
        self._endless = role.endless
        self._wait = role.round_wait
        self._round_is_open = self._results_are_about = False
        # Whether this view has given a verdict, and the last verdict's `since`.
        self._settled, self._since = False, -inf
        self._stepped = -inf
        self._news_at = inf
        self._goodbyes = 0

    def receive(self, packet: Message) -> bool:
        """Take a packet, or raise `Refused`. True if `due` may have moved closer."""
        sender, arrivals = packet.sender, self.links.arrivals
        if sender not in arrivals:
            raise Refused("stranger", sender)
        if not isinstance(packet, Packet) and (isinstance(packet, Notice) or packet.part):
            return self._hear_extra(packet)
        if packet.endless != self._endless:
            raise Refused("mode", sender)
        phase = packet.phase
        if phase >= FINAL and not self.roster.has_own_receipt(packet.counted):
            unlisted = self.members and not self.roster.has_any_receipt_of_mine(packet.counted)
            raise Refused("left out" if unlisted else "other input", sender)
        arrivals[sender] += 1
        if phase != RUNNING:
            if phase != FINAL:
                return self._greet(packet) if phase == HELLO else self._hear_goodbye(packet)
            self._results_are_about = True
        if self.members and not self.links.drops(sender, packet.round):
            self.members.hear(sender, packet.round, packet.term)
        self.inbox.put(packet)
        if self.phase == HELLO:
            self.phase, self.links.first_round = RUNNING, packet.round
            return True
        return not self.inbox.missing

    @property
    def due(self) -> float:
        if self.phase == HELLO:
            return self._stepped + min(self._wait, _LONGEST_HELLO_GAP)
        if self.phase >= GOODBYE:
            return self._stepped + _GOODBYE_GAP
        if not self._round_is_open:
            return -inf
        pace = self._pace()
        if pace and self.inbox.behind:
            pace = 0.0
        return self._stepped + pace + (self._wait if self.inbox.missing else 0.0)

    def step(self, now: float) -> Broadcast | None:
        """End the current round and begin the next. None when the node is gone."""
        if self._stepped == -inf:
            self._since = self.sum.since = now
        self._stepped = now
        if self.phase == HELLO and self.members and self.members.ends_roll_call(self.known, now):
            self.phase = RUNNING
        if self.phase in (RUNNING, FINAL):
            if self._round_is_open:
                self._close_round(now)
            elif self.phase == RUNNING and self.observer:
                self.observer.see(0, self.sum.mass())
        if self.phase == RUNNING and self.inbox.round >= (self.role.rounds or inf):
            self.verdicts.append(Verdict("finished", self.latest, self._since))
            self.gone = True
        elif self.phase >= GOODBYE:
            self._goodbyes += 1
            self.gone = self._goodbyes > _GOODBYES
        elif self.phase == FINAL:
            self.gone = now > self._news_at + self.role.linger
        return None if self.gone else self._speak(now)

    def set_input(self, own_input: Input) -> None:
        self.input = own_input
        if self._round_is_open:
            self.sum.set_input(self._input_in_view())
        else:  # no mass has left yet, so the first snapshot can still have the new input
            self._renew_sum()

    def leave(self) -> None:
        """Stop early. Where the others can go on without this agent, a few steps tell them."""
        if self.members and self.phase < GOODBYE:
            self.phase = LEAVING
        elif self.phase != LEAVING:
            self.gone = True

    def _departure(self) -> tuple[int, int]:
        """The agent that caused this one to leave, and how."""
        return self.role.index, 0

    def _pace(self) -> float:
        """The least time for a round."""
        return self.role.period or (0.0 if self.quorate else self._wait)

    def _new_sum(self) -> Sum:
        return _SUMS[self.role.algorithm](self.role, self.view, self.roster, self._input_in_view())

    def _renew_sum(self) -> None:
        self.sum, self._settled = self._new_sum(), False
        self.sum.since = self._since

    def _input_in_view(self) -> Input:
        if not self.role.leader or isinstance(self.input, Reading):
            return self.input
        share = self.role.leader.share(self.role.index, self.view.members)
        return replace(self.input, assigned=share)

    def _greet(self, packet: RoundPacket) -> bool:
        if self.phase != HELLO:
            return False
        if self.members:
            self.members.hear_hello(packet.sender)
        self.known |= packet.counted
        if not self.roster.everyone & ~self.known:
            self.phase = RUNNING
        return self.phase == RUNNING

    def _hear_extra(self, packet: Notice | TreePacket) -> bool:
        """No round waits for a notice, or for a packet's further parts."""
        if isinstance(packet, Notice):
            return self._hear_notice(packet)
        if packet.endless != self._endless:
            raise Refused("mode", packet.sender)
        if packet.phase == GOODBYE:
            return self._hear_goodbye(packet)
        if self.phase < GOODBYE and packet.phase != HELLO:
            self._results_are_about |= packet.phase == FINAL
            self.inbox.put_part(packet)
        return False

    def _hear_notice(self, notice: Notice) -> bool:
        if self.members and (
            notice.leaving or not self.links.drops(notice.sender, notice.round, NOTICE_PART)
        ):
            self.members.hear_notice(notice)
        return False

    def _speak(self, now: float) -> Broadcast:
        role, phase, number = self.role, self.phase, self.inbox.round
        if phase == LEAVING:
            return Broadcast(self._notice(True, number + 1, self._departure()), role.out_links)
        in_rounds = phase in (RUNNING, FINAL)
        if in_rounds:
            self._round_is_open = True
            if phase == RUNNING and self.quorate:
                self.sum.open_round(now)
        head = role.index, self.incarnation, self._endless, phase, number
        packet, extras = self.sum.compose(head, self.known, self.latest)
        for part, (extra, only) in enumerate(extras, 1) if extras else ():
            receivers = role.out_links if only is None else only
            receivers = self.links.reached(receivers, number, part) if in_rounds else receivers
            self.outbox.append(Broadcast(extra, receivers))
        if not in_rounds:
            return Broadcast(packet, role.out_links)
        if self.members:
            for piece in self.members.pieces(number, self._settled and phase == RUNNING):
                receivers = self.links.reached(role.out_links, number, NOTICE_PART)
                self.outbox.append(Broadcast(self._notice(False, number, piece), receivers))
            if phase == FINAL:  # a finished sum is not renewed with the view
                packet = packet._replace(term=self.view.term)
        return tuple.__new__(Broadcast, (packet, self.links.reached(role.out_links, number)))

    def _notice(self, leaving: bool, round: int, news: tuple[int, int]) -> Notice:
        return Notice(self.role.index, self.incarnation, leaving, round, self.view.term, *news)

    def _close_round(self, now: float) -> None:
        inbox, links, number = self.inbox, self.links, self.inbox.round
        if self.members:
            self._change_view(self.members.review(now))
        self.counts.missed += inbox.missing
        if inbox.superseded:
            links.note(inbox.superseded)
            inbox.superseded.clear()
        if inbox.parts:
            packets = [*links.admit_parts(inbox.take_parts()), *links.admit(inbox.close())]
        else:
            packets = links.admit(inbox.close())
        results = [p for p in packets if p.phase == FINAL] if self._results_are_about else ()
        if results:
            packets = [p for p in packets if p.phase == RUNNING]
        was_running = self.phase == RUNNING
        if was_running and self.quorate:
            self.sum.close_round(number, self._of_this_view(packets) if self.members else packets)
        for packet in results:
            self._hear_result(packet, now)
        if self.phase == RUNNING and self.quorate and (verdicts := self.sum.conclude(now)):
            self._take(verdicts, now)
        if was_running and self.observer:
            self.observer.see(inbox.round, self.sum.mass())
        if self.phase == FINAL:
            self._say_goodbye_if_all_know()

    def _change_view(self, view: View) -> None:
        before, self.view, self.inbox.live = self.view, view, view.in_links
        if view.key != before.key:
            leader = self.role.leader
            self.quorate = view.members.bit_count() >= self.role.quorum and (
                leader is None or bool(leader.contacts & view.members)
            )
            if self.phase == RUNNING:
                self._renew_sum()

    def _of_this_view(self, packets: list[RoundPacket]) -> list[RoundPacket]:
        """Mass and subtotals of any other view are no part of this sum."""
        view = self.view
        return [p for p in packets if p.view == view.key and p.sender in view.in_links]

    def _take(self, verdicts: list[Verdict], now: float) -> None:
        for verdict in verdicts:
            self.latest, self._since, self._settled = verdict.completion, verdict.since, True
            if self.role.period is not None:
                self.verdicts.append(verdict)
            elif not self._endless and verdict.status != "tracking":
                self._finish(verdict, now)
                break

    def _hear_result(self, packet: RoundPacket, now: float) -> None:
        if self.phase < FINAL and not self._endless and (verdict := self.sum.adopt(packet)):
            self._finish(verdict, now)
        if self.phase >= FINAL and packet.counted & self.roster.everyone & ~self.known:
            self.known |= packet.counted & self.roster.everyone
            self._news_at = now

    def _hear_goodbye(self, packet: RoundPacket) -> bool:
        self._hear_result(packet, self._stepped if self._stepped > -inf else inf)
        self._say_goodbye_if_all_know()
        return True

    def _finish(self, verdict: Verdict, now: float) -> None:
        self.verdicts.append(verdict)
        self.latest, self.phase, self._news_at = verdict.completion, FINAL, now
        self.known = self.roster.receipts(verdict.completion.counted) | self.roster.own_bit

    def _say_goodbye_if_all_know(self) -> None:
        """Nobody waits for an agent that the result does not count, or that is gone."""
        if self.phase == FINAL and not self.latest.counted & self.view.members & ~self.known:
            self.phase = GOODBYE

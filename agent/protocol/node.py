"""One agent's rounds: which packets it takes, when it applies them, and what it sends.

A driver gives the node packets with `receive`, calls `wake` once the time `due` has come, and
sends what that returns. The UDP runtime and the fault simulator do just that. A driver without a
clock calls `step` for each round.

Injected loss and delay apply to rounds. The other phases carry no mass and are exempt.
"""

from collections.abc import Iterable
from math import inf
from typing import Generic, TypeVar

from agent.protocol.life import Life
from agent.protocol.links import NOTICE_PART, Links
from agent.protocol.membership.base import Membership
from agent.protocol.packet import (
    FINAL,
    GONE,
    GOODBYE,
    HELLO,
    LEAVING,
    RUNNING,
    Broadcast,
    Head,
    Message,
    Notice,
    Refused,
    RoundPacket,
    TreePacket,
)
from agent.protocol.role import Mode
from agent.protocol.rounds import Inbox
from agent.protocol.sums.base import Addressed
from agent.protocol.timing.base import Timing
from agent.protocol.timing.news import News
from agent.protocol.work import Work

W = TypeVar("W", bound=Work)

_GOODBYE_GAP = 0.01
_LONGEST_HELLO_GAP = 0.1


class Node(Generic[W]):
    def __init__(
        self, life: Life, links: Links, membership: Membership, timing: Timing, work: W
    ) -> None:
        self.role = role = life.role
        self.life = life
        self.links = links
        self.membership = membership
        self.timing = timing
        self.work = work
        # The paper's iteration waits for every link in every round, if all are needed.
        strict = not role.absent_after and role.algorithm != "tree"
        self.inbox = Inbox(role.in_links, role.agents, strict)
        self._endless = role.mode is not Mode.ONCE
        # Which parts have a use for every packet. The others would ignore it, and the calls would
        # only slow a simulation down.
        self._work_listens = role.mode is Mode.CALLS
        self._timing_listens = role.adaptive
        self._membership_listens = role.absent_after is not None
        self._round_is_open = False
        self._stepped = -inf

    @property
    def gone(self) -> bool:
        return self.life.phase == GONE

    @property
    def due(self) -> float:
        news = self.timing.news
        return min(self._step_due(news), news.due) if news else self._step_due(None)

    def receive(self, packet: Message, now: float) -> bool:
        """Take a packet, or raise `Refused`. True if `due` may have moved closer."""
        sender, arrivals = packet.sender, self.links.arrivals
        if sender not in arrivals:
            raise Refused("stranger", sender)
        if self._work_listens and not self.work.admits(packet, now):
            return True
        if type(packet) is Notice:
            self.membership.hear_notice(packet)
            return False
        if packet.endless != self._endless:
            raise Refused("mode", sender)
        if self._timing_listens:
            self.timing.hear(packet, now)
        if packet.part:
            assert isinstance(packet, TreePacket)
            return self._hear_part(packet, now)
        phase, life = packet.phase, self.life
        if phase >= FINAL and not life.roster.has_own_receipt(packet.counted):
            raise self._refusal_of(packet)
        arrivals[sender] += 1
        if phase != RUNNING:
            if phase == HELLO:
                return self._hear_hello(packet)
            if phase == GOODBYE:
                return self._hear_goodbye(packet, now)
            life.results_are_about = True
        if self._membership_listens:
            self.membership.hear(packet)
        self.inbox.put(packet)
        if life.phase == HELLO:
            life.begin()
            self.links.first_round = packet.round
            return True
        if news := self.timing.news:
            is_spared = not self.links.drops(sender, packet.round)
            return (is_spared and self._is_news(news, packet, now)) or self.inbox.is_behind
        return phase == FINAL or not self.inbox.missing

    def wake(self, now: float) -> list[Broadcast]:
        """Do what is due, or what has come of a new call. It may be called at any time."""
        news = self.timing.news
        broadcasts = self._send_news(news, now) if news else []
        if now >= self._step_due(news):
            broadcasts += self.step(now)
            if news := self.timing.news:
                broadcasts += self._send_news(news, now)
        return broadcasts

    def step(self, now: float) -> list[Broadcast]:
        """End the current round and begin the next. The round's own packet is the last."""
        life = self.life
        self._stepped = now
        if not self._round_is_open:
            self._prepare_first_round(now)
        elif life.phase <= FINAL:
            self._close_round(now)
        if life.phase == RUNNING:
            return self._open_round(now)
        life.age(now)
        return self._open_round(now) if life.phase == FINAL else self._speak_outside_rounds(now)

    def _prepare_first_round(self, now: float) -> None:
        life = self.life
        life.started_at = min(life.started_at, now)
        if life.phase == HELLO and self.membership.ends_roll_call(life.known, now):
            life.begin()
        if life.phase == RUNNING:
            self.work.reach_round(0, now)

    def _step_due(self, news: News | None) -> float:
        if news:
            return self._stepped + news.round_length(self.inbox)
        if self.life.phase == HELLO:
            return self._stepped + min(self.role.round_wait, _LONGEST_HELLO_GAP)
        if self.life.phase >= GOODBYE:
            return self._stepped + _GOODBYE_GAP
        if not self._round_is_open:
            return -inf
        length = self.timing.round_length(self.inbox, self.work.pace)
        if self.work.is_busy:  # runs then repeat, and no neighbour has given up by that time
            length = max(length, self.role.round_wait / 2)
        return self._stepped + length

    def _refusal_of(self, result: RoundPacket) -> Refused:
        """The result lacks this process's receipt."""
        is_listed = self.life.roster.has_any_receipt_of_mine(result.counted)
        is_left_out = self.role.absent_after and not is_listed
        return Refused("left out" if is_left_out else "other input", result.sender)

    def _hear_hello(self, packet: RoundPacket) -> bool:
        self.membership.hear_hello(packet, self.life.phase == HELLO)
        if self.life.phase != HELLO:
            return False
        self.life.hear_who_is_up(packet.counted)
        return self.life.phase != HELLO

    def _hear_part(self, packet: TreePacket, now: float) -> bool:
        """No round waits for a packet's further parts."""
        if packet.phase == GOODBYE:
            return self._hear_goodbye(packet, now)
        if packet.phase == RUNNING and (news := self.timing.news):
            self.membership.hear(packet)
            return self.links.admit_part(packet) and self._is_news(news, packet, now)
        if self.life.phase < GOODBYE and packet.phase != HELLO:
            self.life.results_are_about |= packet.phase == FINAL
            self.inbox.put_part(packet)
        return False

    def _is_news(self, news: News, packet: RoundPacket, now: float) -> bool:
        assert isinstance(packet, TreePacket)
        return bool(self.membership.of_this_view([packet])) and news.take(packet, now)

    def _send_news(self, news: News, now: float) -> list[Broadcast]:
        self.work.conclude(now)
        if self.life.phase != RUNNING:  # the next round hands on the result
            return []
        parts = news.send(self._head, now)
        return self._addressed(parts) if parts else []

    def _hear_goodbye(self, packet: RoundPacket, now: float) -> bool:
        if self.life.phase == HELLO:  # this process took no part, so an earlier run is ending
            return False
        self._hear_result(packet, now)
        self.life.say_goodbye_if_all_know(self.membership.view.members)
        return True

    def _hear_result(self, packet: RoundPacket, now: float) -> None:
        self.work.hear_result(packet, now)
        self.life.hear_who_has_the_result(packet.counted, now)

    def _close_round(self, now: float) -> None:
        life, work, membership, number = self.life, self.work, self.membership, self.inbox.round
        was_running, view = life.phase == RUNNING, membership.view
        membership.review(now)
        if membership.view is not view:
            self.inbox.live = membership.view.in_links
            if was_running and membership.view.key != view.key:
                work.change_view()
        packets, results = self._take_packets(number), []
        if life.results_are_about:
            results = [packet for packet in packets if packet.phase == FINAL]
            packets = [packet for packet in packets if packet.phase == RUNNING]
        if was_running and membership.quorate:
            work.sum.close_round(number, membership.of_this_view(packets))
        for packet in results:
            self._hear_result(packet, now)
        if life.phase == RUNNING and membership.quorate:
            work.conclude(now)
        if was_running:
            work.reach_round(self.inbox.round, now)
        if life.phase == FINAL:
            life.say_goodbye_if_all_know(membership.view.members)

    def _take_packets(self, number: int) -> list[RoundPacket]:
        """Those of the round that ends, after the injected loss and delay."""
        inbox, links = self.inbox, self.links
        links.counts.missed += inbox.missing
        if inbox.superseded:
            links.note(inbox.superseded)
            inbox.superseded.clear()
        if inbox.parts:
            parts = filter(links.admit_part, inbox.take_parts())
            packets = [*parts, *links.admit(inbox.close())]
        else:
            packets = links.admit(inbox.close())
        return links.delayed(packets, number) if self.role.delays else packets

    def _open_round(self, now: float) -> list[Broadcast]:
        life, work, membership, links = self.life, self.work, self.membership, self.links
        # Packets go out on links that are down too, so that this agent can be found again.
        everyone, number, is_running = self.role.out_links, self.inbox.round, life.phase == RUNNING
        self._round_is_open = True
        self.timing.open_round(now)
        if is_running and membership.quorate:
            work.sum.open_round(now)
        packet, parts = work.sum.compose(self._head(now), life.known, work.latest)
        broadcasts = self._addressed(parts) if parts else []
        for piece in membership.pieces(number, is_running and work.settled):
            notice = self._notice(False, number, piece)
            broadcasts.append(Broadcast(notice, links.reached(everyone, number, NOTICE_PART)))
        # A finished sum is not renewed with the view.
        if not is_running and packet.term != membership.view.term:
            packet = packet._replace(term=membership.view.term)
        broadcasts.append(Broadcast(packet, links.reached(everyone, number)))
        return broadcasts

    def _speak_outside_rounds(self, now: float) -> list[Broadcast]:
        life, everyone = self.life, self.role.out_links
        if life.phase == GONE:
            return []
        if life.phase == LEAVING:
            return [Broadcast(self._notice(True, self.inbox.round + 1, life.departure), everyone)]
        packet, parts = self.work.sum.compose(self._head(now), life.known, self.work.latest)
        return [*(Broadcast(part, everyone) for part, _ in parts), Broadcast(packet, everyone)]

    def _addressed(self, parts: Iterable[Addressed]) -> list[Broadcast]:
        broadcasts = []
        for part, only in parts:
            receivers = self.role.out_links if only is None else only
            broadcasts.append(Broadcast(part, self.links.reached(receivers, part.round, part.part)))
        return broadcasts

    def _head(self, now: float, is_stamped: bool = True) -> Head:
        life, number = self.life, self.inbox.round
        stamp = self.timing.stamp(now) if is_stamped else None
        return Head(self.role.index, life.incarnation, self._endless, life.phase, number, stamp)

    def _notice(self, leaving: bool, round: int, news: tuple[int, int]) -> Notice:
        term = self.membership.view.term
        return Notice(self.role.index, self.life.incarnation, leaving, round, term, *news)

"""Adaptive timing: rounds with a measured deadline, and tree sums that are sent on news.

Beside a tree sum, slow rounds carry the signs of life, the notices and the counts of loss. They
return to lock-step while the work needs rounds, as it does to hand on a result.

Haste mends loss, and is otherwise only a risk: on a busy machine a late packet would be taken for a
lost one. So waits are cut short only while some agent finds that packets are lost: by a gap in a
neighbour's rounds, or by a repeat that it needed.

An agent with fixed timing gives its rounds no stamp, and waits for its neighbours' rounds. Whoever
hears one says so in its own stamps, and the whole network keeps to fixed timing while it is there.
"""

from typing import Any

from agent.protocol.life import Life
from agent.protocol.membership.base import Membership
from agent.protocol.packet import CLOCK_NAMES, HELLO, RUNNING, RoundPacket, Stamp
from agent.protocol.rounds import Inbox
from agent.protocol.sums.stages import Stages
from agent.protocol.timing.clock import SharedClock
from agent.protocol.timing.deadline import Deadline
from agent.protocol.timing.news import News
from agent.protocol.timing.repeats import Gaps
from agent.protocol.timing.rumour import Rumour
from agent.protocol.timing.transit import Figure, Transit
from agent.protocol.work import Work

# For how many seconds, beyond two periods, each of the two is believed after its last sign.
_FIXED_FOR = 5.0
_LOSSY_FOR = 30.0


class AdaptiveTiming:
    def __init__(self, life: Life, membership: Membership, work: Work) -> None:
        self._role = role = life.role
        self._life = life
        self._membership = membership
        self._work = work
        self._clock = SharedClock(life.incarnation % CLOCK_NAMES)
        self._transit = Transit(role.in_links, role.linkmap.depth(role.index))
        self._deadline = Deadline(role)
        self._wait = role.round_wait
        self._news: News | None = None
        self._fixed = Rumour(_FIXED_FOR + 2 * role.period)
        self._lossy = Rumour(_LOSSY_FOR + 2 * role.period)
        # The round that each in-neighbour was last heard in.
        self._rounds: dict[int, int] = {}

    @property
    def news(self) -> News | None:
        if self._news is None:
            return None
        is_summing = self._life.phase == RUNNING and self._membership.quorate
        if is_summing and not self._fixed.holds and not self._work.needs_rounds:
            return self._news
        return None

    @property
    def exchange_wait(self) -> float:
        return self._wait

    def take_over(self, former: "AdaptiveTiming") -> None:
        """Go on from what the same process has measured with an earlier node."""
        self._clock, self._transit = former._clock, former._transit
        self._fixed, self._lossy = former._fixed, former._lossy

    def hear(self, packet: RoundPacket, now: float) -> None:
        stamp = packet.stamp
        if stamp is None:
            if not packet.part:
                self._fixed.start(now)
            return
        if not packet.part and packet.phase != HELLO and self._shows_a_gap(packet):
            self._lossy.start(now)
        lag = self._clock.lag(stamp, now)
        if lag:
            self._transit.note(packet.sender, stamp, lag)
        if stamp.fixed_for:
            self._fixed.hear(stamp.fixed_for, lag.seconds if lag else 0, now)
        if stamp.lossy_for:
            self._lossy.hear(stamp.lossy_for, lag.seconds if lag else 0, now)

    def stamp(self, now: float) -> Stamp:
        clock, (hop, relays) = self._clock, self._figure()
        if self._news:
            self._news.gaps = Gaps.of(self._role, hop, self._lossy.holds)
        rumours = self._fixed.seconds_left(now), self._lossy.seconds_left(now)
        return Stamp(clock.name, clock.read(now), clock.hops, hop, relays, *rumours)

    def open_round(self, now: float) -> None:
        self._fixed.review(now)
        self._lossy.review(now)
        current = self._work.sum
        if isinstance(current, Stages):
            self._follow(current).open_round(self._clock.read(now))
            current.rest = 0 if self._fixed.holds else self._role.period
        if self.news:  # slow rounds have no deadline, and may stand still for as long as they like
            self._deadline.note_round(now)
        else:
            self._deadline.note_round((self._life.known, current.progress()))
        if self._fixed.holds:
            self._wait = self._role.round_wait
        else:
            hop, _ = self._figure()
            self._wait = self._deadline.seconds(hop, self._lossy.holds)

    def round_length(self, inbox: Inbox, pace: float) -> float:
        return inbox.lock_step(pace, self._wait)

    def _shows_a_gap(self, packet: RoundPacket) -> bool:
        before = self._rounds.get(packet.sender, packet.round)
        self._rounds[packet.sender] = packet.round
        return packet.round > before + 1

    def _follow(self, stages: Stages[Any]) -> News:
        view = self._membership.view
        if self._news is None or self._news.stages is not stages:
            self._news = News(self._role, view, stages, self._lossy)
        elif self._news.view is not view:
            self._news.reroute(view)
        return self._news

    def _figure(self) -> Figure:
        news = self._news
        return self._transit.figure(news.routes.sources if news else self._membership.view.in_links)

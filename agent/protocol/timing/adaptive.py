"""Adaptive timing: rounds with a measured deadline, and tree sums that are sent on news.

Beside a tree sum, slow rounds carry the signs of life, the notices and the counts of loss. They
return to lock-step while the work needs rounds, as it does to hand on a result.

An agent with fixed timing gives its packets no stamp, and waits for its neighbours' rounds. Whoever
hears one says so in its own stamps, and the whole network keeps to fixed timing while it is there.
"""

from math import inf

from agent.protocol.life import Life
from agent.protocol.membership.base import Membership
from agent.protocol.packet import CLOCK_NAMES, RUNNING, RoundPacket, Stamp
from agent.protocol.role import Role
from agent.protocol.rounds import Inbox
from agent.protocol.sums.stages import Stages
from agent.protocol.timing.clock import SharedClock
from agent.protocol.timing.deadline import Deadline
from agent.protocol.timing.gaps import Gaps
from agent.protocol.timing.news import News
from agent.protocol.timing.transit import Figure, Transit
from agent.protocol.work import Work

# For how many seconds, beyond two of its rounds, an agent with fixed timing is taken to be there.
_FIXED_FOR = 5.0


class AdaptiveTiming:
    def __init__(self, life: Life, membership: Membership, work: Work) -> None:
        self._role = role = life.role
        self._life = life
        self._membership = membership
        self._work = work
        self._clock = SharedClock(life.incarnation % CLOCK_NAMES)
        self._transit = Transit(role.in_links, role.linkmap.depth(role.index))
        self._gaps = Gaps()
        self._deadline = Deadline(role)
        self._wait = role.round_wait
        self._news: News | None = None
        self._fixed_until = -inf

    @property
    def news(self) -> News | None:
        is_summing = self._life.phase == RUNNING and self._membership.quorate
        if is_summing and self._fixed_until == -inf and not self._work.needs_rounds:
            return self._news
        return None

    def hear(self, packet: RoundPacket, now: float) -> None:
        stamp = packet.stamp
        if stamp is None:
            self._fixed_until = now + _FIXED_FOR + 2 * self._role.period
            return
        self._gaps.note(packet)
        lag = self._clock.lag(stamp, now)
        if lag:
            self._transit.note(packet.sender, stamp, lag, self._gaps.show_loss)
        if stamp.fixed_for:
            # Without its lag, the word would gain time on each way round a cycle.
            until = now + stamp.fixed_for - (lag.seconds if lag else 0)
            self._fixed_until = max(self._fixed_until, until)

    def stamp(self, now: float) -> Stamp:
        clock, (hop, relays) = self._clock, self._figure()
        if self._news:
            self._news.set_hop(hop)
        fixed_for = max(self._fixed_until - now, 0)
        return Stamp(clock.name, clock.read(now), clock.hops, hop, relays, fixed_for)

    def open_round(self, now: float) -> None:
        if now > self._fixed_until:
            self._fixed_until = -inf
        is_fixed, current = self._fixed_until > now, self._work.sum
        if isinstance(current, Stages):
            self._follow(current).open_round(self._clock.read(now))
            current.rest = 0 if is_fixed else self._role.period
        if self.news:  # slow rounds have no deadline, and may stand still for as long as they like
            self._deadline.note_round(now)
        else:
            self._deadline.note_round((self._life.known, current.progress()))
        hop, _ = self._figure()
        self._wait = (
            self._role.round_wait if is_fixed else self._deadline.seconds(hop, self._gaps.show_loss)
        )

    def round_length(self, inbox: Inbox, pace: float) -> float:
        return inbox.lock_step(pace, self._wait)

    def _follow(self, stages: Stages) -> News:
        view = self._membership.view
        if self._news is None or self._news.stages is not stages:
            self._news = News(self._role, view, stages)
        elif self._news.view is not view:
            self._news.reroute(view)
        return self._news

    def _figure(self) -> Figure:
        news = self._news
        return self._transit.figure(news.routes.sources if news else self._membership.view.in_links)

"""Single measurements, each in a namespace of its own. The programs check every result."""

from itertools import pairwise
from statistics import fmean
from time import monotonic, sleep
from typing import NamedTuple

from benchmarks.filtered import delay, testbed
from benchmarks.filtered.packet_filter import Reading
from benchmarks.filtered.team import Starter, Team
from benchmarks.filtered.testbed import Conditions, Testbed
from benchmarks.filtered.timing import Timing

_SETTLING_SECONDS = 0.3


class _Watch(NamedTuple):
    first: Reading
    last: Reading
    # For each process, when each of its results came.
    timelines: list[list[float]]
    round_trip: float | None

    def timing(self, ends: list[float]) -> Timing:
        """The times from one end to the next, for those that end during the watch.

        What is still open as the watch ends counts with its time so far, if that is above the
        mean. Otherwise a call that is stuck would flatter its maker.
        """
        ends = [end for end in ends if end <= self.last.time]
        seconds = [end - previous for previous, end in pairwise(ends) if end > self.first.time]
        still_open = self.last.time - ends[-1]
        cut_short = still_open > max(seconds, default=0)
        if cut_short or still_open > fmean(seconds):
            seconds.append(still_open)
        # From the rate, since the watch begins and ends in the middle of a call.
        rate = (self.last.sent - self.first.sent) / (self.last.time - self.first.time)
        lost = _share_lost(self.first, self.last)
        return Timing(seconds, rate * fmean(seconds), lost, self.round_trip, cut_short)


def calls(start: Starter, conditions: Conditions, seconds: float) -> Timing:
    """Back-to-back calls. One ends when the last process has its answer."""
    watch = _watch(start, conditions, seconds)
    ends = [max(times) for times in zip(*watch.timelines, strict=False)]
    return watch.timing(ends)


def results(start: Starter, conditions: Conditions, seconds: float) -> Timing:
    """The times between a following agent's results, at the agent where they are longest."""
    watch = _watch(start, conditions, seconds)
    return max(map(watch.timing, watch.timelines), key=lambda timing: timing.mean)


def runs(start: Starter, conditions: Conditions, seconds: float) -> Timing:
    """Runs that stop, until the time is up. The one that has begun is finished.

    A run lasts from a common signal until the last agent has certified. Its packets are counted
    until all have left.
    """
    with testbed.opened(conditions) as bed:
        start(bed.team)
        round_trip = _round_trip(bed)
        if not conditions.delay:  # with one, warming up is lost in the waiting
            _run(bed.team, "warm-up")
        bed.impair()
        first = bed.filter.read()
        times: list[float] = []
        while not times or monotonic() < first.time + seconds:
            times.append(_run(bed.team, f"run-{len(times)}"))
        last = bed.filter.read()
    packets = (last.sent - first.sent) / len(times)
    return Timing(times, packets, _share_lost(first, last), round_trip)


def packets_after_kill(start: Starter, victim: object, seconds: float) -> int:
    with testbed.opened(Conditions()) as bed:
        _warm_up(bed, start)
        bed.team.kill(victim)
        first = bed.filter.read()
        sleep(seconds)
        last = bed.filter.read()
        bed.team.ask("times")  # fails if a survivor has ended, and was quiet for that reason
    return last.sent - first.sent


def whole_traffic(start: Starter, conditions: Conditions, seconds: float) -> Reading:
    """From before the programs start, until so long after their first result."""
    with testbed.opened(conditions) as bed:
        bed.impair()
        _warm_up(bed, start)
        sleep(seconds)
        return bed.filter.read()


def _watch(start: Starter, conditions: Conditions, seconds: float) -> _Watch:
    with testbed.opened(conditions) as bed:
        _warm_up(bed, start)
        round_trip = _round_trip(bed)
        bed.impair()
        first = bed.filter.read()
        sleep(seconds)
        last = bed.filter.read()
        return _Watch(first, last, bed.team.ask("times"), round_trip)


def _warm_up(bed: Testbed, start: Starter) -> None:
    start(bed.team)
    bed.team.hear()
    sleep(_SETTLING_SECONDS)


def _round_trip(bed: Testbed) -> float | None:
    return delay.round_trip(bed.team.namespace) if bed.conditions.delay else None


def _run(team: Team, name: str) -> float:
    team.ask(name)
    began = monotonic()
    certified_at: list[float] = team.ask("go")
    return max(certified_at) - began


def _share_lost(first: Reading, last: Reading) -> float:
    sent = last.sent - first.sent
    return 1 - (last.delivered - first.delivered) / sent if sent else 0

"""Back-to-back sums under real loss, beside Open MPI, Gloo and the release."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from benchmarks.bench import Bench
from benchmarks.filtered import agents, measurements, networks, peers
from benchmarks.filtered.comparison import time_versions
from benchmarks.filtered.losses import BurstyLoss, RandomLoss
from benchmarks.filtered.peers import GLOO, MPI, TUNED_MPI, Peer
from benchmarks.filtered.testbed import Conditions
from benchmarks.filtered.timing import Timing, record_cost, record_speedup
from benchmarks.versions import RELEASE, Version

_OUR_SECONDS = 3
_QUICK_SECONDS = 0.5
_MOST_FOR_GLOO = 5


@dataclass(frozen=True)
class Case:
    agents: int
    numbers: int
    conditions: Conditions
    peer_seconds: float
    # The targets: how many times faster than a rival, and at most how many times its time.
    speedups: Mapping[str, float] = field(default_factory=dict)
    costs: Mapping[str, float] = field(default_factory=dict)

    def __str__(self) -> str:
        return f"sum of {self.numbers:,} among {self.agents}, {self.conditions}"

    def takes(self, peer: str) -> bool:
        if peer == TUNED_MPI:
            return self.conditions.loss is not None
        return peer != GLOO or self.agents <= _MOST_FOR_GLOO


_LOSSLESS = Conditions()
_LOSSY = Conditions(RandomLoss(0.1))
_VERY_LOSSY = Conditions(RandomLoss(0.3))
_CASES = (
    Case(5, 1, _LOSSLESS, 1, {GLOO: 1}, costs={MPI: 4}),
    Case(5, 1, _LOSSY, 4, {MPI: 20, TUNED_MPI: 2}),
    Case(5, 1, Conditions(BurstyLoss()), 2),
    Case(5, 1, Conditions(delay=0.02), 2),
    Case(5, 4000, _LOSSLESS, 2, costs={GLOO: 1.5}),
    Case(5, 4000, _LOSSY, 3, {TUNED_MPI: 1}),
    Case(5, 1, _VERY_LOSSY, 8, {MPI: 50}),
    Case(20, 1, _LOSSLESS, 1, costs={MPI: 4}),
    Case(20, 1, _LOSSY, 5, {MPI: 20, TUNED_MPI: 2}),
    Case(20, 1, _VERY_LOSSY, 8, {MPI: 50}),
)


def section(bench: Bench) -> None:
    at_hand = peers.at_hand(bench)
    for turn, case in enumerate(bench.sized(_CASES, _CASES[:5])):
        if case.conditions.possible(bench):
            timings = _time_ours(bench, case, turn) | _time_peers(bench, case, at_hand)
            _record_ratios(bench, case, timings)


def _time_ours(bench: Bench, case: Case, turn: int) -> dict[str, Timing]:
    def measure(version: Version) -> Timing:
        start = agents.sums(version, networks.all_linked(case.agents), case.numbers)
        return measurements.calls(start, case.conditions, bench.sized(_OUR_SECONDS, _QUICK_SECONDS))

    return time_versions(bench, str(case), "call", measure, turn)


def _time_peers(bench: Bench, case: Case, at_hand: Mapping[str, Peer]) -> dict[str, Timing]:
    timings = {}
    seconds = bench.sized(case.peer_seconds, _QUICK_SECONDS)
    for name, peer in at_hand.items():
        if case.takes(name):
            start = peer(case.agents, case.numbers)
            timings[name] = measurements.calls(start, case.conditions, seconds)
            timings[name].record(bench, f"{case}: {name}", "call")
    return timings


def _record_ratios(bench: Bench, case: Case, timings: Mapping[str, Timing]) -> None:
    for rival in (RELEASE, MPI, TUNED_MPI, GLOO):
        if rival in case.costs:
            means = {name: timing.mean for name, timing in timings.items()}
            record_cost(bench, f"{case}: time", means, case.costs[rival], rival)
        else:
            record_speedup(bench, str(case), timings, rival, case.speedups.get(rival))

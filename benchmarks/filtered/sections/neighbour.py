"""What today's timing costs beside the release's: with a dead peer, slow links or busy cores."""

from collections.abc import Callable, Mapping

from benchmarks import versions
from benchmarks.bench import Bench
from benchmarks.filtered import agents, measurements, networks
from benchmarks.filtered.comparison import time_versions
from benchmarks.filtered.losses import RandomLoss
from benchmarks.filtered.networks import Network
from benchmarks.filtered.team import Starter
from benchmarks.filtered.testbed import Conditions
from benchmarks.filtered.timing import Timing, record_cost
from benchmarks.versions import Version

_MOST_COST = 1.15
_VICTIM = 2
# Each with the seconds for which it is measured.
_HARDSHIPS = (
    (Conditions(busy=True), 2),
    (Conditions(RandomLoss(0.1), delay=0.02), 3),
    (Conditions(delay=0.02), 2),
    (Conditions(delay=0.1), 3),
    (Conditions(RandomLoss(0.1), delay=0.1), 4),
)


def section(bench: Bench) -> None:
    _kill(bench, "following iteration", agents.followers, networks.paper5(), 0)
    _kill(bench, "iteration that stops", agents.long_run, networks.paper5(), 1)
    _kill(bench, "sums among 5", agents.sums, networks.all_linked(5), 2)
    for turn, (conditions, seconds) in enumerate(bench.sized(_HARDSHIPS, _HARDSHIPS[:2])):
        if conditions.possible(bench):
            _same_work(bench, conditions, bench.sized(seconds, 0.5), turn)


def _kill(
    bench: Bench,
    work: str,
    program: Callable[[Version, Network], Starter],
    network: Network,
    turn: int,
) -> None:
    seconds = bench.sized(10, 1)
    of = f"{work}, {seconds} s after a kill"
    packets = {}
    for version in versions.in_turn(versions.at_hand(bench), bench.repeat + turn):
        count = measurements.packets_after_kill(program(version, network), _VICTIM, seconds)
        packets[version.name] = bench.record(f"{of}: {version.name}, packets", count)
    record_cost(bench, f"{of}: packets", packets, 1)


def _same_work(bench: Bench, conditions: Conditions, seconds: float, turn: int) -> None:
    def iterate(version: Version) -> Timing:
        start = agents.stopping_runs(version, networks.paper5())
        return measurements.runs(start, conditions, seconds)

    def call(version: Version) -> Timing:
        return measurements.calls(agents.sums(version, networks.all_linked(5)), conditions, seconds)

    for of, unit, measure in (
        (f"iteration on paper5, {conditions}", "run", iterate),
        (f"sums among 5, {conditions}", "call", call),
    ):
        _record_costs(bench, of, time_versions(bench, of, unit, measure, turn))


def _record_costs(bench: Bench, of: str, timings: Mapping[str, Timing]) -> None:
    means = {name: timing.mean for name, timing in timings.items()}
    packets = {name: timing.packets for name, timing in timings.items()}
    record_cost(bench, f"{of}: time", means, _MOST_COST)
    record_cost(bench, f"{of}: packets", packets, _MOST_COST)

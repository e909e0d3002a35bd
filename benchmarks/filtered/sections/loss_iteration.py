"""The paper's iteration among five processes under real loss, beside the release."""

from benchmarks.bench import Bench
from benchmarks.filtered import agents, measurements, networks
from benchmarks.filtered.comparison import time_versions
from benchmarks.filtered.losses import RandomLoss
from benchmarks.filtered.testbed import Conditions
from benchmarks.filtered.timing import Timing, record_speedup
from benchmarks.versions import RELEASE, TODAY, Version


def section(bench: Bench) -> None:
    conditions = Conditions(RandomLoss(0.3))

    def measure(version: Version) -> Timing:
        seconds = bench.sized(4 if version == TODAY else 10, 0)
        start = agents.stopping_runs(version, networks.paper5())
        return measurements.runs(start, conditions, seconds)

    of = f"iteration on paper5, {conditions}"
    record_speedup(bench, of, time_versions(bench, of, "run", measure), RELEASE, 4)

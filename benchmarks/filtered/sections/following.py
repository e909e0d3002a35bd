"""The packets that a following network sends for each result, beside the release."""

from benchmarks.bench import Bench
from benchmarks.filtered import agents, measurements, networks
from benchmarks.filtered.comparison import time_versions
from benchmarks.filtered.testbed import Conditions
from benchmarks.filtered.timing import Timing, record_cost
from benchmarks.versions import Version


def section(bench: Bench) -> None:
    count, seconds = bench.sized((20, 3), (5, 1))

    def measure(version: Version) -> Timing:
        return time_results(version, count, Conditions(), seconds)

    of = f"{count} followers, tree"
    timings = time_versions(bench, of, "result", measure)
    packets = {name: timing.packets for name, timing in timings.items()}
    record_cost(bench, f"{of}: packets a result", packets, 1 / 3)


def time_results(version: Version, count: int, conditions: Conditions, seconds: float) -> Timing:
    network = networks.all_linked(count) | {"algorithm": "tree", "absent_after": 2}
    return measurements.results(agents.followers(version, network), conditions, seconds)

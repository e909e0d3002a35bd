"""One measurement of today's code and of the release, which take turns to go first."""

from collections.abc import Callable

from benchmarks import versions
from benchmarks.bench import Bench
from benchmarks.filtered.timing import Timing
from benchmarks.versions import Version


def time_versions(
    bench: Bench, of: str, unit: str, measure: Callable[[Version], Timing], turn: int = 0
) -> dict[str, Timing]:
    timings = {}
    for version in versions.in_turn(versions.at_hand(bench), bench.repeat + turn):
        timings[version.name] = measure(version)
        timings[version.name].record(bench, f"{of}: {version.name}", unit)
    return timings

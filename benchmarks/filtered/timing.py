"""What a measurement gives, and how it is recorded."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import ceil
from statistics import fmean

from benchmarks.bench import Bench
from benchmarks.versions import RELEASE, TODAY


@dataclass(frozen=True)
class Timing:
    # Of each call, run or result.
    seconds: list[float]
    # Of the whole network, for each of those.
    packets: float
    share_lost: float
    round_trip: float | None = None
    # Whether the longest of `seconds` was still open at the end. The mean is then too low.
    cut_short: bool = False

    @property
    def mean(self) -> float:
        return fmean(self.seconds)

    @property
    def percentile_99(self) -> float:
        """By nearest rank, so it is the longest of fewer than 100."""
        return sorted(self.seconds)[ceil(0.99 * len(self.seconds)) - 1]

    def record(self, bench: Bench, of: str, unit: str) -> None:
        bench.record(f"{of}, mean ms", 1000 * self.mean)
        bench.record(f"{of}, 99th percentile ms", 1000 * self.percentile_99)
        bench.record(f"{of}, {unit}s timed", len(self.seconds))
        if self.cut_short:
            bench.record(f"{of}, the longest {unit} was cut short", 1)
        bench.record(f"{of}, packets a {unit}", self.packets)
        if self.share_lost:
            bench.record(f"{of}, % of packets lost", 100 * self.share_lost)
        if self.round_trip:
            bench.record(f"{of}, round trip ms", 1000 * self.round_trip)


def record_speedup(
    bench: Bench, of: str, timings: Mapping[str, Timing], rival: str, least: float | None
) -> None:
    if rival in timings:
        target = f" (target ≥ {least:g})" if least else ""
        ratio = timings[rival].mean / timings[TODAY.name].mean
        bench.record(f"{of}: times faster than {rival}{target}", ratio)


def record_cost(
    bench: Bench, what: str, costs: Mapping[str, float], most: float, rival: str = RELEASE
) -> None:
    if rival in costs:
        label = f"{what}, today's over {rival}'s (target ≤ {most:.3g})"
        bench.record(label, costs[TODAY.name] / costs[rival])

"""How the time and the memory of a sum grow with its length, among five agents."""

from benchmarks import measures
from benchmarks.bench import Bench
from benchmarks.filtered import agents, measurements, networks
from benchmarks.filtered.testbed import Conditions
from benchmarks.versions import TODAY

_NETWORK = networks.all_linked(5)
_SHORT, _LONG = 4000, 40000


def section(bench: Bench) -> None:
    seconds, added = {}, {}
    for numbers in (_LONG, _SHORT) if bench.repeat % 2 else (_SHORT, _LONG):
        of = f"sum of {numbers:,} among 5"
        start = agents.sums(TODAY, _NETWORK, numbers)
        timing = measurements.calls(start, Conditions(), bench.sized(4, 0.5))
        timing.record(bench, of, "call")
        seconds[numbers] = timing.mean
        added[numbers] = bench.record(f"{of}, added MiB", _added_bytes(bench, numbers) / 2**20)
    for what, costs in (("time", seconds), ("added memory", added)):
        label = f"sum of {_LONG:,}: {what} over that of {_SHORT:,} (target ≤ 12)"
        bench.record(label, costs[_LONG] / costs[_SHORT])


def _added_bytes(bench: Bench, numbers: int) -> int:
    """At the agent that needs the most."""
    program = "-m", "benchmarks.programs.array_memory", numbers
    return max(map(int, measures.executed(bench.config(_NETWORK), [], *program)))

"""The example of gradient tracking, beside the same method in DISROPT, and under real loss."""

from benchmarks import measures, mpi
from benchmarks.bench import Bench
from benchmarks.filtered import agents, measurements, networks
from benchmarks.filtered.losses import RandomLoss
from benchmarks.filtered.testbed import Conditions
from benchmarks.programs.fitting import ITERATIONS

_PAIR: networks.Network = {"agents": [{"id": 1}, {"id": 2}], "links": [[1, 2], [2, 1]]}
_OF = f"gradient tracking, {ITERATIONS} iterations among"


def beside_the_peer(bench: Bench) -> None:
    """The peer busy-polls, so only the pair has a core for each of its ranks."""
    for network in (networks.paper5(), _PAIR):
        path, of = bench.config(network), f"{_OF} {len(network['agents'])}"
        lines = measures.executed(path, [], "-m", "benchmarks.programs.tracking", "once")
        ours = bench.record(f"{of}: ours, s", max(map(float, lines)))
        theirs = bench.record(f"{of}: DISROPT, s", mpi.gradient_tracking(bench, path))
        bench.record(f"{of}: times faster than DISROPT (target ≥ 1)", theirs / ours)


def under_loss(bench: Bench) -> None:
    conditions = Conditions(RandomLoss(0.1))
    timing = measurements.calls(agents.trackers(networks.paper5()), conditions, bench.sized(8, 2))
    timing.record(bench, f"{_OF} 5, {conditions}", "fit")

"""The time for each average of a running program: ours, DISROPT's push-sum and MPI's all-reduce."""

from pathlib import Path

from benchmarks import measures, mpi
from benchmarks.bench import Bench

_PROGRAM = Path(__file__).parent / "programs" / "averages.py"


def beside_the_peer(bench: Bench) -> None:
    for agents in bench.sized([5, 20], [3]):
        path = bench.network(agents, 0.5)
        for numbers, calls in bench.sized([(1, 300), (1000, 30)], [(1, 20), (1000, 3)]):
            ours = _seconds_an_average(path, numbers, calls, drop=0)
            theirs = mpi.push_sum(bench, path, numbers, bench.sized(3, 2)).seconds_an_average
            of = f"average of {numbers:,} among {agents}"
            for label, seconds in (
                ("ours", ours),
                ("ours at drop 0.3", _seconds_an_average(path, numbers, calls, drop=0.3)),
                ("push-sum", theirs),
                ("all-reduce", mpi.all_reduce(bench, path, numbers, calls).seconds_an_average),
            ):
                bench.record(f"{of}: {label}, ms", 1000 * seconds)
            bench.record(f"{of}: times faster than push-sum", theirs / ours)


def _seconds_an_average(path: Path, numbers: int, calls: int, drop: float) -> float:
    options = ["--drop", drop, "--timing", "fixed"]
    lines = measures.executed(path, options, _PROGRAM, numbers, calls)
    errors, times = zip(*(map(float, line.split()) for line in lines), strict=True)
    assert max(errors) <= 1e-9
    return float(max(times))

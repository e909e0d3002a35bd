"""Tree sums: their rounds beside the limit, and crowds of real processes."""

import resource
from pathlib import Path
from statistics import median

from agent import load_config
from benchmarks import measures
from benchmarks.bench import CONFIGS, Bench
from launcher import simulate
from launcher.configs.generate import Kind, generate
from launcher.study.spreading import Spreading

# With room to spare, for each of the most agents that a launch can have.
_MIB_AN_AGENT = 5.5


def rounds(bench: Bench) -> None:
    values = bench.data and bench.data / "intel-lab" / "temperatures.csv"
    motes = "intel-lab/connectivity.txt", "--values", values, "--largest-component"
    networks = {
        "paper5": (CONFIGS / "paper5.json", None),
        "paper50": (CONFIGS / "paper50.json", None),
        "Intel lab, links ≥ 0.1": (bench.imported(*motes, "--min-delivery", 0.1), None),
        "Intel lab, links ≥ 0.01": (bench.imported(*motes, "--min-delivery", 0.01), None),
        "case118, drop 0.3": (bench.imported("pglib/pglib_opf_case118_ieee.m"), 0.3),
        "ring of 50, drop 0.3": (bench.config(generate(Kind.RING, 50)), 0.3),
    }
    for name, (path, drop) in networks.items():
        if path:
            outcomes = [
                simulate(load_config(path, drop=drop, algorithm="tree", seed=seed))
                for seed in range(bench.sized(21, 1))
            ]
            assert len({(o.status, o.lower, o.upper) for o in outcomes}) == 1
            assert outcomes[0].status == "certified"
            bench.record(f"{name}: tree, rounds", median(o.rounds for o in outcomes))
            limit = Spreading(load_config(path, drop=drop)).limit()
            assert limit
            bench.record(f"{name}: the limit, rounds", limit)


def crowd(bench: Bench) -> None:
    agents = bench.sized(1000, 30)
    path, of = bench.network(agents, drop=0.3), f"{agents:,} processes"
    tree, iteration = (
        bench.record(
            f"{of}, {name}: s", measures.certified("run", path, "--algorithm", name).seconds
        )
        for name in ("tree", "robust")
    )
    bench.record(f"{of}: the tree's time over the iteration's", tree / iteration)


def most_processes(bench: Bench) -> None:
    """4,096, or as many as the free memory and the user's limit allow."""
    free_mib = int(Path("/proc/meminfo").read_text().split("MemAvailable:")[1].split()[0]) / 1024
    agents = min(bench.sized(4096, 40), int(free_mib / _MIB_AN_AGENT))
    if (allowed := resource.getrlimit(resource.RLIMIT_NPROC)[0]) != resource.RLIM_INFINITY:
        agents = min(agents, allowed * 3 // 4)
    path = bench.network(agents, drop=0.3, algorithm="tree")
    usage = measures.certified("run", path, watch=bench.sized(20, 0.2))
    bench.record(f"{agents:,} processes, tree: s", usage.seconds)
    bench.record(f"{agents:,} processes, tree: rounds", usage.output["rounds"])
    bench.record(f"{agents:,} processes, tree: PSS, GiB", usage.total_mib / 1024)

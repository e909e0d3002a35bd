"""Today's code beside the last release. A cost of 1.05 is 5% worse than then."""

import json
import socket
import subprocess
from collections.abc import Callable
from pathlib import Path
from statistics import median
from time import monotonic

from benchmarks import measures, versions
from benchmarks.bench import CONFIGS, Bench

# By public names alone, which both versions have.
_ROUNDS = """
import sys, time
from agent import load_config
from launcher import launch
marks, rounds = [], int(sys.argv[2])
note = lambda round, width: marks.append((time.monotonic(), round))
assert launch(load_config(sys.argv[1]), rounds=rounds, progress=note).status == "finished"
(start, first), *_, (end, last) = [mark for mark in marks if rounds / 10 <= mark[1] < rounds]
print((end - start) / (last - first))
"""


def side_by_side(bench: Bench) -> None:
    if not (released := versions.released(bench)):
        return
    agents, rounds, crowd = bench.sized((50, 150, 1000), (5, 3000, 50))
    dense, sparse = bench.network(agents, 0.5), bench.network(crowd, drop=0.3)
    alone, five = _lone_agent(bench), CONFIGS / "paper5.json"

    def compare(label: str, times: int, cost: Callable[[Path], float]) -> None:
        costs: dict[Path, list[float]] = {released.folder: [], measures.ROOT: []}
        for turn in range(bench.sized(times, 1)):
            for version in versions.in_turn(list(costs), turn):
                costs[version].append(cost(version))
        then, now = costs.values()
        bench.record(f"{label}: {released.name}", median(then))
        bench.record(f"{label}: today", median(now))
        bench.record(f"{label}: cost", median(b / a for a, b in zip(then, now, strict=True)))

    def seconds(*arguments: object) -> Callable[[Path], float]:
        return lambda version: measures.launcher(*arguments, version=version).seconds

    def round_milliseconds(version: Path) -> float:
        command = measures.python("-c", _ROUNDS, dense, rounds)
        return 1000 * float(subprocess.check_output(command, env=measures.environment(version)))

    def launched_mib(version: Path) -> float:
        usage = measures.launcher("run", dense, "--rounds", rounds // 2, watch=0.3, version=version)
        return usage.total_mib / agents

    compare("agent run, to its first result, s", 30, lambda v: _first_result(alone, v)[0])
    compare("launcher check, s", 10, seconds("check", five))
    compare("launcher run, 5 agents, s", 10, seconds("run", five))
    compare(f"a round of {agents} agents, ms", 2, round_milliseconds)
    compare("an agent on its own, resident MiB", 1, lambda v: _first_result(alone, v)[1])
    compare(f"PSS an agent of {agents}, launcher included, MiB", 1, launched_mib)
    compare(f"simulate {crowd:,}, s", 2, seconds("simulate", sparse))


def _lone_agent(bench: Bench) -> Path:
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    return bench.config({"agents": [{"id": 1, "address": address, "value": 7}]})


def _first_result(path: Path, version: Path) -> tuple[float, float]:
    """The seconds until a following agent prints, and its resident MiB then."""
    command = measures.python(
        "-m", "agent", "run", "--id=1", "--config", path, "--follow", "--json"
    )
    start, pipe, variables = monotonic(), subprocess.PIPE, measures.environment(version)
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, env=variables) as process:
        try:
            assert process.stdout and json.loads(process.stdout.readline())["estimate"] == 7
            seconds = monotonic() - start
            status = Path(f"/proc/{process.pid}/status").read_text()
        finally:
            process.kill()
    return seconds, int(status.split("VmRSS:")[1].split()[0]) / 1024

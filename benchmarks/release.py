"""Today's code beside the last release. A cost of 1.05 is 5% worse than then."""

import json
import socket
import subprocess
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from time import monotonic

from benchmarks import measures, tools, versions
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
    links, lines = bench.sized((30_000, 20_000), (3_000, 500))
    table, imported = tools.link_table(bench, links), bench.new_file(".json")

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
    compare(f"a round of {agents} agents, ms", 8, round_milliseconds)
    compare("an agent on its own, resident MiB", 1, lambda v: _first_result(alone, v)[1])
    compare(f"PSS an agent of {agents}, launcher included, MiB", 1, launched_mib)
    compare(f"simulate {crowd:,}, s", 2, seconds("simulate", sparse))
    compare(f"import {links:,} links, s", 3, seconds("import", table, "-o", imported, "--force"))
    compare(f"{lines:,} lines under --field, s", 3, lambda v: _reading_seconds(alone, lines, v))


def _lone_agent(bench: Bench) -> Path:
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    return bench.config({"agents": [{"id": 1, "address": address, "value": 7}]})


@contextmanager
def _following(path: Path, version: Path, *options: str) -> Iterator[subprocess.Popen[bytes]]:
    """A lone agent that has just printed its first result."""
    command = measures.python(
        "-m", "agent", "run", "--id=1", "--config", path, "--follow", "--json", *options
    )
    pipe, variables = subprocess.PIPE, measures.environment(version)
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, env=variables) as process:
        try:
            assert process.stdout and json.loads(process.stdout.readline())["estimate"] == 7
            yield process
        finally:
            process.kill()


def _first_result(path: Path, version: Path) -> tuple[float, float]:
    """The seconds until a following agent prints, and its resident MiB then."""
    start = monotonic()
    with _following(path, version) as process:
        seconds = monotonic() - start
        status = Path(f"/proc/{process.pid}/status").read_text()
    return seconds, int(status.split("VmRSS:")[1].split()[0]) / 1024


def _reading_seconds(path: Path, lines: int, version: Path) -> float:
    """Until a result shows the last of these lines, which alone has a reading of 100."""
    readings = [20 + line % 100 / 10 for line in range(lines - 1)] + [100]
    text = "".join(f"Humidity: 40% Temp: {reading}\n" for reading in readings)
    with _following(path, version, "--field=Temp") as process:
        assert process.stdin and process.stdout
        start = monotonic()
        process.stdin.write(text.encode())
        process.stdin.flush()
        assert any(json.loads(result)["estimate"] == 100 for result in process.stdout)
        return monotonic() - start

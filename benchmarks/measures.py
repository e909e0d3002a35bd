"""Single measurements. Each checks that what it timed gave the right result."""

import json
import os
import resource
import subprocess
import sys
from collections.abc import Collection
from fractions import Fraction
from pathlib import Path
from statistics import mean
from tempfile import TemporaryFile
from threading import Event, Thread
from time import monotonic
from typing import Any, NamedTuple

from agent.config.network import Config
from agent.config.planning import plan_all
from launcher.monitor.once import Run
from launcher.sources.local import LocalSource

ROOT = Path(__file__).parent.parent


class Usage(NamedTuple):
    seconds: float
    # The largest process's peak, and with `watch` the peak PSS of all processes together.
    resident_mib: float
    total_mib: float
    output: Any


def environment(version: Path = ROOT) -> dict[str, str]:
    """Has Python take `agent` and `launcher` from this folder, whatever is installed."""
    return os.environ | {"PYTHONPATH": str(version), "PYTHONSAFEPATH": "1"}


def python(*arguments: object) -> list[str]:
    return [sys.executable, *map(str, arguments)]


def launcher(*arguments: object, watch: float | None = None, version: Path = ROOT) -> Usage:
    """A whole command, under the usual limit of open files. `watch` is the sampling interval."""
    command = ["prlimit", "--nofile=1024", *python("-m", "launcher", *arguments, "--json")]
    with TemporaryFile() as output, TemporaryFile() as errors:
        start, total, done = monotonic(), [0.0], Event()
        process = subprocess.Popen(command, stdout=output, stderr=errors, env=environment(version))

        def sample() -> None:
            while watch and not done.wait(watch):
                total.append(_tree_mib(process.pid))

        Thread(target=sample, daemon=True).start()
        _, status, used = os.wait4(process.pid, 0)
        seconds = monotonic() - start
        done.set()
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        assert process.returncode == 0, (command, errors.read()[-2000:])
        return Usage(seconds, used.ru_maxrss / 1024, max(total), json.loads(output.read()))


def certified(
    command: str, path: Path, *options: object, watch: float | None = None, version: Path = ROOT
) -> Usage:
    usage = launcher(command, path, "--timeout", 600, *options, watch=watch, version=version)
    assert usage.output["lower"] <= true_mean(path) <= usage.output["upper"]
    return usage


def true_mean(path: Path, absent: Collection[object] = ()) -> Fraction:
    agents = json.loads(path.read_text())["agents"]
    return mean(Fraction(agent["value"]) for agent in agents if agent["id"] not in absent)


def rounds_a_second(config: Config, rounds: int, key: bytes | None) -> float:
    """The slope of one agent's progress reports, without the first tenth of the run."""
    marks: list[tuple[float, int]] = []
    source = LocalSource(config, plan_all(config, rounds), key)
    outcome = Run(source, lambda round, width: marks.append((monotonic(), round))).outcome()
    assert outcome.status == "finished" and not any(agent.missed for agent in outcome.agents)
    steady = [mark for mark in marks if rounds / 10 <= mark[1] < rounds]
    return (steady[-1][1] - steady[0][1]) / (steady[-1][0] - steady[0][0])


def cpu_microseconds_a_packet(config: Config, rounds: int) -> float:
    """The difference between a long and a short run, so that starting up cancels."""

    def spent(count: int) -> float:
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        source = LocalSource(config, plan_all(config, count), b"key")
        assert Run(source, None).outcome().status == "finished"
        return float(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before)

    return (spent(10 + rounds) - spent(10)) / (rounds * config.link_count) * 1e6


def _tree_mib(pid: int) -> float:
    try:
        own = Path(f"/proc/{pid}/smaps_rollup").read_text().split("Pss:")[1].split()[0]
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    except (OSError, IndexError):  # it has just ended
        return 0
    return int(own) / 1024 + sum(_tree_mib(int(child)) for child in children)


def executed(config: Path, options: list[object], *program: object) -> list[str]:
    """What a Python program prints under `launcher exec`, line by line and without the ids."""
    command = python("-m", "launcher", "exec", config, *options, "--", *python(*program))
    variables = {**environment(), "OMP_NUM_THREADS": "1"}
    output = subprocess.check_output(command, env=variables, text=True, timeout=900)
    return [line.partition(" ")[2] for line in output.splitlines()]

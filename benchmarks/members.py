"""Going on without the dead: how soon, at what risk of false alarms, and with half of all gone."""

import json
import os
import random
import signal
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from agent import load_config
from agent.config.planning import plan_all
from agent.protocol.graph.topology import components
from benchmarks import measures
from benchmarks.bench import Bench
from launcher.study.simulator import Lockstep
from launcher.study.weaknesses import critical

_ALGORITHMS = ("robust", "tree")
_PATIENCE = 300


class _Live:
    """The log of following agents, read as it grows. Every interval in it is checked."""

    def __init__(self, path: Path, log: IO[str]) -> None:
        self._path, self._log, self._rest = path, log, ""
        self._truths: dict[tuple[int, ...], Any] = {}
        self.ids = load_config(path).listed_ids
        self.pids: dict[int, int] = {}

    def lines(self, seconds: float) -> Iterator[dict[str, Any]]:
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            time.sleep(0.2)
            *whole, self._rest = (self._rest + self._log.read()).split("\n")
            for line in map(json.loads, whole):
                if "event" in line:
                    continue
                self.pids[line["id"]] = line["pid"]
                if line["lower"] is not None:
                    absent = tuple(line["absent"])
                    if absent not in self._truths:
                        self._truths[absent] = measures.true_mean(self._path, absent)
                    assert line["lower"] <= self._truths[absent] <= line["upper"]
                yield line

    def settled(self, absent: list[int]) -> float:
        """The time at which the last of the others first certified without these."""
        waiting, latest = set(self.ids) - set(absent), 0.0
        for line in self.lines(_PATIENCE):
            if line["id"] in waiting and (line["status"], line["absent"]) == ("certified", absent):
                waiting.remove(line["id"])
                latest = max(latest, line["time"])
                if not waiting:
                    return latest
        raise AssertionError(f"agents {waiting} did not certify without {absent}")


@contextmanager
def _following(bench: Bench, algorithm: str) -> Iterator[tuple[Path, _Live]]:
    path = bench.network(bench.sized(100, 8), drop=0.5, absent_after=2, algorithm=algorithm)
    log = bench.new_file(".jsonl")
    command = measures.python("-m", "launcher", "run", path, "--follow", "--json", "--log", log)
    quiet, variables = subprocess.DEVNULL, measures.environment()
    with subprocess.Popen(
        command, stdin=quiet, stdout=quiet, stderr=quiet, env=variables
    ) as launch:
        try:
            while not log.exists():
                assert launch.poll() is None, command
                time.sleep(0.1)
            with log.open() as file:
                live = _Live(path, file)
                live.settled([])
                yield path, live
        finally:
            launch.terminate()
    log.write_text("")  # it can be large


def recovery(bench: Bench) -> None:
    for algorithm in _ALGORITHMS:
        with _following(bench, algorithm) as (path, live):
            config = load_config(path)
            needed = critical(config.out_links).agents
            victim = next(int(config.ids[i]) for i in config.order if i not in needed)
            os.kill(live.pids[victim], signal.SIGKILL)
            killed = time.time()
            label = f"{len(live.ids)} followers, {algorithm}: from SIGKILL to all certified, s"
            bench.record(label, live.settled([victim]) - killed)


def calm(bench: Bench) -> None:
    seconds = bench.sized(600, 5)
    for algorithm in _ALGORITHMS:
        with _following(bench, algorithm) as (_, live):
            lines = wrongly_absent = 0
            for line in live.lines(seconds):
                lines += 1
                wrongly_absent += bool(line.get("absent"))
            of = f"{len(live.ids)} followers, {algorithm}, {seconds} calm s"
            bench.record(f"{of}: lines", lines)
            bench.record(f"{of}: lines with a false absence", wrongly_absent)


def half_killed(bench: Bench) -> None:
    """Simulated, in mid-run. Some survivors are cut off, so the quorum is set below half."""
    agents = bench.sized(1000, 40)
    dead = set(random.Random(0).sample(range(agents), agents // 2))
    for algorithm in _ALGORITHMS:
        path = bench.network(
            agents, drop=0.3, absent_after=2, quorum=agents // 3, algorithm=algorithm
        )
        config = load_config(path)
        living = [
            [] if i in dead else [j for j in links if j not in dead]
            for i, links in enumerate(config.out_links)
        ]
        members = set(components(living)[0])
        absent = tuple(config.ids[i] for i in config.order if i not in members)
        truth = measures.true_mean(path, set(absent))
        network, waiting = Lockstep(plan_all(config, period=0.05)), members.copy()
        for _ in range(5):
            network.step()
        for index in dead:
            network.kill(index)
        first, killed = network.round, network.now
        while waiting:
            assert network.round < 5000, f"{len(waiting)} members did not certify"
            for index, result in network.step().items():
                if (result.status, result.absent) == ("certified", absent):
                    assert result.as_dict()["lower"] <= truth <= result.as_dict()["upper"]
                    waiting.discard(index)
        of = f"half of {agents:,} killed, {algorithm}"
        bench.record(f"{of}: members left", len(members))
        bench.record(f"{of}: rounds until all certified", network.round - first)
        bench.record(f"{of}: simulated s", network.now - killed)

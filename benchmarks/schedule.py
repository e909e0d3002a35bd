"""A day in 96 steps: how many iterations and sums it takes, and its time under real loss."""

import subprocess
from math import cos, isclose, pi
from pathlib import Path
from random import Random
from statistics import median
from typing import Any

from agent import load_config
from agent.config.planning import plan_all
from agent.protocol.problems.schedule.timetable import Timetable
from benchmarks import measures
from benchmarks.bench import Bench
from benchmarks.filtered import agents, measurements, networks
from benchmarks.filtered.losses import RandomLoss
from benchmarks.filtered.testbed import Conditions
from launcher.study.simulator import Lockstep

_HOURS = [step / 4 for step in range(96)]


def counts(bench: Bench) -> None:
    """The most over several seeds, each of which draws other sizes, prices and weather."""
    most = {}
    for size, seeds in ((10, bench.sized(11, 1)), (100, bench.sized(3, 1))):
        found = [_searched(bench.config(_day(size, seed, curved=True))) for seed in range(seeds)]
        for name, target in (("iterations", 30), ("sums", 120)):
            numbers = [getattr(timetable, name) for timetable in found]
            of, aim = f"schedule, {size} agents: {name}", f" (target ≤ {target})" * (size == 10)
            bench.record(f"{of}, median", median(numbers))
            most[size, name] = bench.record(f"{of}, most{aim}", max(numbers))
    for name in ("iterations", "sums"):
        ratio = most[100, name] / most[10, name]
        bench.record(f"schedule: most {name}, 100 agents' over 10 agents' (target ≤ 1.5)", ratio)


def under_loss(bench: Bench) -> None:
    """All costs are linear or piecewise here, so that HiGHS has one linear program to solve."""
    day = _day(10, 0, curved=False)
    cost, central = _highs(bench.config(day))
    bench.record("schedule, 10 agents: central HiGHS, ms", 1000 * central)
    for conditions in (Conditions(), Conditions(RandomLoss(0.1))):
        timing = measurements.runs(agents.planners(day, cost), conditions, bench.sized(6, 0))
        timing.record(bench, f"schedule, 10 agents, {conditions}", "run")
        bench.record(f"schedule, 10 agents, {conditions}: time over HiGHS's", timing.mean / central)


def _searched(path: Path) -> Timetable:
    network = Lockstep(plan_all(load_config(path)))
    while not (results := network.step()):
        assert network.round < 10_000
    ((root, result),) = results.items()
    assert result.status == "certified" and isclose(result.cost or 0, _highs(path)[0], rel_tol=1e-6)
    answer = network.nodes[root].work.latest.answer
    assert answer and isinstance(answer.found, Timetable)
    return answer.found


def _highs(path: Path) -> tuple[float, float]:
    """The least cost, and the seconds of the solver alone."""
    command = measures.python("-m", "tests.days.central", path)
    cost, seconds = subprocess.check_output(command, env=measures.environment()).split()
    return float(cost), float(seconds)


def _day(size: int, seed: int, curved: bool) -> networks.Network:
    draw, entries = Random(seed), []
    for rank in range(size):
        keys = _agent(rank % 10, draw.uniform(0.7, 1.3), draw, curved)
        entries.append({"id": rank + 1, "address": networks.address(rank), **keys})
    horizon = {"steps": len(_HOURS), "step_hours": 0.25}
    return {"problem": "schedule", "horizon": horizon, "agents": entries, "links": "all"}


def _agent(place: int, size: float, draw: Random, curved: bool) -> dict[str, Any]:
    """Of ten: a diesel, a grid connection, two roofs, two batteries, a car and three loads."""
    if place == 0:
        points = {"points": [[0, 0], [30, 11], [60, 27], [100, 55]]}
        cost = {"c2": draw.uniform(0.001, 0.004), "c1": 0.3} if curved else points
        return {"max": 80 * size, "ramp": 30, "output": 20, "cost": cost}
    if place == 1:
        prices = [0.2 + 0.1 * _bump(hour, 8, 3) + 0.2 * _bump(hour, 19, 4) for hour in _HOURS]
        selling = {"min": -20 * size, "cost": {"c1": [price / 3 for price in prices]}}
        return {"units": [{"max": 40 * size, "cost": {"c1": prices}}, selling]}
    if place < 4:
        sun = [70 * size * _bump(hour, 12, 7) * draw.uniform(0.7, 1) for hour in _HOURS]
        return {"max": sun, "cost": {"c1": 0}}
    if place < 6:
        store = {"capacity": 100 * size, "level": 40 * size, "reserve": 10, "efficiency": 0.95}
        return {"min": -25, "max": 25, "storage": store | {"wear": 0.02 * (place - 4)}}
    if place == 6:
        store = {"capacity": 70, "level": 20 * size, "final": 60, "efficiency": 0.9}
        return {"min": -11, "max": 0, "storage": store}
    loads = [10 + 8 * _bump(hour, 8, 3) + 22 * _bump(hour, 19, 5) for hour in _HOURS]
    return {"demand": [size * load * draw.uniform(0.85, 1.15) for load in loads]}


def _bump(hour: float, peak: float, reach: float) -> float:
    return cos(pi / 2 * (hour - peak) / reach) if abs(hour - peak) < reach else 0

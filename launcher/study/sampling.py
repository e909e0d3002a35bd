"""Many simulated runs of one config, with seeds that count up from its own, on all cores."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, partial
from math import ceil
from statistics import median
from typing import TypeVar

from agent.config.network import Config
from agent.config.plan import Plan
from agent.config.planning import plan_all
from agent.errors import InputError
from agent.protocol.exact.mass import UNIT, Mass, unpack
from agent.results.result import Status
from agent.values import by_name
from launcher.study.cautions import caution_simulation
from launcher.study.pool import on_all_cores
from launcher.study.simulator import run_in_step
from launcher.study.truth import true_ratios

T = TypeVar("T")

MOST_RUNS = 1_000_000
_BEST_FIRST = ("certified", "feasible", "finished", "infeasible", "failed", "timeout")


@dataclass(frozen=True, slots=True)
class Statistics:
    # The worst of the runs' statuses, and how many ended in each.
    status: Status
    runs: int
    statuses: dict[Status, int]
    median_rounds: float
    p95_rounds: int
    worst_error: float | None


def statistics(
    config: Config, rounds: int | None, runs: int, tick: Callable[[], None]
) -> Statistics:
    caution_simulation(config)
    samples = list(_sample(_summary, config, rounds, runs, tick))
    statuses = Counter(status for status, _, _ in samples)
    counts = sorted(count for _, count, _ in samples)
    return Statistics(
        status=max(statuses, key=_BEST_FIRST.index),
        runs=runs,
        statuses=dict(statuses),
        median_rounds=median(counts),
        p95_rounds=counts[ceil(0.95 * runs) - 1],
        worst_error=max((error for _, _, error in samples if error is not None), default=None),
    )


def mean_square_errors(
    config: Config, rounds: int, runs: int, tick: Callable[[], None]
) -> list[float]:
    """For each round, the mean over runs of Σ (y − ratio × z)², for the first quantity."""
    if config.spec.drop_at == "network":  # the runs must have the loss that the prediction assumes
        config = config.with_settings(drop_at="receiver")
    totals = [0.0] * (rounds + 1)
    for errors in _sample(_square_errors, config, rounds, runs, tick):
        totals = [total + error for total, error in zip(totals, errors, strict=False)]
    return [total / runs for total in totals]


def _summary(config: Config, plans: list[Plan]) -> tuple[Status, int, float | None]:
    outcome = run_in_step(config, plans)
    truth = cache(partial(true_ratios, plans))  # of the members that each result names
    errors = [
        float(abs(Fraction(estimate) - ratio))
        for result in outcome.agents
        if result.estimate is not None and config.problem.is_ratio
        for estimate, ratio in zip(
            by_name(result.estimate).values(), truth(result.absent or ()), strict=True
        )
    ]
    return outcome.status, outcome.rounds, max(errors, default=None)


def _square_errors(config: Config, plans: list[Plan]) -> list[float]:
    top, bottom = true_ratios(plans)[0].as_integer_ratio()
    errors: Counter[int] = Counter()

    def observe(position: int, round: int, mass: Mass) -> None:
        (y,), z = unpack(mass, 1)
        errors[round] += (y - z * top // bottom) ** 2

    # A false alarm would start the iteration again, which the moments know nothing of.
    steady = [replace(plan, role=replace(plan.role, absent_after=None)) for plan in plans]
    run_in_step(config, steady, observe)
    return [errors[round] / UNIT**2 for round in sorted(errors)]


def _sample(
    measure: Callable[[Config, list[Plan]], T],
    config: Config,
    rounds: int | None,
    runs: int,
    tick: Callable[[], None],
) -> Iterator[T]:
    if not 0 < runs <= MOST_RUNS:
        raise InputError(f"--runs must be from 1 to {MOST_RUNS:,}, not {runs}")
    config.problem.check_installed()
    work = partial(_with_seed, measure, config, plan_all(config, rounds))
    seeds = range(config.spec.seed, config.spec.seed + runs)
    yield from on_all_cores(work, seeds, tick)


def _with_seed(
    measure: Callable[[Config, list[Plan]], T], config: Config, plans: list[Plan], seed: int
) -> T:
    return measure(config, [replace(plan, role=replace(plan.role, seed=seed)) for plan in plans])

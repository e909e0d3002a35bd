"""What the certificate costs in rounds, against an observer who sees every estimate."""

from dataclasses import replace
from statistics import median

from agent.config.network import Config, load_config
from agent.config.planning import plan_all
from agent.protocol.exact.mass import DUST, Mass, unpack
from benchmarks.bench import CONFIGS, Bench
from launcher.study.simulator import run_in_step
from launcher.study.truth import true_ratios


def rounds_needed(config: Config, seed: int = 0) -> tuple[int, int]:
    """The first round with every estimate within the tolerance, and the last of certification."""
    plans = [replace(plan, role=replace(plan.role, seed=seed)) for plan in plan_all(config)]
    truth = float(true_ratios(plans)[0])
    unsettled = set()

    def observe(position: int, round: int, mass: Mass) -> None:
        (y,), z = unpack(mass, 1)
        if z < DUST or abs(y / z - truth) > config.spec.tolerance:
            unsettled.add(round)

    certified = run_in_step(config, plans, observe).rounds
    return min(set(range(certified + 2)) - unsettled), certified


def overhead(config: Config, seeds: int) -> float:
    return median(last / first for first, last in (rounds_needed(config, s) for s in range(seeds)))


def rounds(bench: Bench) -> None:
    cases = [("paper5", drop, bench.sized(51, 3)) for drop in (0.01, 0.5, 0.9)]
    for name, drop, seeds in cases + bench.sized([("paper50", 0.9, 5)], []):
        label = f"{name} at drop {drop}: certifying round over the observer's"
        bench.record(label, overhead(load_config(CONFIGS / f"{name}.json", drop=drop), seeds))

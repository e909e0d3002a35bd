"""The right answer, worked out from all inputs in one place."""

from collections.abc import Collection
from fractions import Fraction

from agent.config.network import Config
from agent.config.plan import Plan
from agent.config.planning import plan_all
from agent.protocol.exact.mass import unpack
from agent.values import AgentId, by_name
from launcher.outcome.combining import Outcome


def true_ratios(plans: list[Plan], absent: Collection[AgentId] = ()) -> list[Fraction]:
    members = [plan for plan in plans if plan.id not in absent]
    bits, total = sum(1 << plan.role.index for plan in members), 0
    for plan in members:
        own, leader = plan.input, plan.role.leader
        if leader:
            own = own.with_share(leader.share(plan.role.index, bits))
        total += own.mass()
    ys, z = unpack(total, plans[0].input.quantities)
    return [Fraction(y, z) for y in ys]


def true_values(config: Config) -> dict[str, float]:
    """By name, of a problem that is a ratio. A single number has the empty name."""
    ratios = true_ratios(plan_all(config, rounds=1))
    return dict(zip(config.names or [""], map(float, ratios), strict=True))


def worst_error(outcome: Outcome, name: str, truth: float) -> float | None:
    estimates = (by_name(result.estimate).get(name) for result in outcome.agents)
    return max((abs(x - truth) for x in estimates if x is not None), default=None)


def against_the_truth(config: Config, outcome: Outcome) -> list[str]:
    """A line for each value of a plain run, whose agents cannot know how far off they are."""
    if config.spec.algorithm != "plain":
        return []
    return [
        f"the true {name or config.problem.subject} is {truth:.10g}, and the estimates are off by "
        f"up to {error:.3g}"
        for name, truth in true_values(config).items()
        if (error := worst_error(outcome, name, truth)) is not None
    ]

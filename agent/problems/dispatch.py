"""The paper's dispatch, in which every generator gives the same share of its range."""

from collections.abc import Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from agent import values
from agent.errors import InputError
from agent.problems.base import NUMBER_SCHEMA, Finding, Key, Keys, Problem
from agent.problems.costs import one_number
from agent.protocol.problems import Generator, Plant
from agent.protocol.problems.curves import Unit
from agent.protocol.problems.dispatch import steady_ratio
from agent.values import AgentId

if TYPE_CHECKING:
    from random import Random

LIMIT_KEYS = {
    "min": Key(one_number, 0, NUMBER_SCHEMA, "The least output, which may be negative."),
    "max": Key(one_number, 0, NUMBER_SCHEMA, "The greatest output."),
    "demand": Key(one_number, 0, NUMBER_SCHEMA, "The load at this agent."),
}


def units_of(keys: Keys) -> tuple[Unit, ...]:
    """An agent's generators. Without "units", it is one itself."""
    if keys.get("units") is None:
        return (Unit(keys["min"], keys["max"], keys.get("cost")),)
    return tuple(keys["units"])


def counted_fields(own: Generator | Plant) -> dict[str, Any]:
    """What a result says of the input that it counts."""
    least, most = own.limits
    return {"demand": float(Fraction(own.demand) + own.assigned), "min": least, "max": most}


class Sharing(Problem):
    """What the problems that share out a demand have in common."""

    has_demand = True
    number_keys = ("demand", "min", "max")
    input_hint = 'a demand, or {"max": 90}'

    def check_agent(self, keys: Keys) -> None:
        values.check_limits(keys["min"], keys["max"])

    def check_network(self, agents: Mapping[AgentId, Keys]) -> None:
        if all(unit.min == unit.max for keys in agents.values() for unit in units_of(keys)):
            raise InputError('no agent has capacity to share out: give one a "max" above its "min"')

    def kind_of(self, keys: Keys) -> str:
        produces = any(unit.min or unit.max for unit in units_of(keys))
        return "generator" if produces else "no generator"

    def example(self, index: int, draw: "Random") -> dict[str, Any]:
        # Each demand lies within its own agent's limits, so the total can always be met.
        limits = {"min": draw.randint(0, 20), "max": draw.randint(80, 150)}
        keys: dict[str, Any] = {**limits, "demand": draw.randint(30, 70)}
        # A cost is drawn for every problem, so that a seed gives all the same generators.
        price, rise = draw.randint(10, 30), draw.randint(1, 9)
        steps = [[0, 0], [50, 50 * price], [150, 150 * price + 100 * rise]]
        costs = [{"c2": rise / 100, "c1": price}, {"c1": price}, {"points": steps}]
        if "cost" in self.keys:
            keys["cost"] = costs[index % len(costs)]
        return keys


class Dispatch(Sharing):
    name = title = "dispatch"
    subject = "ratio"
    keys = LIMIT_KEYS
    is_ratio = True
    fields = ("setpoint", "demand", "min", "max")
    columns = ("setpoint", "lower", "upper")
    panels = ("trace", "setpoints")
    tiles = ("width", "supply")

    def first_input(self, keys: Keys, names: tuple[str, ...]) -> Generator:
        return Generator(keys["min"], keys["max"], keys["demand"])

    def updated(self, own: Generator, names: tuple[str, ...], change: object) -> Generator:
        generator: Generator = super().updated(own, names, change)
        values.check_limits(generator.min, generator.max)
        return generator

    def own_fields(self, finding: Finding, memory: dict[str, Any]) -> dict[str, Any]:
        return counted_fields(finding.counted) | self._setpoint(finding, memory)

    def _setpoint(self, finding: Finding, memory: dict[str, Any]) -> dict[str, Any]:
        """It remembers the ratio behind the last setpoint, across restarts and views."""
        counted, current = finding.counted, finding.current
        if finding.status == "tracking":
            ratio = steady_ratio(memory.get("ratio"), finding.bounds)
        elif finding.estimates:
            ratio = finding.estimates[0]
        else:
            return (
                {"setpoint": current.clamp(counted.min)} if finding.status == "infeasible" else {}
            )
        memory["ratio"] = ratio
        # The ratio belongs to the limits in the snapshot, but today's limits must hold.
        return {} if ratio is None else {"setpoint": current.clamp(counted.setpoint(ratio))}

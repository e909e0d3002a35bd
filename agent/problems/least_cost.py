"""Least-cost dispatch, in which the cheapest generators give first."""

from collections.abc import Mapping
from dataclasses import replace
from math import fsum
from typing import Any

from agent.errors import InputError, listing, refuse_unknown
from agent.problems.base import NUMBER_SCHEMA, Finding, Key, Keys
from agent.problems.costs import as_data, changed_unit, cost, cost_schema, named_number, units
from agent.problems.dispatch import LIMIT_KEYS, Sharing, counted_fields, units_of
from agent.protocol.problems import Plant
from agent.values import AgentId

_COST_SCHEMA = cost_schema(NUMBER_SCHEMA)
_UNIT_SCHEMA = {
    "type": "object",
    "properties": {"min": NUMBER_SCHEMA, "max": NUMBER_SCHEMA, "cost": _COST_SCHEMA},
    "additionalProperties": False,
}
_KEYS = LIMIT_KEYS | {
    "cost": Key(cost, None, _COST_SCHEMA, "What each output costs for one hour.", as_data),
    "units": Key(
        units,
        None,
        {"type": "array", "items": _UNIT_SCHEMA},
        "A list of generators, each with its own `min`, `max` and `cost`.",
        as_data,
    ),
}


class LeastCost(Sharing):
    name = "least-cost"
    title = "least-cost dispatch"
    subject = "price"
    keys = _KEYS
    nested_keys = ("cost", "units")
    fields = ("setpoint", "cost", "demand", "min", "max")
    columns = ("setpoint", "min", "max")
    panels = ("supply", "setpoints")
    tiles = ("cost", "supply")
    analysis_note = (
        "least-cost takes several tree sums, each of the tree's rounds. The rates and the "
        "predicted rounds are what the iteration would need for a proportional dispatch"
    )

    def check_agent(self, keys: Keys) -> None:
        super().check_agent(keys)
        if keys["units"] is not None and (keys["min"] or keys["max"] or keys["cost"]):
            raise InputError('has "units", so "min", "max" and "cost" belong in those: move them')

    def check_network(self, agents: Mapping[AgentId, Keys]) -> None:
        super().check_network(agents)
        for id, keys in agents.items():
            self.check_start(id, self.first_input(keys, ()))

    def check_start(self, id: AgentId, own: Plant) -> None:
        if fault := _missing_cost(own):
            who = f"agent {id}:" if own.listed else f"agent {id}"
            raise InputError(f"{who} {fault}: add one")

    def first_input(self, keys: Keys, names: tuple[str, ...]) -> Plant:
        return Plant(units_of(keys), keys["demand"], listed=keys["units"] is not None)

    def updated(self, own: Plant, names: tuple[str, ...], change: object) -> Plant:
        fields = dict(self.by_key(change))
        refuse_unknown(fields, self.number_keys + self.nested_keys)
        if not fields:
            raise InputError('names nothing: give a number, or fields as in {"demand": 40}')
        if "demand" in fields:
            own = replace(own, demand=named_number("demand", fields.pop("demand")))
        if "units" in fields:
            own = replace(own, units=units(fields.pop("units")), listed=True)
        if fields and own.listed:
            raise InputError(f'this agent has "units": give {listing(fields)} within that list')
        if fields:
            own = replace(own, units=(changed_unit(own.units[0], fields),))
        if fault := _missing_cost(own):
            raise InputError(f"{fault}: give one" if own.listed else f"it {fault}: give one")
        return own

    def merged(self, earlier: dict[str, Any], change: dict[str, Any]) -> dict[str, Any]:
        if "units" in change:  # they take the place of the one unit's own keys
            earlier = {key: item for key, item in earlier.items() if key == "demand"}
        return earlier | change

    def own_fields(self, finding: Finding, memory: dict[str, Any]) -> dict[str, Any]:
        allotment, plant = finding.answer and finding.answer.found, finding.current
        if not allotment:
            return counted_fields(finding.counted)
        outputs = plant.clamp(allotment.setpoints)
        return counted_fields(finding.counted) | {
            "setpoint": fsum(outputs),
            "setpoints": outputs if plant.listed else None,
            "cost": allotment.cost,
            "shortfall": allotment.shortfall,
        }


def _missing_cost(plant: Plant) -> str | None:
    """Which unit lacks the cost that it needs, in words."""
    for position, unit in enumerate(plant.units, 1):
        if unit.cost is None and unit.max > unit.min:
            fault = 'has a "max" above its "min", and no "cost"'
            return f"unit {position} {fault}" if plant.listed else fault
    return None

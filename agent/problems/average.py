"""The weighted average of one number, or of several named ones."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from agent import values
from agent.errors import InputError, listing, refuse_unknown
from agent.problems.base import NUMBER_SCHEMA, Key, Keys, Problem
from agent.protocol.problems import Reading
from agent.values import AgentId

if TYPE_CHECKING:
    from random import Random

_NAMED_SCHEMA = {"type": "object", "additionalProperties": NUMBER_SCHEMA, "minProperties": 1}
_KEYS = {
    "value": Key(
        values.reading,
        None,
        {"anyOf": [NUMBER_SCHEMA, _NAMED_SCHEMA]},
        'For an average: a number, or named numbers such as `{"volts": 230, "hertz": 50}`. '
        "All agents must use the same names.",
    ),
    "weight": Key(
        values.between(values.LEAST_WEIGHT, values.LARGEST, or_zero=True),
        1,
        {"type": "number", "minimum": 0},
        "The agent's weight in the average. One of weight 0 only relays, and needs no value.",
    ),
}


class Average(Problem):
    name = title = subject = "average"
    keys = _KEYS
    is_ratio = True
    relays_when_stale = True

    def check_network(self, agents: Mapping[AgentId, Keys]) -> None:
        if all(map(self.is_relay, agents.values())):
            raise InputError('every "weight" is 0, so there is no average: give one agent weight')

    def names_of(self, keys: Keys) -> tuple[str, ...] | None:
        if keys["value"] is None:
            return None
        return tuple(sorted(keys["value"])) if isinstance(keys["value"], dict) else ()

    def lacks_input(self, keys: Keys) -> bool:
        return keys["value"] is None and not self.is_relay(keys)

    def is_relay(self, keys: Keys) -> bool:
        return not keys["weight"]

    def example(self, index: int, draw: "Random") -> dict[str, Any]:
        return {"value": draw.randint(0, 100)}

    def first_input(self, keys: Keys, names: tuple[str, ...]) -> Reading:
        zeros = Reading((0,) * (len(names) or 1), keys["weight"])
        return zeros if keys["value"] is None else self.updated(zeros, names, keys["value"])

    def updated(self, own: Reading, names: tuple[str, ...], change: object) -> Reading:
        value = values.reading(change)
        if not isinstance(value, dict):
            if names:
                raise InputError(
                    f"this network averages {listing(names)}: give them as a JSON object"
                )
            return Reading((value,), own.weight)
        if not names:
            raise InputError("this network averages one number: give it without a name")
        refuse_unknown(value, dict.fromkeys(names))
        return Reading(tuple(map(value.get, names, own.values)), own.weight)

    def when_stale(self, own: Reading) -> Reading:
        return replace(own, weight=0)

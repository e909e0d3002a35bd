"""An agent's keys in a schedule."""

from typing import Any

from agent import values
from agent.problems.base import NUMBER_SCHEMA, Key
from agent.problems.costs import POINTS_SCHEMA
from agent.problems.schedule import assets


def _object(properties: dict[str, Any]) -> dict[str, Any]:
    return {"type": "object", "properties": properties, "additionalProperties": False}


_LIST = {"type": "array", "items": NUMBER_SCHEMA, "minItems": 1, "maxItems": assets.MOST_STEPS}
SERIES_SCHEMA = {"anyOf": [NUMBER_SCHEMA, _LIST]}
_SIZE = {"type": "number", "minimum": 0}
_PART = {"type": "number", "minimum": assets.LEAST_EFFICIENCY, "maximum": 1}
_COST = _object({**dict.fromkeys(("c2", "c1", "c0"), SERIES_SCHEMA), "points": POINTS_SCHEMA})
_STORAGE = _object(
    {
        **dict.fromkeys(("capacity", "reserve", "final", "wear"), _SIZE),
        "level": NUMBER_SCHEMA,
        "efficiency": {
            "anyOf": [_PART, {"type": "array", "items": _PART, "minItems": 2, "maxItems": 2}]
        },
    }
) | {"required": ["capacity", "level"]}


def _series(description: str) -> Key:
    return Key(assets.series, 0, SERIES_SCHEMA, description, assets.as_data)


UNIT_KEYS = {
    "min": _series("Schedule: it may be a list by step."),
    "max": _series("Schedule: it may be a list by step."),
    "cost": Key(assets.cost, None, _COST, "Schedule: each may be a list by step.", assets.as_data),
    "ramp": Key(assets.size, None, _SIZE, "Schedule: the most change of the output in an hour."),
    "output": Key(values.number, None, NUMBER_SCHEMA, "Schedule: the present output."),
    "storage": Key(assets.storage, None, _STORAGE, "Schedule: a battery.", assets.as_data),
}
_UNITS = {"type": "array", "items": _object({name: key.schema for name, key in UNIT_KEYS.items()})}
KEYS = UNIT_KEYS | {
    "demand": _series("Schedule: it may be a list by step."),
    "units": Key(assets.units, None, _UNITS, "Schedule: stores too.", assets.as_data),
}

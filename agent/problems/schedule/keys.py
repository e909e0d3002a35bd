"""An agent's keys in a schedule."""

from typing import Any

from agent import values
from agent.problems.base import NUMBER_SCHEMA, Key
from agent.problems.costs import cost_schema
from agent.problems.schedule import assets


def _object(properties: dict[str, Any]) -> dict[str, Any]:
    return {"type": "object", "properties": properties, "additionalProperties": False}


_LIST = {"type": "array", "items": NUMBER_SCHEMA, "minItems": 1, "maxItems": assets.MOST_STEPS}
SERIES_SCHEMA = {"anyOf": [NUMBER_SCHEMA, _LIST]}
_SIZE = {"type": "number", "minimum": 0}
_PART = {"type": "number", "minimum": assets.LEAST_EFFICIENCY, "maximum": 1}
_EFFICIENCY = {"anyOf": [_PART, {"type": "array", "items": _PART, "minItems": 2, "maxItems": 2}]}


def _described(schema: dict[str, Any], description: str, default: Any = None) -> dict[str, Any]:
    return schema | {"description": description} | ({} if default is None else {"default": default})


_STORAGE = _object(
    {
        "capacity": _described(_SIZE, "The most energy, as output times hours."),
        "level": _described(NUMBER_SCHEMA, "The energy now."),
        "reserve": _described(_SIZE, "The least energy at the end of any step.", default=0),
        "final": _described(_SIZE, "The least energy at the very end. It is `level` if unset."),
        "efficiency": _described(
            _EFFICIENCY, "That of each direction, or `[charging, discharging]`.", default=1
        ),
        "wear": _described(_SIZE, "The cost of each unit of energy that is given out.", default=0),
    }
) | {"required": ["capacity", "level"]}
_SERIES = Key(
    assets.series, 0, SERIES_SCHEMA, "In a schedule it may be a list by step.", assets.as_data
)

UNIT_KEYS = {
    "min": _SERIES,
    "max": _SERIES,
    "cost": Key(
        assets.cost,
        None,
        cost_schema(SERIES_SCHEMA),
        "In a schedule, each of its three terms may be a list by step.",
        assets.as_data,
    ),
    "ramp": Key(assets.size, None, _SIZE, "For a schedule: the most change of output in an hour."),
    "output": Key(
        values.number,
        None,
        NUMBER_SCHEMA,
        "For a schedule: the present output, from which the first step ramps.",
    ),
    "storage": Key(
        assets.storage,
        None,
        _STORAGE,
        "For a schedule: a store, such as a battery. A negative output charges it. It needs no "
        "`cost`.",
        assets.as_data,
    ),
}
_UNITS = {"type": "array", "items": _object({name: key.schema for name, key in UNIT_KEYS.items()})}
KEYS = UNIT_KEYS | {
    "demand": _SERIES,
    "units": Key(
        assets.units,
        None,
        _UNITS,
        "In a schedule, each may also have `ramp`, `output` and `storage`.",
        assets.as_data,
    ),
}

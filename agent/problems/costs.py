"""The rules for costs and units, wherever they come from: a config, an option or a live input."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from itertools import pairwise
from typing import Any

from agent import values
from agent.errors import InputError, refuse_unknown, shown
from agent.problems.base import NUMBER_SCHEMA
from agent.protocol.problems.curves import Cost, Piecewise, Quadratic, Unit, slope

MOST_UNITS = 1000
MOST_POINTS = 1000
_POINT_SCHEMA = {"type": "array", "items": NUMBER_SCHEMA, "minItems": 2, "maxItems": 2}
_POINTS_SCHEMA = {
    "type": "array",
    "items": _POINT_SCHEMA,
    "minItems": 2,
    "description": "In place of those three: points `[output, cost]` that rise in output. The "
    "cost runs straight between them, and straight on beyond them. The curve must be convex.",
}
_TERMS = {
    "c2": "The cost of an output x is c2 x² + c1 x + c0. This term must not be negative.",
    "c1": "The cost of each unit of output.",
    "c0": "The cost at no output.",
}
_FOR_SCHEDULES = 'set "problem": "schedule"'
# Published curves are rounded, and dent by about a tenth of this.
_DENT = Fraction(1, 10_000)
_FORMS = 'write {"c2": 0.004, "c1": 5.3, "c0": 500}, or {"points": [[0, 0], [40, 400]]}'


def cost_schema(term: Mapping[str, Any]) -> dict[str, Any]:
    """The JSON Schema of a cost, given that of one of its three terms."""
    terms = {name: {**term, "default": 0, "description": text} for name, text in _TERMS.items()}
    properties = {**terms, "points": _POINTS_SCHEMA}
    return {"type": "object", "properties": properties, "additionalProperties": False}


def cost(data: object) -> Cost:
    if isinstance(data, Quadratic | Piecewise):
        return data
    if not isinstance(data, Mapping):
        raise InputError(f"{shown(data)} is no cost: {_FORMS}")
    if any(str(key)[:1] == "c" and str(key)[1:].isdigit() and key > "c2" for key in data):
        raise InputError(f"a cost may be quadratic at most, not cubic or higher: {_FORMS}")
    refuse_unknown(data, ["c2", "c1", "c0", "points"])
    if "points" in data:
        if len(data) > 1:
            raise InputError(f"has both points and coefficients: {_FORMS}")
        return _piecewise(data["points"])
    curve = Quadratic(**{key: named_number(key, data[key]) for key in data})
    if curve.c2 < 0:
        raise InputError(f"c2 is {curve.c2}, so the curve is concave: least cost needs c2 ≥ 0")
    return curve


def units(data: object) -> tuple[Unit, ...]:
    if not isinstance(data, list | tuple) or len(data) > MOST_UNITS:
        raise InputError(f'must be a list of up to {MOST_UNITS:,} {{"min", "max", "cost"}}')
    made = []
    for position, fields in enumerate(data, 1):
        try:
            made.append(fields if isinstance(fields, Unit) else changed_unit(Unit(), fields))
        except InputError as error:
            raise InputError(f"unit {position}: {error}") from None
    return tuple(made)


def changed_unit(unit: Unit, change: object) -> Unit:
    if not isinstance(change, Mapping):
        raise InputError(f'must be an object with "min", "max" and "cost", not {shown(change)}')
    for key in ("ramp", "output", "storage"):
        if key in change:
            raise InputError(f"{key} has no meaning in least-cost: remove it, or {_FOR_SCHEDULES}")
    refuse_unknown(change, ["min", "max", "cost"])
    least, most = (named_number(key, change.get(key, getattr(unit, key))) for key in ("min", "max"))
    values.check_limits(least, most)
    try:
        return Unit(least, most, unit.cost if change.get("cost") is None else cost(change["cost"]))
    except InputError as error:
        raise InputError(f"cost: {error}") from None


def as_data(item: Cost | Unit | tuple[Unit, ...]) -> Any:
    """As a config has it."""
    if isinstance(item, tuple):
        return list(map(as_data, item))
    if isinstance(item, Unit):
        limits = {"min": item.min, "max": item.max}
        return limits | ({"cost": as_data(item.cost)} if item.cost else {})
    if isinstance(item, Piecewise):
        return {"points": list(map(list, item.points))}
    return {"c2": item.c2, "c1": item.c1, "c0": item.c0}


def one_number(value: object) -> float:
    """Where a schedule would take a list."""
    if isinstance(value, list | tuple):
        raise InputError(f"must be a number, not a list: for one in each step, {_FOR_SCHEDULES}")
    return values.number(value)


def named_number(name: str, value: object, check: Callable[[object], float] = one_number) -> float:
    try:
        return check(value)
    except InputError as error:
        raise InputError(f"{name} {error}") from None


def _piecewise(data: object) -> Piecewise:
    if not (
        isinstance(data, list | tuple)
        and 2 <= len(data) <= MOST_POINTS
        and all(isinstance(point, list | tuple) and len(point) == 2 for point in data)
    ):
        raise InputError(f"points must be 2 to {MOST_POINTS:,} pairs [output, cost]")
    points = tuple(
        (named_number("an output", x, values.number), named_number("a cost", y, values.number))
        for x, y in data
    )
    for (before, _), (output, _) in pairwise(points):
        if output - before < values.LEAST_WEIGHT * 0.999:
            raise InputError(
                f"points must rise in output, but {output} follows {before}: sort them"
            )
    slopes = [slope(*ends) for ends in pairwise((Fraction(x), Fraction(y)) for x, y in points)]
    steepest = slopes[0]
    for (output, _), rise in zip(points, slopes, strict=False):
        if steepest - rise > _DENT * abs(steepest):
            raise InputError(
                f"the curve is dented: at output {output}, its slope falls from "
                f"{float(steepest):.6g} to {float(rise):.6g}. Least cost needs a convex curve"
            )
        steepest = max(steepest, rise)
    return Piecewise(points)

"""From generators, whatever file they stood in, to the agents of a dispatch."""

from collections.abc import Mapping
from decimal import Decimal
from itertools import pairwise
from typing import Any, NamedTuple

from agent.errors import InputError
from agent.problems.costs import cost as check_cost
from agent.values import LARGEST
from launcher.importers.draft import Draft


class Unit(NamedTuple):
    name: str  # for messages, with its place in the file
    least: Decimal
    most: Decimal
    cost: dict[str, Any] | None  # as in a config


def plain(value: Decimal) -> float:
    return int(value) if value == value.to_integral_value() else float(value)


def set_dispatch(
    draft: Draft, units: Mapping[str, list[Unit]], demands: Mapping[str, Decimal]
) -> None:
    costs = draft.choices.costs
    draft.settings["problem"] = "least-cost" if costs else "dispatch"
    every = [unit for own in units.values() for unit in own]
    for unit in every:
        _check(unit, draft)
    demand = sum(map(abs, demands.values()), abs(Decimal(draft.choices.demand or 0)))
    ceiling = _ceiling(every, demand, draft)
    for id, fields in draft.agents.items():
        own = [
            unit._replace(least=max(unit.least, -ceiling), most=min(unit.most, ceiling))
            for unit in units.get(id, [])
        ]
        if costs and len(own) > 1:
            fields["units"] = [_fields(unit) for unit in own]
        elif own:
            least = sum((unit.least for unit in own), Decimal(0))
            most = sum((unit.most for unit in own), Decimal(0))
            fields.update(_fields(own[0]._replace(least=least, most=most)))
        if demands.get(id):
            fields["demand"] = plain(demands[id])


def _fields(unit: Unit) -> dict[str, Any]:
    limits = {"min": unit.least, "max": unit.most}
    fields: dict[str, Any] = {key: plain(value) for key, value in limits.items() if value}
    cost = {key: value for key, value in (unit.cost or {}).items() if value}
    if cost or (unit.cost and unit.most > unit.least):
        fields["cost"] = cost or {"c1": 0}
    return fields


def _check(unit: Unit, draft: Draft) -> None:
    if unit.most < unit.least or unit.least > LARGEST or unit.most < -LARGEST:
        raise draft.error(f"{unit.name}: PMAX is below PMIN, or out of range: swap or correct them")
    if not draft.choices.costs:
        if _unlimited(unit):
            raise draft.error(
                f"{unit.name} has Inf as a limit, and a dispatch shares in proportion to the "
                "ranges: write its real limit, or add --costs, where Inf is valid"
            )
        return
    if not unit.cost and unit.most > unit.least:
        raise draft.error(f"{unit.name} has no cost: give it one, or leave out --costs")
    try:
        if unit.cost:
            check_cost(unit.cost)
    except InputError as error:
        raise draft.error(f"{unit.name}: its cost: {error}") from None


def _unlimited(unit: Unit) -> bool:
    return unit.least.is_infinite() or unit.most.is_infinite()


def _ceiling(units: list[Unit], demand: Decimal, draft: Draft) -> Decimal:
    """A finite stand-in for Inf that changes neither the least cost nor the price.

    Let `scale` exceed the demand and all finite limits together. A unit that went beyond it would
    oversupply the network, unless another went as far the other way. So the price lies between
    the unlimited units' marginal costs at -scale and +scale, which bounds each quadratic one.
    Straight ones go beyond only at a tie, where one's surplus can be taken off another's deficit
    for free, until those left beyond merely balance the rest.
    """
    unlimited = [unit for unit in units if _unlimited(unit)]
    if not unlimited:
        return Decimal("Inf")
    finite = [abs(x) for unit in units for x in (unit.least, unit.most) if x.is_finite()]
    corners = [
        abs(Decimal(x)) for unit in unlimited for x, _ in (unit.cost or {}).get("points", [])
    ]
    scale = 1 + demand + sum(finite) + max(corners, default=0)
    bound = scale
    sellers = [unit for unit in unlimited if unit.most.is_infinite()]
    buyers = [unit for unit in unlimited if unit.least.is_infinite()]
    if sellers and buyers and len(unlimited) > 1:
        seller = min(sellers, key=lambda unit: _marginal(unit, Decimal("Inf")))
        buyer = max(buyers, key=lambda unit: _marginal(unit, Decimal("-Inf")))
        if _marginal(seller, Decimal("Inf")) < _marginal(buyer, Decimal("-Inf")):
            raise draft.error(
                f"{seller.name} sells without limit for less than another unit pays without "
                f"limit ({buyer.name}), so no dispatch costs least: write their real limits"
            )
        price = max(abs(_marginal(unit, x)) for unit in unlimited for x in (-scale, scale))
        bound *= len(unlimited) + 1
        for cost in (unit.cost or {} for unit in unlimited):
            if cost.get("c2"):
                bound += (price + abs(Decimal(cost.get("c1", 0)))) / Decimal(2 * cost["c2"])
    # A round number, at least ten times the bound, so that the demand has room to grow.
    ceiling = Decimal(10) ** (bound.adjusted() + 2)
    for unit in unlimited:
        if ceiling > LARGEST:
            raise draft.error(
                f"{unit.name}: no limit up to 1e18 can stand for Inf: write a real one"
            )
        draft.say(
            f"{unit.name} has Inf as a limit: wrote {plain(ceiling):,} in its place, which is more "
            "than this demand can need, and so changes neither price nor cost. Raise it if live "
            "inputs will make the demand more than ten times as large"
        )
    return ceiling


def _marginal(unit: Unit, output: Decimal) -> Decimal:
    """The cost's slope at an output beyond all its points."""
    cost = unit.cost or {}
    if points := cost.get("points"):
        exact = [(Decimal(str(x)), Decimal(str(y))) for x, y in points]
        slopes = [(y1 - y0) / (x1 - x0) for (x0, y0), (x1, y1) in pairwise(exact)]
        return slopes[-1 if output > 0 else 0]
    c2, c1 = (Decimal(str(cost.get(key, 0))) for key in ("c2", "c1"))
    return c1 + 2 * c2 * output if c2 else c1

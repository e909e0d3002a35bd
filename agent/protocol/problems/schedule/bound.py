"""The certificate: a bound below the cost of every schedule, in exact arithmetic.

Put a price on each equation: on the balance of each step, which all agents share, and on a unit's
own ramps and levels. A schedule meets all equations, so adding the priced terms leaves its cost as
it is. Without the equations, each output, change and level has only its two limits, and the least
of the whole is found term by term. That holds for any prices, however they were found.

Without the costs, every schedule gives 0. So a bound above 0 then proves that there is none.

A limit such as 32.6 has no exact float. A day that has just one schedule in decimals may then have
none in floats, and any bound would be true of it. So each priced term is lowered by what the
rounding of the user's numbers could change in it, and the bound holds for the day as written.
"""

from collections.abc import Sequence
from fractions import Fraction
from math import inf
from typing import NamedTuple

from agent.protocol.problems.curves import Cost, Quadratic
from agent.protocol.problems.schedule.assets import Asset, Horizon
from agent.protocol.problems.schedule.corridor import Corridor
from agent.protocol.problems.schedule.site import Site

_ZERO = Fraction(0)
# As a part of a number: a few roundings.
_DOUBT = Fraction(1, 2**50)


class Prices(NamedTuple):
    """By step, for an hour. Those of equations that the unit does not have are ignored."""

    balance: Sequence[float]
    ramps: Sequence[float]
    levels: Sequence[float]


class Spare(NamedTuple):
    """In one step: all maxima less the demand, and the demand less all minima."""

    up: Fraction
    down: Fraction


def worth(prices: Sequence[float], demands: Sequence[Fraction], horizon: Horizon) -> Fraction:
    """The part of the bound that is an agent's demand's."""
    terms = (Fraction(price) * demand for price, demand in zip(prices, demands, strict=True))
    return sum(map(_lowered, terms), _ZERO) * Fraction(horizon.step_hours)


class UnitBound:
    """One unit's part of the bound."""

    def __init__(
        self, asset: Asset, horizon: Horizon, corridor: Corridor, spares: Sequence[Spare]
    ) -> None:
        self._asset, self._corridor = asset, corridor
        self._hours = Fraction(horizon.step_hours)
        self._ranges = [
            _range(_reach(asset, horizon, step), spare) for step, spare in enumerate(spares)
        ]

    def at(self, prices: Prices, with_costs: bool) -> Fraction:
        asset, corridor = self._asset, self._corridor
        limited = zip(prices.ramps, corridor.ramps, strict=True)
        ramps = [Fraction(price) if ramp < inf else _ZERO for price, ramp in limited] + [_ZERO]
        levels = [*map(Fraction, prices.levels), _ZERO]
        total = _lowered(ramps[0] * Fraction(asset.output or 0))
        total += _lowered(-sum(map(abs, ramps)) * Fraction(asset.ramp or 0) * self._hours)
        for step, balance in enumerate(prices.balance):
            price = Fraction(balance) + ramps[step] - ramps[step + 1]
            total += self._of_output(step, price, levels[step], with_costs)
            if asset.storage:
                total += self._of_level(step, levels[step + 1] - levels[step])
        return total * self._hours

    def _of_output(
        self, step: int, price: Fraction, level_price: Fraction, with_costs: bool
    ) -> Fraction:
        asset, (least, most) = self._asset, self._ranges[step]
        cost = asset.cost_in(step) if with_costs else Quadratic()
        if not asset.storage:
            return _least(cost, price, least, most)
        # A store either charges or discharges, and each has a price of its own.
        sides = []
        if least < 0:
            own = price - level_price * asset.storage.drain(Fraction(-1))
            sides.append(_least(cost, own, least, min(most, _ZERO)))
        if most >= 0:
            own = price + level_price * asset.storage.drain(Fraction(1))
            own -= asset.wear_at(Fraction(with_costs))
            sides.append(_least(cost, own, max(least, _ZERO), most))
        return min(sides)

    def _of_level(self, step: int, price: Fraction) -> Fraction:
        assert self._asset.storage
        limits = self._corridor.floors if price > 0 else self._corridor.ceilings
        limit, level = Fraction(limits[step]), Fraction(self._asset.storage.level)
        return (_lowered(price * limit) + _lowered(-price * level)) / self._hours


def spares_of(site: Site) -> list[Spare]:
    """An agent's part of each step's."""
    spares = []
    for step, demand in enumerate(site.demands()):
        reaches = [_reach(unit, site.horizon, step) for unit in site.units]
        up, down = sum(most for _, most in reaches) - demand, demand - sum(x for x, _ in reaches)
        spares.append(Spare(up, down))
    return spares


def _reach(asset: Asset, horizon: Horizon, step: int) -> tuple[Fraction, Fraction]:
    """The unit's limits, as far as its present output and level let it go to them."""
    least, most = map(Fraction, asset.limits_in(step))
    if (store := asset.storage) and not step:
        room = max(Fraction(store.capacity) - Fraction(store.level), _ZERO)
        fills_it = room / Fraction(horizon.step_hours) / store.drain(Fraction(-1))
        least = min(max(least, fills_it), most)
    if asset.ramp is None or asset.output is None:
        return least, most
    output = Fraction(asset.output)
    change = Fraction(asset.ramp) * Fraction(horizon.step_hours) * (step + 1)
    return min(max(least, output - change), most), max(min(most, output + change), least)


def _range(reach: tuple[Fraction, Fraction], spare: Spare) -> tuple[Fraction, Fraction]:
    """Narrowed to what the others can make up for."""
    least, most = reach
    if min(spare) < 0:
        return least, most
    return max(least, most - spare.up), min(most, least + spare.down)


def _least(cost: Cost, price: Fraction, least: Fraction, most: Fraction) -> Fraction:
    output = cost.best_output(price, least, most)
    return cost.at(output) + _lowered(-price * output)


def _lowered(term: Fraction) -> Fraction:
    return term - _DOUBT * abs(term)

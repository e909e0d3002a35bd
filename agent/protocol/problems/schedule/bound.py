"""The certificate: a bound below the cost of every schedule, in exact arithmetic.

Put a price on each equation: on the balance of each step, which all agents share, and on a unit's
own ramps and levels. A schedule meets all equations, so adding the priced terms leaves its cost as
it is. Without the equations, each output, change and level has only its two limits, and the least
of the whole is found term by term. That holds for any prices, however they were found.

Without the costs, every schedule gives 0. So a bound above 0 then proves that there is none.
"""

from collections.abc import Sequence
from fractions import Fraction
from math import inf
from typing import NamedTuple

from agent.protocol.problems.curves import Cost, Quadratic
from agent.protocol.problems.schedule.assets import Asset, Horizon
from agent.protocol.problems.schedule.corridor import Corridor

_ZERO = Fraction(0)


class Prices(NamedTuple):
    """By step, for an hour. Those of equations that the unit does not have are ignored."""

    balance: Sequence[float]
    ramps: Sequence[float]
    levels: Sequence[float]


class Spare(NamedTuple):
    """In one step: all maxima less the demand, and the demand less all minima."""

    up: Fraction
    down: Fraction


class UnitBound:
    """One unit's part of the bound. The agent adds what its demand is worth."""

    def __init__(
        self, asset: Asset, horizon: Horizon, corridor: Corridor, spares: Sequence[Spare]
    ) -> None:
        self._asset, self._corridor = asset, corridor
        self._hours = Fraction(horizon.step_hours)
        self._ranges = [_range(asset, step, spare) for step, spare in enumerate(spares)]

    def at(self, prices: Prices, with_costs: bool) -> Fraction:
        asset, corridor = self._asset, self._corridor
        limited = zip(prices.ramps, corridor.ramps, strict=True)
        ramps = [Fraction(price) if ramp < inf else _ZERO for price, ramp in limited] + [_ZERO]
        levels = [*map(Fraction, prices.levels), _ZERO]
        total = ramps[0] * Fraction(asset.output or 0)
        total -= sum(map(abs, ramps)) * Fraction(asset.ramp or 0) * self._hours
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
            worth = price - level_price * asset.storage.drain(Fraction(-1))
            sides.append(_least(cost, worth, least, min(most, _ZERO)))
        if most >= 0:
            worth = price + level_price * asset.storage.drain(Fraction(1))
            worth -= asset.wear_at(Fraction(with_costs))
            sides.append(_least(cost, worth, max(least, _ZERO), most))
        return min(sides)

    def _of_level(self, step: int, price: Fraction) -> Fraction:
        assert self._asset.storage
        limits = self._corridor.floors if price > 0 else self._corridor.ceilings
        return price * (Fraction(limits[step]) - Fraction(self._asset.storage.level)) / self._hours


def _range(asset: Asset, step: int, spare: Spare) -> tuple[Fraction, Fraction]:
    """The unit's limits, narrowed to what the others can make up for."""
    least, most = map(Fraction, asset.limits_in(step))
    if min(spare) < 0:
        return least, most
    return max(least, most - spare.up), min(most, least + spare.down)


def _least(cost: Cost, price: Fraction, least: Fraction, most: Fraction) -> Fraction:
    output = cost.best_output(price, least, most)
    return cost.at(output) - price * output

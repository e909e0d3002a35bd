"""What counts as small in one search. Nothing here depends on the units of power or of money."""

from math import floor, inf, log10

import numpy as np

from agent.protocol.problems.schedule.assets import Horizon
from agent.protocol.problems.schedule.messages import Begin, Goal, Narrowing, Totals
from agent.protocol.problems.schedule.model import Array

# Outputs meet every constraint within this part of the flows, and so of the largest limit.
_SLACK = 1e-9
# A limit such as 1e9, which stands for none, must not take the start too far away.
_FARTHEST_START = 1e3
# A day that costs next to nothing is measured against this part of the cheapest supply.
_LEAST_GROSS = 1e-6
_LEAST_IMBALANCE = 1e-3
# The made-up wear uses up this part of the tolerance at most.
_WEAR = 1 / 20
_LOOSEST_WEAR = 1e-5
_PRICE_DIGITS = 9


class Scales:
    def __init__(self, totals: Totals, horizon: Horizon, tolerance: float) -> None:
        self._totals, self._horizon, self.tolerance = totals, horizon, tolerance
        load = float(totals.load.max()) or totals.smallest_unit
        self._base = min(load, totals.largest_unit or load) if load < inf else 1.0
        # The greatest output that was last seen, or else the load.
        self.size = self._base
        lowest = min(totals.lowest_slope, totals.lowest_curvature * self._base)
        self._lowest_price = lowest if lowest < inf else 1.0
        highest = totals.highest_slope + totals.highest_curvature * self._base
        self._highest_price = highest or 1.0

    def begin(self, goal: Goal, narrowing: Narrowing) -> Begin:
        totals = self._totals
        margin = min(_FARTHEST_START * self._base, totals.largest_unit or self._base)
        price = 1.0 if goal == Goal.NEAREST else self._highest_price
        room = 2 * float((totals.load + totals.reach).max()) or 1.0
        wear = self.wear(price * self._base)
        return Begin(goal, narrowing, margin, price * margin, room, wear, self.size)

    def see_flow(self, flow: float) -> None:
        self.size = max(self._base, min(flow, self._totals.largest_unit))

    @property
    def slack(self) -> float:
        return _SLACK * self.size

    @property
    def fine_slack(self) -> float:
        """In a step's output, what could add up to a part of `slack` in a level."""
        return self.slack / 8 / max(self._horizon.step_hours, 1)

    @property
    def decimals(self) -> int:
        """Outputs are rounded, so that one which is 0 reads 0."""
        return -floor(log10(self.fine_slack / max(self._totals.units, self._horizon.steps)))

    def gross(self, goal: Goal, found: float) -> float:
        """What a gap is measured against."""
        if goal == Goal.NEAREST:
            return max(found, _LEAST_IMBALANCE * self._base)
        return max(found, _LEAST_GROSS * self._lowest_price * self._base * self._horizon.steps)

    def wear(self, gross: float) -> float:
        """Where energy is free, a store would charge and discharge at once, and its net outputs
        would then overfill it. A tiny cost stops that. It is no part of the cost or the bound."""
        throughput = max(self._totals.throughput, self.size)
        return _WEAR * min(self.tolerance, _LOOSEST_WEAR) * gross / throughput

    def tidy_prices(self, prices: Array) -> Array:
        """Without their dust, so that a price of 0 reads 0."""
        usual = min(float(np.abs(prices).max()), self._highest_price)
        return np.round(prices, _PRICE_DIGITS - floor(log10(max(usual, self._lowest_price)))) + 0.0

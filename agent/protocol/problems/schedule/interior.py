"""One unit's part in an iteration of the interior-point method.

Each variable has a *room* to its lower limit and one to its upper limit, and each room has a
*pressure*, which is that limit's multiplier. At the optimum, room × pressure is 0 at every limit.
An iteration takes a Newton step towards a small common value of these products:

1. `eliminate` leaves how the unit's output moves with the prices, and `pull` what it would do at
   unchanged prices. Their sums over all units give the step in the prices.
2. `aim` follows such a step, first with a target of 0. That is the predictor.
3. The corrector aims again, at a target chosen from how far the predictor got, and makes up for
   the products of the predictor's own steps.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgError, cholesky, solve_triangular

from agent.protocol.problems.schedule.model import Array, Model

# How the rooms, lower and upper, move with their variable.
_SIDES = np.array([[1.0], [-1.0]])
# A variable that no limit holds would follow the rounding errors in its worth without end. So it
# resists a move over the whole size of the flows with this part of its worth.
_STIFFNESS = 1e-11
# Where the limits leave no choice, the prices would rise without end. So each limit gives way by
# this part of the flows, which the rounding of the outputs takes back.
_LEEWAY = 1e-13
# Equations may repeat each other. These parts of the diagonal are added in turn until one serves.
_SHIFTS = (1e-15, 1e-13, 1e-11, 1e-8, 1e-4, 1.0)


class Point(NamedTuple):
    """Where the iteration stands, or the direction in which it moves."""

    x: Array
    rooms: Array
    pressures: Array
    # For every row. Those of the balance are the same in all units.
    prices: Array


def factor(matrix: Array, diagonal: Array) -> Array:
    """The lower Cholesky factor. `diagonal` is the size of the matrix's rounding errors."""
    for shift in _SHIFTS:
        shifted = matrix + np.diag(np.where(diagonal > 0, shift * diagonal, 1))
        try:
            return np.asarray(cholesky(shifted, lower=True, overwrite_a=True, check_finite=False))
        except LinAlgError:
            continue
    return np.full_like(matrix, np.nan)


def forward(lower: Array, right: Array) -> Array:
    return np.asarray(solve_triangular(lower, right, lower=True, check_finite=False))


def backward(lower: Array, right: Array) -> Array:
    return np.asarray(solve_triangular(lower, right, trans="T", lower=True, check_finite=False))


class Iterate:
    def __init__(self, model: Model, margin: float, product: float, size: float) -> None:
        """It starts at most `margin` inside its limits, with this product at every one."""
        self.model = model
        least, most = model.least - _LEEWAY * size, model.most + _LEEWAY * size
        inside = np.minimum((most - least) / 2, margin)
        x = np.clip(0, least + inside, most - inside)
        # The rooms are kept beside x, since a difference would lose those that vanish.
        rooms = np.maximum([x - least, most - x], inside)
        self.point = Point(x, rooms, product / rooms, np.zeros_like(model.targets))
        self.has_own_rows = len(model.targets) > model.steps

    @property
    def gap(self) -> float:
        return float((self.point.rooms * self.point.pressures).sum())

    @property
    def outputs(self) -> Array:
        return np.asarray(self.model.rows_of(self.point.x) - self.model.targets)[: self.model.steps]

    @property
    def gross(self) -> float:
        """The sum of the sizes of the cost's terms."""
        x, model = self.point.x, self.model
        return float(np.abs(model.slopes * x).sum() + model.curvatures @ x**2 / 2)

    def burning(self) -> Array:
        """By step, how much the store charges and discharges at once."""
        x, model = self.point.x, self.model
        return np.minimum(model.by_step(x * (model.ways > 0)), model.by_step(-x * (model.ways < 0)))

    def bound_without_costs(self) -> tuple[float, float]:
        """As `bound` has it, but in floats. Then the size of its terms."""
        model, prices = self.model, self.point.prices
        worth = model.worth(prices)
        terms = np.append(
            prices * model.targets, -worth * np.where(worth > 0, model.most, model.least)
        )
        return float(terms.sum()), float(np.abs(terms).sum())

    def eliminate(self, wear: float, size: float) -> tuple[Array, Array | None]:
        """The response to the prices: a diagonal, less a matrix if the unit has rows of its own."""
        model, (x, rooms, pressures, prices), steps = self.model, self.point, self.model.steps
        slopes = model.slopes + model.curvatures * x + wear * (model.ways > 0)
        self._gain = model.worth(prices) - slopes
        self._unmet = model.targets - model.rows_of(x)
        stiffness = _STIFFNESS * (np.abs(slopes) + model.size_of_worth(prices) + wear) / size
        self._give = 1 / (model.curvatures + (pressures / rooms).sum(axis=0) + stiffness)
        if not self.has_own_rows:
            return model.by_step(self._give), None
        normal = model.normal_matrix(self._give)
        own = normal[steps:, steps:]
        self._factor = factor(own, own.diagonal())
        self._coupling = forward(self._factor, normal[steps:, :steps])
        return normal.diagonal()[:steps], self._coupling.T @ self._coupling

    def unrest(self, size: float) -> float:
        """What the variables would gain by following their prices, over at most such a distance."""
        rooms = np.where(self._gain > 0, self.point.rooms[1], self.point.rooms[0])
        return float(np.abs(self._gain) @ np.minimum(rooms, size))

    @property
    def fault(self) -> float:
        """How far the unit's own rows are from being met. Errors in the levels add up."""
        ramps, levels = self._unmet[self.model.ramp_rows], self._unmet[self.model.level_rows]
        return float(np.abs(np.append(ramps, levels.cumsum())).max(initial=0))

    def pull(self) -> Array:
        """What a step at unchanged prices would leave of the balance, with a target of 0."""
        return self._reduced(self._left(self._gain))

    def pull_of(self, products: Array | float) -> Array:
        """What these targets add to `pull`."""
        return self._reduced(-self.model.rows_of(self._give * self._push(products)))

    def aim(self, price_step: Array, products: Array | float) -> None:
        model, (_, rooms, pressures, _) = self.model, self.point
        force, prices = self._gain + self._push(products), price_step
        if self.has_own_rows:
            left = forward(self._factor, self._left(force)[model.steps :])
            prices = np.append(
                price_step, backward(self._factor, left - self._coupling @ price_step)
            )
        x = self._give * (force + model.worth(prices))
        pressure_step = (products - pressures * _SIDES * x) / rooms - pressures
        self.direction = Point(x, _SIDES * x, pressure_step, prices)

    @property
    def haste(self) -> float:
        """1 over the length of the step at which the first room or pressure would vanish."""
        point, direction = self.point, self.direction
        shrinking = np.minimum(direction.rooms / point.rooms, direction.pressures / point.pressures)
        return float(-shrinking.min(initial=0))

    @property
    def second_order(self) -> Array:
        return self.direction.rooms * self.direction.pressures

    def advance(self, length: float) -> None:
        pairs = zip(self.point, self.direction, strict=True)
        self.point = Point(*(here + length * step for here, step in pairs))

    def _push(self, products: Array | float) -> Array:
        return np.asarray((_SIDES * products / self.point.rooms).sum(axis=0))

    def _left(self, force: Array) -> Array:
        return np.asarray(self._unmet - self.model.rows_of(self._give * force))

    def _reduced(self, rows: Array) -> Array:
        steps = self.model.steps
        if not self.has_own_rows:
            return rows
        return rows[:steps] - self._coupling.T @ forward(self._factor, rows[steps:])

"""One unit as a convex problem: variables that each have two limits, and linear equations.

The equations, or *rows*, come in three lots with one row for each step: the unit's part in the
balance, then its ramps and its levels, if it has them.

    ramp    output − the output before − change = 0
    level   level − the level before + what the output drains = 0

A level is counted from the present one and divided by the step's hours, so that every variable is
an output. A quantity with a piecewise cost is a sum of variables, one for each piece. Each is
counted from its point nearest to 0, so that a limit such as 1e9 costs no digits.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import lru_cache
from math import inf
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from agent.protocol.problems.curves import Cost
from agent.protocol.problems.schedule.assets import Asset, Horizon
from agent.protocol.problems.schedule.corridor import Corridor

Array: TypeAlias = NDArray[np.float64]
# The rows that a quantity appears in, with its weight in each.
_Entries: TypeAlias = Sequence[tuple[int, float]]

# An output appears in the balance, in two ramps and in a level.
_MOST_ENTRIES = 4
# Beside an imbalance, which costs 1, what it costs a store to stay outside its limits for the whole
# horizon if it began there.
_LINGERING = 1e-4


class _Piece(NamedTuple):
    least: float
    most: float
    # Of its cost, at the point nearest to the quantity's anchor.
    slope: float = 0
    curvature: float = 0


class Model:
    """Least `slopes`·x + ½ `curvatures`·x², where the rows of x equal `targets`."""

    def __init__(self, builder: "_Builder") -> None:
        self.steps = builder.steps
        self.ramp_rows, self.level_rows = builder.ramp_rows, builder.level_rows
        self.targets = np.array(builder.targets, float)
        columns = np.array(builder.pieces, float).reshape(-1, len(_Piece._fields)).T.copy()
        self.least, self.most, self.slopes, self.curvatures = columns
        entries = np.array(builder.entries, float).reshape(-1, _MOST_ENTRIES, 2).T
        self._rows, self._weights = entries[0].astype(np.intp), entries[1].copy()
        # 1 for a variable that discharges a store, and −1 for one that charges it.
        self.ways = np.array(builder.ways, float)

    def rows_of(self, x: Array) -> Array:
        return _tally(self._rows, self._weights * x, len(self.targets))

    def worth(self, prices: Array) -> Array:
        """What each variable earns, at a price for each row."""
        return np.asarray((self._weights * prices[self._rows]).sum(axis=0))

    def size_of_worth(self, prices: Array) -> Array:
        return np.asarray(np.abs(self._weights * prices[self._rows]).sum(axis=0))

    def by_step(self, x: Array) -> Array:
        """The part of the balance alone."""
        return self.rows_of(x)[: self.steps]

    def normal_matrix(self, give: Array) -> Array:
        """How the rows move with their prices, if each variable gives so much to its worth."""
        size = len(self.targets)
        places = self._rows[:, None] * size + self._rows[None, :]
        products = self._weights[:, None] * self._weights[None, :] * give
        return _tally(places, products, size * size).reshape(size, size)


def _tally(places: NDArray[np.intp], amounts: Array, size: int) -> Array:
    return np.bincount(places.ravel(), amounts.ravel(), size).astype(float, copy=False)


class _Builder:
    def __init__(self, steps: int, has_ramps: bool = False, has_levels: bool = False) -> None:
        self.steps = steps
        self.ramp_rows = range(steps, steps + steps * has_ramps)
        self.level_rows = range(self.ramp_rows.stop, self.ramp_rows.stop + steps * has_levels)
        self.targets = [0.0] * self.level_rows.stop
        self.pieces: list[_Piece] = []
        self.entries: list[_Entries] = []
        self.ways: list[int] = []

    def add(self, entries: _Entries, anchor: float, pieces: Iterable[_Piece], way: int = 0) -> None:
        """A quantity. A piece without width is fixed, and gives no variable."""
        for row, weight in entries:
            self.targets[row] -= weight * anchor
        padded = [*entries, *[(0, 0.0)] * (_MOST_ENTRIES - len(entries))]
        for least, most, slope, curvature in pieces:
            if least < most:
                origin = min(max(anchor, least), most)
                self.pieces.append(_Piece(least - origin, most - origin, slope, curvature))
                self.entries.append(padded)
                self.ways.append(way)


def cheapest(asset: Asset, horizon: Horizon, corridor: Corridor) -> Model:
    """The unit with its costs, within the corridor."""
    builder = _with_outputs(asset, horizon, corridor, with_costs=True)
    for step, row in enumerate(builder.ramp_rows):
        if (ramp := corridor.ramps[step]) < inf:
            builder.add([(row, -1)], 0, [_Piece(-ramp, ramp)])
    for step, limits in enumerate(_level_limits(asset, horizon, corridor)):
        builder.add(_difference(builder.level_rows, step), _anchor(*limits), [_Piece(*limits)])
    return Model(builder)


def nearest(asset: Asset, horizon: Horizon, corridor: Corridor) -> Model:
    """The unit without its costs. It may break its ramps and levels, but only as a last resort."""
    builder = _with_outputs(asset, horizon, corridor, with_costs=False)
    efficiency = min(asset.storage.efficiency) if asset.storage else 1
    # Breaking one limit can spare an imbalance in every step.
    fine, small_fine = 4 * horizon.steps / efficiency, _LINGERING * efficiency / horizon.steps
    reach = max(map(abs, (*corridor.least, *corridor.most, asset.output or 0)))
    for step, row in enumerate(builder.ramp_rows):
        if (ramp := corridor.ramps[step]) < inf:
            edges = -ramp - 3 * reach, -ramp, ramp, ramp + 3 * reach
            builder.add([(row, -1)], 0, map(_Piece, edges, edges[1:], (-fine, 0, fine)))
    lenient = _level_limits(asset, horizon, Corridor.lenient(asset, horizon))
    for step, (floor, ceiling) in enumerate(_level_limits(asset, horizon, corridor)):
        (lowest, highest), far = lenient[step], 2 * horizon.steps * reach / efficiency
        levels = 2 * min(lowest, 0) - far, lowest, floor, ceiling, highest, 2 * highest + far
        fines = -fine, -small_fine, 0, small_fine, fine
        pieces = map(_Piece, levels, levels[1:], fines)
        builder.add(_difference(builder.level_rows, step), _anchor(floor, ceiling), pieces)
    return Model(builder)


def imbalance(steps: int, room: float) -> Model:
    """A made-up unit that supplies or takes whatever is left, at a cost of 1."""
    builder = _Builder(steps)
    for step in range(steps):
        builder.add([(step, 1)], 0, [_Piece(-room, 0, -1), _Piece(0, room, 1)])
    return Model(builder)


def _with_outputs(asset: Asset, horizon: Horizon, corridor: Corridor, with_costs: bool) -> _Builder:
    store = asset.storage
    builder = _Builder(horizon.steps, min(corridor.ramps) < inf, store is not None)
    if builder.ramp_rows:
        builder.targets[builder.ramp_rows[0]] = asset.output or 0
    for step, (least, most) in enumerate(zip(corridor.least, corridor.most, strict=True)):
        entries = [(step, 1.0)]
        if builder.ramp_rows:
            ramps = _difference(builder.ramp_rows, step)
            entries += [entry for k, entry in enumerate(ramps) if corridor.ramps[step + k] < inf]
        cost = asset.cost_in(step) if with_costs else None
        if not store:
            builder.add(entries, _anchor(least, most), _priced(cost, least, most))
            continue
        row, (charging, discharging) = builder.level_rows[step], store.efficiency
        taken, given = (min(least, 0), min(most, 0)), (max(least, 0), max(most, 0))
        builder.add([*entries, (row, charging)], taken[1], _priced(cost, *taken), way=-1)
        pieces = _priced(cost, *given, surcharge=store.wear)
        builder.add([*entries, (row, 1 / discharging)], given[0], pieces, way=1)
    return builder


# Most units have the same cost and limits in every step.
@lru_cache(maxsize=16)
def _priced(cost: Cost | None, least: float, most: float, surcharge: float = 0) -> Sequence[_Piece]:
    if cost is None or least == most:
        return [_Piece(least, most)]
    pieces, start = [], Fraction(least)
    for first, last, width in cost.stretches(start, Fraction(most)):
        if width:
            curvature, end = (last - first) / width, start + width
            slope = first + curvature * (min(max(Fraction(0), start), end) - start)
            pieces.append(
                _Piece(float(start), float(end), float(slope) + surcharge, float(curvature))
            )
            start = end
    return pieces


def _level_limits(asset: Asset, horizon: Horizon, corridor: Corridor) -> list[tuple[float, float]]:
    level, hours = asset.storage.level if asset.storage else 0, horizon.step_hours
    pairs = zip(corridor.floors, corridor.ceilings, strict=True)
    return [((floor - level) / hours, (ceiling - level) / hours) for floor, ceiling in pairs]


def _difference(rows: range, step: int) -> _Entries:
    """A quantity of this step counts for it, and against the next."""
    return list(zip(rows[step : step + 2], (1.0, -1.0), strict=False))


def _anchor(least: float, most: float) -> float:
    return min(max(0, least), most)

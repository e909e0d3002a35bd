"""One unit's way through a search: its iterate, the best point so far, and that point's replay."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from agent.protocol.problems.schedule import model
from agent.protocol.problems.schedule.assets import Asset, Horizon
from agent.protocol.problems.schedule.bound import Prices, Spare, UnitBound
from agent.protocol.problems.schedule.corridor import Corridor, Replay
from agent.protocol.problems.schedule.interior import Iterate
from agent.protocol.problems.schedule.messages import HUGE, Begin, Goal, Narrowing
from agent.protocol.problems.schedule.model import Array
from agent.protocol.problems.schedule.timetable import Breach

# Less burning than this part of a store's most is an iteration's dust.
_DUST = 1e-6


class Planner:
    def __init__(self, asset: Asset, horizon: Horizon) -> None:
        self._asset, self._horizon = asset, horizon
        self._stated = Corridor.stated(asset, horizon)
        self._lenient = Corridor.lenient(asset, horizon)
        # It is planned within the first, and held to the second.
        self.corridor = self._promise = self._stated

    def begin(self, order: Begin) -> None:
        if order.narrowing:
            self._narrow(order.narrowing == Narrowing.EVERYWHERE)
        build = model.cheapest
        if order.goal == Goal.NEAREST:
            build, self._promise = model.nearest, self._lenient
        unit = build(self._asset, self._horizon, self.corridor)
        self.iterate = Iterate(unit, order.margin, order.product, order.size)
        self._best = self.iterate.point

    def settle_for_the_nearest(self) -> None:
        """A store that began outside its limits must return as fast as it did in that."""
        self.corridor = self.corridor.holding(self.replay)
        self._promise = self._stated.holding(self.replay).inside(self._lenient)

    def keep(self) -> None:
        """Unless the iteration has broken down."""
        point = self.iterate.point
        if np.abs(np.append(point.x, point.prices)).max() < HUGE:
            self._best = point

    def overflow(self) -> float:
        """As an output. A store that burns energy holds more than the iterate says."""
        if not (store := self._asset.storage):
            return 0.0
        outputs, (charging, discharging) = self.iterate.outputs, store.efficiency
        gained = -np.where(outputs > 0, outputs / discharging, outputs * charging).cumsum()
        room = (np.array(self.corridor.ceilings, float) - store.level) / self._horizon.step_hours
        burnt = self.iterate.burning().cumsum() * (1 / discharging - charging)
        return float(np.minimum(gained - room, burnt).max())

    def draft(self, decimals: int) -> None:
        """Return to the best point, and replay its outputs."""
        self.iterate.point = self._best
        rounded = (round(output, decimals) for output in self.iterate.outputs.tolist())
        outputs = [self._asset.clamp(output, step) for step, output in enumerate(rounded)]
        self.replay = Replay(self._asset, self._horizon, outputs)

    def breaches(self, unit: int) -> Iterator[Breach]:
        for step, amount in enumerate(self.replay.beyond_ramps(self._promise)):
            yield Breach(unit, step, "ramp", amount)
        for step, amount in enumerate(self.replay.beyond_levels(self._promise)):
            yield Breach(unit, step, "level", amount)

    def bounds(
        self, balance: Array, spares: Sequence[Spare], with_costs: bool
    ) -> tuple[Fraction, Fraction]:
        """At the best point's prices, and with the costs alone."""
        unit, own, zeros = self.iterate.model, self._best.prices, [0.0] * len(balance)
        ramps, levels = (own[rows].tolist() or zeros for rows in (unit.ramp_rows, unit.level_rows))
        bound = UnitBound(self._asset, self._horizon, self._promise, spares)
        at_prices = bound.at(Prices(balance.tolist(), ramps, levels), with_costs)
        return at_prices, bound.at(Prices(zeros, zeros, zeros), with_costs=True)

    def _narrow(self, everywhere: bool) -> None:
        if not self._asset.storage:
            return
        burning = self.iterate.burning()
        steps = np.flatnonzero((burning > _DUST * burning.max()) | everywhere).tolist()
        self.corridor = self.corridor.one_way(self.replay.outputs, steps)

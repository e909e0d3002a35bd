"""The limits within which one unit is planned, and an exact replay of its outputs against them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import accumulate, pairwise
from math import inf
from typing import Self

from agent.protocol.problems.schedule.assets import Asset, Horizon, by_step

Numbers = tuple[float, ...]


@dataclass(frozen=True)
class Corridor:
    """Each limit by step. A unit without a store has no floors and no ceilings."""

    least: Numbers
    most: Numbers
    # The most change from the output of the step before.
    ramps: Numbers
    floors: Numbers = ()
    ceilings: Numbers = ()

    @classmethod
    def stated(cls, asset: Asset, horizon: Horizon) -> Self:
        """As the user gave it."""
        steps, store = horizon.steps, asset.storage
        ramp = inf if asset.ramp is None else asset.ramp * horizon.step_hours
        ramps = (inf if asset.output is None else ramp, *[ramp] * (steps - 1))
        corridor = cls(by_step(asset.min, steps), by_step(asset.max, steps), ramps)
        if not store:
            return corridor
        floors = (*[store.reserve] * (steps - 1), max(store.reserve, store.last_floor))
        return replace(corridor, floors=floors, ceilings=(store.capacity,) * steps)

    @classmethod
    def lenient(cls, asset: Asset, horizon: Horizon) -> Self:
        """A store that begins outside its limits may stay there, if it must, but go no further."""
        corridor, store = cls.stated(asset, horizon), asset.storage
        if not store:
            return corridor
        floor = min(store.reserve, store.level)
        floors = (*[floor] * (horizon.steps - 1), max(floor, store.last_floor))
        ceilings = (max(store.capacity, store.level),) * horizon.steps
        return replace(corridor, floors=floors, ceilings=ceilings)

    def holding(self, replay: "Replay") -> Self:
        """Widened just enough for these outputs."""
        levels = list(map(float, replay.levels))
        return replace(
            self,
            ramps=tuple(map(max, self.ramps, (abs(float(x)) for x in replay.changes))),
            floors=tuple(map(min, self.floors, levels)),
            ceilings=tuple(map(max, self.ceilings, levels)),
        )

    def inside(self, outer: "Corridor") -> Self:
        return replace(
            self,
            ramps=tuple(map(min, self.ramps, outer.ramps)),
            floors=tuple(map(max, self.floors, outer.floors)),
            ceilings=tuple(map(min, self.ceilings, outer.ceilings)),
        )

    def one_way(self, outputs: Sequence[float], steps: Sequence[int]) -> Self:
        """In these steps, the store may only go the way that its net output goes."""
        least, most = list(self.least), list(self.most)
        for step in steps:
            if least[step] < 0 < most[step]:
                (least if outputs[step] > 0 else most)[step] = 0
        return replace(self, least=tuple(least), most=tuple(most))


class Replay:
    """What a unit's net outputs come to. It knows nothing of how they were found."""

    def __init__(self, asset: Asset, horizon: Horizon, outputs: Sequence[float]) -> None:
        self.outputs = tuple(outputs)
        exact, hours, store = (
            list(map(Fraction, outputs)),
            Fraction(horizon.step_hours),
            asset.storage,
        )
        present = exact[0] if asset.output is None else Fraction(asset.output)
        self.changes = [after - before for before, after in pairwise([present, *exact])]
        self.levels: list[Fraction] = []
        if store:
            gains = (-hours * store.drain(output) for output in exact)
            self.levels = list(accumulate(gains, initial=Fraction(store.level)))[1:]
        self.cost = self.gross = Fraction(0)
        for step, output in enumerate(exact):
            cost, wear = asset.cost_in(step), asset.wear_at(output)
            self.cost += hours * (cost.at(output) + wear)
            self.gross += hours * (cost.gross(output) + wear)

    def beyond_ramps(self, corridor: Corridor) -> list[float]:
        """By step: positive where the output rises too fast, and negative where it falls so."""
        pairs = zip(self.changes, corridor.ramps, strict=True)
        return [_beyond(change, -ramp, ramp) for change, ramp in pairs]

    def beyond_levels(self, corridor: Corridor) -> list[float]:
        """By step: positive where the store holds too much, and negative where too little."""
        return list(map(_beyond, self.levels, corridor.floors, corridor.ceilings))


def _beyond(number: Fraction, least: float, most: float) -> float:
    if number > most:
        return float(number - Fraction(most))
    return float(number - Fraction(least)) if number < least else 0.0

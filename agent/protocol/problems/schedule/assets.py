"""A unit as a schedule knows it. A *series* is one number, or a tuple with one for each step."""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from agent.protocol.problems.curves import Cost, Piecewise, Quadratic

Series: TypeAlias = float | tuple[float, ...]


class Horizon(NamedTuple):
    steps: int
    step_hours: float = 1


def in_step(series: Series, step: int) -> float:
    return series[step] if isinstance(series, tuple) else series


def by_step(series: Series, steps: int) -> tuple[float, ...]:
    return series if isinstance(series, tuple) else (series,) * steps


@dataclass(frozen=True)
class Tariff:
    """A quadratic cost whose coefficients may change from step to step."""

    c2: Series = 0
    c1: Series = 0
    c0: Series = 0


@dataclass(frozen=True)
class Storage:
    capacity: float
    level: float
    reserve: float = 0
    # Without one, the store ends as full as it begins.
    final: float | None = None
    # Of charging, and of discharging.
    efficiency: tuple[float, float] = (1, 1)
    wear: float = 0

    @property
    def last_floor(self) -> float:
        """What `final` asks for."""
        return min(self.level, self.capacity) if self.final is None else self.final

    def drain(self, output: Fraction) -> Fraction:
        """The energy that an hour at this output takes from the store."""
        charging, discharging = self.efficiency
        return output / Fraction(discharging) if output > 0 else output * Fraction(charging)


@dataclass(frozen=True)
class Asset:
    min: Series = 0
    max: Series = 0
    cost: Tariff | Piecewise | None = None
    ramp: float | None = None
    output: float | None = None
    storage: Storage | None = None

    def limits_in(self, step: int) -> tuple[float, float]:
        return in_step(self.min, step), in_step(self.max, step)

    def cost_in(self, step: int) -> Cost:
        cost = self.cost or Tariff()
        if isinstance(cost, Piecewise):
            return cost
        return Quadratic(*(in_step(series, step) for series in (cost.c2, cost.c1, cost.c0)))

    def wear_at(self, output: Fraction) -> Fraction:
        """The cost of an hour's wear."""
        return Fraction(self.storage.wear if self.storage else 0) * max(output, Fraction(0))

    def clamp(self, output: float, step: int = 0) -> float:
        least, most = self.limits_in(step)
        return float(min(max(output, least), most)) + 0.0  # without a sign on 0

"""The paper's two problems: what mass an agent starts with, and what an interval means."""

from dataclasses import dataclass
from fractions import Fraction
from math import inf
from typing import Literal, TypeAlias

from agent.protocol.bounds import Bounds, empty, within
from agent.protocol.mass import Mass, to_mass

Judgement: TypeAlias = Literal["certified", "infeasible", "tracking", "weightless"]

# In binary, 0.1 + 0.2 exceeds 0.3. A ratio this close to 0 or 1 counts as being at the limit.
_LIMIT_SLACK = 1e-12
# A loose tolerance must not pass an infeasible demand: an interval that holds a limit has to
# shrink this far.
_LIMIT_TOLERANCE = 1e-9


@dataclass(frozen=True, slots=True)
class Reading:
    """An agent's input to a weighted average."""

    values: tuple[float, ...]
    weight: float = 1

    @property
    def quantities(self) -> int:
        return len(self.values)

    def mass(self) -> Mass:
        weight = Fraction(self.weight)
        return to_mass([weight * Fraction(value) for value in self.values], weight)

    def judge(self, bounds: Bounds, tolerance: float) -> Judgement:
        if bounds == empty(self.quantities):
            return "weightless"
        return "certified" if within(bounds, tolerance) else "tracking"


@dataclass(frozen=True, slots=True)
class Generator:
    """An agent's input to a dispatch. `assigned` is its share of the leader's demand."""

    min: float = 0
    max: float = 0
    demand: float = 0
    assigned: Fraction = Fraction(0)

    @property
    def quantities(self) -> int:
        return 1

    def mass(self) -> Mass:
        least = Fraction(self.min)
        return to_mass([Fraction(self.demand) + self.assigned - least], Fraction(self.max) - least)

    def judge(self, bounds: Bounds, tolerance: float) -> Judgement:
        lower, upper = bounds
        if lower > upper:
            return "weightless"
        if lower == inf or upper == -inf:  # a demand, and no range anywhere to meet it with
            return "infeasible"
        if lower <= 0 <= upper or lower <= 1 <= upper:
            tolerance = min(tolerance, _LIMIT_TOLERANCE)
        if not within(bounds, tolerance):
            return "tracking"
        return "infeasible" if lower > 1 + _LIMIT_SLACK or upper < -_LIMIT_SLACK else "certified"

    def setpoint(self, ratio: float) -> float:
        if ratio >= 1:
            return float(self.max)
        return self.clamp(self.min + max(ratio, 0) * (self.max - self.min))

    def clamp(self, output: float) -> float:
        return float(min(max(output, self.min), self.max))


Input: TypeAlias = Reading | Generator

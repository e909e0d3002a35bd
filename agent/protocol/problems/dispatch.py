"""The paper's dispatch: y is the demand beyond the least output, and z the range."""

from dataclasses import dataclass, replace
from fractions import Fraction
from math import floor, inf
from typing import NamedTuple, Self

from agent.protocol.exact.bounds import Bounds, within
from agent.protocol.exact.mass import UNIT
from agent.protocol.problems.answer import Judgement
from agent.protocol.problems.average import Ratio
from agent.protocol.problems.base import Limits, Share

# In binary, 0.1 + 0.2 exceeds 0.3. A ratio this close to 0 or 1 counts as being at the limit.
LIMIT_SLACK = 1e-12
# A loose tolerance must not pass an infeasible demand: an interval that holds a limit has to
# shrink this far.
_LIMIT_TOLERANCE = 1e-9


class Leader(NamedTuple):
    """A demand from outside, and the agents that it is told to, as bits."""

    demand: float | tuple[float, ...]
    contacts: int

    def share(self, index: int, members: int) -> Share:
        """Even among the contacts that are members. The first takes what the division leaves."""
        contacts = self.contacts & members
        if not contacts >> index & 1:
            return Fraction(0)
        if isinstance(self.demand, tuple):
            return tuple(_share(demand, index, contacts) for demand in self.demand)
        return _share(self.demand, index, contacts)


def _share(whole: float, index: int, contacts: int) -> Fraction:
    demand, others = Fraction(whole), contacts.bit_count() - 1
    share = Fraction(floor(demand * UNIT / (others + 1)), UNIT)
    return share if contacts & (1 << index) - 1 else demand - others * share


@dataclass(frozen=True, slots=True)
class Generator(Ratio):
    """An agent's input to a dispatch. `assigned` is its share of the leader's demand."""

    min: float = 0
    max: float = 0
    demand: float = 0
    assigned: Fraction = Fraction(0)

    @property
    def limits(self) -> Limits:
        return float(self.min), float(self.max)

    def with_share(self, share: Fraction) -> Self:
        return replace(self, assigned=share)

    def parts(self) -> tuple[list[Fraction], Fraction]:
        least = Fraction(self.min)
        return [Fraction(self.demand) + self.assigned - least], Fraction(self.max) - least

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
        return "infeasible" if lower > 1 + LIMIT_SLACK or upper < -LIMIT_SLACK else "certified"

    def setpoint(self, ratio: float) -> float:
        if ratio >= 1:
            return float(self.max)
        return self.clamp(self.min + max(ratio, 0) * (self.max - self.min))

    def clamp(self, output: float) -> float:
        return float(min(max(output, self.min), self.max))


def steady_ratio(last: float | None, bounds: Bounds) -> float | None:
    """While the bounds are wide, the ratio in use moves only as far as they prove it wrong."""
    lower, upper = bounds
    if last is None:
        return (lower + upper) / 2 if -inf < lower <= upper < inf else None
    return min(max(last, lower), upper) if lower <= upper else last

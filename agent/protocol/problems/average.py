"""The weighted average: y is weight × value, and z the weight."""

from abc import abstractmethod
from dataclasses import dataclass
from fractions import Fraction

from agent.protocol.exact.bounds import Bounds, empty, within
from agent.protocol.exact.contribution import Contribution, from_units, to_units
from agent.protocol.exact.mass import Mass, to_mass
from agent.protocol.problems.answer import Answer, Judgement, exact_ratios
from agent.protocol.problems.base import ExactSearch, Summed


class Ratio(Summed):
    """A problem whose answer is Σy / Σz, which either sum can find."""

    __slots__ = ()

    @abstractmethod
    def parts(self) -> tuple[list[Fraction], Fraction]:
        """Each y, and z."""

    @abstractmethod
    def judge(self, bounds: Bounds, tolerance: float) -> Judgement: ...

    def mass(self) -> Mass:
        return to_mass(*self.parts())

    def identity(self) -> int:
        return self.mass()

    def contribution(self, before: Contribution | None) -> Contribution:
        ys, z = self.parts()
        return Contribution(tuple(map(to_units, (z, *ys))))

    def read(self, total: Contribution) -> Answer | None:
        bounds, estimates = exact_ratios(total.sums, self.quantities)
        return Answer(self.judge(bounds, 0), bounds, estimates)

    def search(self, tolerance: float) -> ExactSearch:
        return _RatioSearch()


class _RatioSearch(ExactSearch):
    def traced(self, own: Summed, held: Contribution | None, answer: Answer | None) -> Mass:
        """The input, and then a subtotal or total."""
        z, *ys = map(from_units, (held or own.contribution(None)).sums or (0,))
        return to_mass(ys, z)


@dataclass(frozen=True, slots=True)
class Reading(Ratio):
    """An agent's input to a weighted average."""

    values: tuple[float, ...]
    weight: float = 1

    @property
    def quantities(self) -> int:
        return len(self.values)

    def parts(self) -> tuple[list[Fraction], Fraction]:
        weight = Fraction(self.weight)
        return [weight * Fraction(value) for value in self.values], weight

    def judge(self, bounds: Bounds, tolerance: float) -> Judgement:
        if bounds == empty(self.quantities):
            return "weightless"
        return "certified" if within(bounds, tolerance) else "tracking"

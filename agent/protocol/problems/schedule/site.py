"""An agent's input to a schedule."""

from dataclasses import dataclass, replace
from fractions import Fraction
from importlib import import_module
from typing import Any, Self

from agent.protocol.exact.mass import Mass, to_mass
from agent.protocol.problems.base import Input, Limits, Search, Share
from agent.protocol.problems.schedule.assets import Asset, Horizon, Series, by_step


@dataclass(frozen=True)
class Site(Input):
    """`assigned` is its share of the leader's demand. `listed` is whether it has `units`."""

    horizon: Horizon
    units: tuple[Asset, ...] = (Asset(),)
    demand: Series = 0
    assigned: Share = Fraction(0)
    listed: bool = False

    @property
    def limits(self) -> Limits:
        least, most = self.limits_in(0)
        return float(least), float(most)

    def limits_in(self, step: int) -> tuple[Fraction, Fraction]:
        limits = [unit.limits_in(step) for unit in self.units]
        least = sum((Fraction(least) for least, _ in limits), Fraction(0))
        return least, sum((Fraction(most) for _, most in limits), Fraction(0))

    def demands(self) -> list[Fraction]:
        """By step, with its share."""
        steps, assigned = self.horizon.steps, self.assigned
        shares = assigned if isinstance(assigned, tuple) else (assigned,) * steps
        own = map(Fraction, by_step(self.demand, steps))
        return [demand + share for demand, share in zip(own, shares, strict=True)]

    def mass(self) -> Mass:
        """As in a proportional dispatch of the first step."""
        least, most = self.limits_in(0)
        return to_mass([self.demands()[0] - least], most - least)

    def with_share(self, share: Share) -> Self:
        return replace(self, assigned=share)

    def search(self, tolerance: float) -> Search[Any, Any]:
        """Raises `ImportError` without the extra."""
        return import_module(f"{__package__}.search").ScheduleSearch(self.horizon, tolerance)  # type: ignore[no-any-return]

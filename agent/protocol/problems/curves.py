"""A generating unit: its convex cost, and its supply at a price. The arithmetic is exact."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from math import floor
from typing import NamedTuple, TypeAlias

# A kink has to travel, and a slope such as 1/3 has no end in binary. This grid holds any float.
_PRICE_GRID = 1 << 1100
_SLOPE_BITS = 160


class Stretch(NamedTuple):
    """Over `width` of output, the marginal cost rises evenly from `first` to `last`."""

    first: Fraction
    last: Fraction
    width: Fraction


@dataclass(frozen=True)
class Quadratic:
    c2: float = 0
    c1: float = 0
    c0: float = 0

    def at(self, output: Fraction) -> Fraction:
        return (Fraction(self.c2) * output + Fraction(self.c1)) * output + Fraction(self.c0)

    def stretches(self, least: Fraction, most: Fraction) -> list[Stretch]:
        first, last = (2 * Fraction(self.c2) * x + Fraction(self.c1) for x in (least, most))
        return [Stretch(_price(first), _price(last), most - least)]

    def best_output(self, price: Fraction, least: Fraction, most: Fraction) -> Fraction:
        """Where the cost less the output's worth at this price is least."""
        if not self.c2:
            return most if price > self.c1 else least
        return min(max((price - Fraction(self.c1)) / (2 * Fraction(self.c2)), least), most)

    def gross(self, output: Fraction) -> Fraction:
        """The sum of the sizes of its terms."""
        return Quadratic(self.c2, abs(self.c1), abs(self.c0)).at(abs(output))


@dataclass(frozen=True)
class Piecewise:
    """The convex hull of points (output, cost) by rising output, continued straight."""

    points: tuple[tuple[float, float], ...]

    @cached_property
    def _lines(self) -> list[tuple[Fraction, Fraction, Fraction]]:
        """Each piece's first output, its cost there, and its slope."""
        hull: list[tuple[Fraction, Fraction]] = []
        for output, cost in self.points:
            point = Fraction(output), Fraction(cost)
            while len(hull) > 1 and slope(hull[-2], hull[-1]) >= slope(hull[-1], point):
                hull.pop()
            hull.append(point)
        return [(*start, slope(start, end)) for start, end in pairwise(hull)]

    def at(self, output: Fraction) -> Fraction:
        return max(cost + rise * (output - start) for start, cost, rise in self._lines)

    def stretches(self, least: Fraction, most: Fraction) -> list[Stretch]:
        edges = [least, *(min(max(line[0], least), most) for line in self._lines[1:]), most]
        prices = [_price(line[2]) for line in self._lines]
        pieces = zip(prices, pairwise(edges), strict=True)
        return [Stretch(price, price, end - start) for price, (start, end) in pieces]

    def best_output(self, price: Fraction, least: Fraction, most: Fraction) -> Fraction:
        for position, (start, _, rise) in enumerate(self._lines):
            if rise >= price:
                return min(max(start, least), most) if position else least
        return most

    def gross(self, output: Fraction) -> Fraction:
        return abs(self.at(output))


Cost: TypeAlias = Quadratic | Piecewise


def _price(exact: Fraction) -> Fraction:
    """Cut to 160 significant bits, which keeps ties tied and floats as they are."""
    units = floor(exact * _PRICE_GRID)
    spare = max(units.bit_length() - _SLOPE_BITS, 0)
    return Fraction(units >> spare << spare, _PRICE_GRID)


def slope(start: tuple[Fraction, Fraction], end: tuple[Fraction, Fraction]) -> Fraction:
    return (end[1] - start[1]) / (end[0] - start[0])


@dataclass(frozen=True)
class Unit:
    """Only a unit with a fixed output may lack a cost."""

    min: float = 0
    max: float = 0
    cost: Cost | None = None

    @cached_property
    def stretches(self) -> list[Stretch]:
        every = self.cost.stretches(Fraction(self.min), Fraction(self.max)) if self.cost else []
        return [stretch for stretch in every if stretch.width]

    def supply(self, price: Fraction, high: bool) -> Fraction:
        """Where a linear piece has exactly this price, its `high` end or its low one."""
        output = Fraction(self.min)
        for first, last, width in self.stretches:
            if price > last or (price == last and (high or first < last)):
                output += width
            elif price > first:
                output += width * (price - first) / (last - first)
        return output

    def cost_of(self, output: Fraction) -> Fraction:
        return self.cost.at(output) if self.cost else Fraction(0)

    def clamp(self, output: float) -> float:
        return float(min(max(output, self.min), self.max))

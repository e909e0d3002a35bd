"""Least-cost dispatch: a search for the price at which supply meets demand.

Supply never falls with the price, and is affine between *kinks*. Each sum gives, for a few trial
prices, the total supply, its cost, and the nearest kinks on either side. All agents get the same
total, so all narrow the bracket alike. Once no kink is left inside, the answer is the paper's
proportional dispatch, with each unit's supplies at the bracket's ends as its limits.

A total repeats its trial prices, so it alone decides the answer or the next trials.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from math import floor
from typing import NamedTuple, Self

from agent.protocol.exact.bounds import around, empty
from agent.protocol.exact.contribution import Contribution, from_units, to_units
from agent.protocol.exact.mass import Mass, to_mass
from agent.protocol.problems.answer import Answer
from agent.protocol.problems.base import Limits, Summed
from agent.protocol.problems.curves import Unit
from agent.protocol.problems.dispatch import LIMIT_SLACK

# Beyond every price: there is no kink on this side.
_FAR = Fraction(1 << 200)
# A supply inside a rising stretch, and a cost, are cut to this grid, by each of 4,096 agents.
# The price's bounds allow for that error.
_GRID = 1 << 128
_SUPPLY_ERROR = Fraction(2 * 4096, _GRID)
_INNER_TRIALS = 5
# A new search also tries prices this far from the last answer, as parts of the range of kinks.
_LADDER = (Fraction(1, 128), Fraction(1, 32))


class Allotment(NamedTuple):
    """Each of this agent's units' output, the network's cost, and the unmet demand."""

    setpoints: tuple[float, ...]
    cost: float
    shortfall: float | None = None


class _Trial(NamedTuple):
    price: Fraction
    # The total supply on the price's low side, what tied pieces can add, and the cost without.
    supply: Fraction
    tied: Fraction
    cost: Fraction
    below: Fraction
    above: Fraction


class _Market:
    """A total, read."""

    def __init__(self, total: Contribution) -> None:
        sums, minima, maxima = (list(map(from_units, numbers)) for numbers in total[:3])
        self.demand, self.least, self.most, self.least_cost, self.most_cost, *sums = sums
        self.first_kink, *above = minima
        self.last_kink, *maxima = maxima
        columns = maxima[::2], sums[::3], sums[1::3], sums[2::3], maxima[1::2], above
        self.trials = [_Trial(*row) for row in zip(*columns, strict=True)]
        self.met = min(max(self.demand, self.least), self.most)
        # The last trial that supplies too little, and the first that can supply enough.
        short = [trial for trial in self.trials if trial.supply + trial.tied < self.met]
        self.low = short[-1] if short else None
        self.high = self.trials[len(short)] if len(short) < len(self.trials) else None

    @property
    def bracket(self) -> tuple[_Trial, _Trial] | None:
        """Trials around the answer, with no kink between them. The same twice, at a tie."""
        low, high = self.low, self.high
        if high and high.supply < self.met:
            return high, high
        return (low, high) if low and high and low.above >= high.price else None

    def next_prices(self) -> list[Fraction]:
        low, high, first, last = self.low, self.high, self.first_kink, self.last_kink
        if first > last or self.met in (self.least, self.most):
            return []
        if bracket := self.bracket:  # the next search begins here, since inputs change little
            low, high = bracket
            prices = [low.below, low.price, high.price, high.above]
            for part in _LADDER:
                step = part * (last - first)
                prices += _short(low.price - step), _short(high.price + step)
        else:
            prices = self.narrowing()
        return sorted({price for price in prices if first <= price <= last})

    def narrowing(self) -> list[Fraction]:
        """The bracket's first and last inner kinks are among them, so each sum makes progress."""
        low, high = self.low, self.high
        first = low.above if low else self.first_kink
        last = high.below if high else self.last_kink
        step = (last - first) / (_INNER_TRIALS + 1)
        inner = [_short(first + step * k) for k in range(1, _INNER_TRIALS + 1)]
        ends = [trial.price for trial in (low, high) if trial]
        return [*ends, first, last, *(price for price in inner if first < price < last)]


@dataclass(frozen=True)
class Plant(Summed):
    """An agent's input to a least-cost dispatch. `listed` is whether the user gave `units`."""

    units: tuple[Unit, ...] = (Unit(),)
    demand: float = 0
    assigned: Fraction = Fraction(0)
    listed: bool = False

    @property
    def limits(self) -> Limits:
        least = sum(Fraction(unit.min) for unit in self.units)
        return float(least), float(sum(Fraction(unit.max) for unit in self.units))

    @cached_property
    def kinks(self) -> list[Fraction]:
        return sorted({price for u in self.units for s in u.stretches for price in s[:2]})

    def mass(self) -> Mass:
        """As in a proportional dispatch."""
        demand, least, most = map(from_units, self.contribution(None).sums[:3])
        return to_mass([demand - least], most - least)

    def with_share(self, share: Fraction) -> Self:
        return replace(self, assigned=share)

    def contribution(self, before: Contribution | None) -> Contribution:
        units, kinks = self.units, [-_FAR, *self.kinks, _FAR]
        least, most = [Fraction(u.min) for u in units], [Fraction(u.max) for u in units]
        sums = [Fraction(self.demand) + self.assigned, _total(least), _total(most)]
        sums += self._cost(least), self._cost(most)
        minima, maxima = [kinks[1]], [kinks[-2]]
        for price in _Market(before).next_prices() if before else ():
            outputs = [unit.supply(price, False) for unit in units]
            supply = _total(outputs)
            tied = _total(unit.supply(price, True) for unit in units) - supply
            ends_in_binary = supply.denominator.bit_count() == 1
            sums += supply if ends_in_binary else _cut(supply), tied, self._cost(outputs)
            minima.append(kinks[min(bisect_right(kinks, price), len(kinks) - 1)])
            maxima += price, kinks[bisect_left(kinks, price) - 1]
        return Contribution(_units(sums), _units(minima), _units(maxima))

    def read(self, total: Contribution) -> Answer | None:
        market = _Market(total)
        shortfall, span = market.demand - market.met, market.most - market.least
        full = market.met == market.most
        at_limits = tuple(float(unit.max if full else unit.min) for unit in self.units)
        cost = float(market.most_cost if full else market.least_cost)
        if abs(shortfall) > LIMIT_SLACK * span:
            return Answer("infeasible", empty(1), (), Allotment(at_limits, cost, float(shortfall)))
        if not span:
            return Answer("weightless", empty(1))
        if full or market.met == market.least:
            price = market.last_kink if full else market.first_kink
            return Answer(
                "certified", around(price, price), (float(price),), Allotment(at_limits, cost)
            )
        return self._share(market.met, *market.bracket) if market.bracket else None

    def clamp(self, outputs: Iterable[float]) -> tuple[float, ...]:
        """Outputs that were found for earlier units, within the present ones' limits."""
        given = iter(outputs)
        return tuple(unit.clamp(next(given, 0)) for unit in self.units)

    def _share(self, demand: Fraction, low: _Trial, high: _Trial) -> Answer:
        tie = low is high
        start = low.supply + (0 if tie else low.tied)
        span = low.tied if tie else high.supply - start
        ratio, rise = (demand - start) / span, high.price - low.price
        price, error = low.price + ratio * rise, rise * min(_SUPPLY_ERROR / span, Fraction(1))
        # Each further bit of output costs the price, which is affine in it.
        cost = low.cost + (start - low.supply) * low.price
        cost += (demand - start) * (low.price + price) / 2
        ends = ((u.supply(low.price, not tie), u.supply(high.price, tie)) for u in self.units)
        outputs = tuple(float(least + ratio * (most - least)) for least, most in ends)
        bounds = around(max(price - error, low.price), min(price + error, high.price))
        return Answer("certified", bounds, (float(price),), Allotment(outputs, float(cost)))

    def _cost(self, outputs: Iterable[Fraction]) -> Fraction:
        return _cut(_total(map(Unit.cost_of, self.units, outputs)))


def _total(numbers: Iterable[Fraction]) -> Fraction:
    return sum(numbers, Fraction(0))


def _units(numbers: Iterable[Fraction]) -> tuple[int, ...]:
    return tuple(map(to_units, numbers))


def _cut(number: Fraction) -> Fraction:
    return Fraction(floor(number * _GRID), _GRID)


def _short(price: Fraction) -> Fraction:
    """A price nearby that takes few bytes."""
    return Fraction(float(price))

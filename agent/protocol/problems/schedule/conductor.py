"""Which runs the root orders, and what their audits come to.

1. Seek the cheapest schedule. Mostly its replay passes, and the search is over.
2. Where a store burnt energy to make room, hold it to one way in those steps, and run again.
3. If that finds none, seek the nearest schedule. Its prices prove that there is no true one, or it
   is a true one after all, as when a store begins outside its limits.
4. Then seek the cheapest among those that come as near.
"""

from fractions import Fraction
from hashlib import blake2b
from typing import NamedTuple

import numpy as np

from agent.protocol.exact.bounds import around
from agent.protocol.exact.contribution import from_units
from agent.protocol.problems.schedule import messages
from agent.protocol.problems.schedule.assets import Horizon
from agent.protocol.problems.schedule.messages import Ending, Goal, Message, Narrowing
from agent.protocol.problems.schedule.model import Array
from agent.protocol.problems.schedule.scales import Scales
from agent.protocol.problems.schedule.steering import Orders, Run, iterate

# Burning moves to other steps once it is stopped in some. The last of these leaves it none.
_NARROWINGS = (Narrowing.NONE, *[Narrowing.WHERE_IT_BURNT] * 3, Narrowing.EVERYWHERE)


class _Attempt(NamedTuple):
    name: int
    run: Run
    audit: messages.Audit
    # The draft meets the demand and every limit.
    passes: bool
    shortfall: Array


class Conductor:
    def __init__(self, horizon: Horizon, tolerance: float) -> None:
        self._horizon, self._tolerance = horizon, tolerance
        self._orders = self._conduct()
        # A draft is named for all the orders that led to it.
        self._history = blake2b(digest_size=7)
        self._sums = self._iterations = 0
        # All that were found, of the cost and without the costs.
        self._bounds: list[int] = []
        self._denials: list[int] = []

    def next_order(self, report: Message) -> Message:
        """The first report is the roll, and the last order the verdict."""
        self._sums += 1
        with np.errstate(all="ignore"):
            order = self._orders.send(report if self._sums > 1 else None)
        self._history.update(order.to_bytes())
        return order

    def _conduct(self) -> Orders[None]:
        verdict = yield from self._search()
        yield verdict

    def _search(self) -> Orders[messages.Verdict]:
        self._totals: messages.Totals = yield messages.Survey()
        self._scales = Scales(self._totals, self._horizon, self._tolerance)
        cheapest = yield from self._seek(Goal.CHEAPEST)
        if cheapest.passes:
            return self._found(cheapest)
        nearest = yield from self._seek(Goal.NEAREST)
        if not (nearest.passes or self._is_proved_impossible()):
            return self._verdict(Ending.UNSOLVED, nearest)
        # A store that began outside its limits is now held to other ones.
        self._bounds.clear()
        cheapest = yield from self._seek(Goal.CHEAPEST_OF_THE_NEAREST)
        if nearest.passes:
            return self._found(cheapest if cheapest.passes else nearest)
        is_usable = cheapest.run.is_balanced and not cheapest.run.overflows
        return self._verdict(Ending.INFEASIBLE, cheapest if is_usable else nearest)

    def _is_proved_impossible(self) -> bool:
        """By a bound without costs, or by one step alone."""
        least_spare = from_units(min(*self._totals.spare_up, *self._totals.spare_down))
        return max(self._denials) > 0 or least_spare < -self._scales.slack

    def _seek(self, goal: Goal) -> Orders[_Attempt]:
        for narrowing in _NARROWINGS:
            run = yield from iterate(goal, narrowing, self._scales)
            self._iterations += run.iterations
            attempt = yield from self._check(goal, run)
            if attempt.passes or not (run.is_balanced and run.overflows):
                break
        return attempt

    def _check(self, goal: Goal, run: Run) -> Orders[_Attempt]:
        name, slack = int.from_bytes(self._history.digest()), self._scales.slack
        spares = self._totals.spare_up, self._totals.spare_down
        audit: messages.Audit = yield messages.Check(
            name, run.is_last, self._scales.decimals, slack, run.prices, *spares
        )
        if goal == Goal.NEAREST:
            self._denials.append(audit.bound)
        else:
            self._bounds += audit.bound, audit.bound_at_no_price
        imbalance = np.where(np.abs(audit.imbalance) <= slack, 0, audit.imbalance)
        passes = audit.worst_breach <= slack and not imbalance.any()
        shortfall = np.round(imbalance + audit.breaches, self._scales.decimals) + 0.0
        return _Attempt(name, run, audit, passes, shortfall)

    def _found(self, attempt: _Attempt) -> messages.Verdict:
        # Outputs that miss a limit by a hair can cost a hair less than the bound.
        cost, bound = from_units(attempt.audit.cost), from_units(max(self._bounds))
        lower, upper = around(min(bound, cost), cost)
        hours = self._horizon.step_hours
        gross = self._scales.gross(Goal.CHEAPEST, float(from_units(attempt.audit.gross)) / hours)
        is_closed = Fraction(upper) - Fraction(lower) <= self._tolerance * gross * hours
        return self._verdict(Ending.CERTIFIED if is_closed else Ending.FEASIBLE, attempt, lower)

    def _verdict(self, ending: Ending, attempt: _Attempt, lower: float = 0) -> messages.Verdict:
        cost = from_units(attempt.audit.cost)
        figures = (
            lower,
            around(cost, cost)[1],
            self._scales.tidy_prices(attempt.run.prices),
            attempt.shortfall,
        )
        return messages.Verdict(ending, attempt.name, *figures, self._iterations, self._sums)

"""The root's part in one run of the interior-point method: its steps, and when it ends."""

from collections.abc import Generator
from math import inf, isfinite
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from agent.protocol.problems.schedule import messages
from agent.protocol.problems.schedule.interior import backward, factor, forward
from agent.protocol.problems.schedule.messages import Goal, Message, Narrowing, State
from agent.protocol.problems.schedule.model import Array
from agent.protocol.problems.schedule.scales import Scales

_Outcome = TypeVar("_Outcome")
# It yields orders, and is sent the sum of the reports on each.
Orders: TypeAlias = Generator[Message, Any, _Outcome]

# It aims far below the tolerance, so that outputs which should be 0 are.
_GAP = 1e-11
_UNREST = 1e-7
_MOST_ITERATIONS = 100
# It gives up after so many iterations that brought nothing down.
_PATIENCE = 6
# A bound without costs that is this far above 0 is more than rounding.
_DENIAL = 1e-11


class Run(NamedTuple):
    """Of the best point."""

    prices: Array
    is_last: bool
    # It meets its equations, and a store may overflow all the same.
    is_balanced: bool
    overflows: bool
    iterations: int = 0


class _Errors(NamedTuple):
    """Each as a multiple of what is aimed at, and at least 1."""

    fault: float
    cost: float
    overflow: float

    @classmethod
    def of(cls, state: State, gross: float, scales: Scales) -> "_Errors":
        fault = max(state.fault, float(np.abs(state.imbalance).max()))
        gap = state.gap / min(_GAP, scales.tolerance / 100)
        unrest = state.unrest / min(_UNREST, scales.tolerance / 10)
        sizes = (
            fault / scales.fine_slack,
            max(gap, unrest) / gross,
            state.overflow / scales.fine_slack / 4,
        )
        return cls(*(max(size, 1) for size in sizes))

    @property
    def worst(self) -> float:
        return max(self.fault, self.cost)

    def beat(self, other: "_Errors") -> bool:
        """Burning that is only the iteration's dust falls fast. Any other is there to stay."""
        if self.worst == other.worst == 1:
            return self.overflow < 0.9 * other.overflow
        return self.worst < other.worst


def iterate(goal: Goal, narrowing: Narrowing, scales: Scales) -> Orders[Run]:
    state: State = yield scales.begin(goal, narrowing)
    prices = np.zeros_like(state.pull)
    best, least = Run(prices, True, False, False), _Errors(inf, inf, inf)
    lowest_gap = lowest_fault = inf
    count = progressed_at = 0
    while _is_sound(state) and np.abs(prices).max() < messages.HUGE:
        scales.see_flow(state.flow)
        gross = scales.gross(goal, state.gross)
        errors = _Errors.of(state, gross, scales)
        if is_best := errors.beat(least):
            best, least = Run(prices, True, errors.fault <= 4, errors.overflow > 1), errors
        if is_best or errors.fault < lowest_fault or _GAP * gross < state.gap < lowest_gap:
            progressed_at = count
        lowest_gap, lowest_fault = min(lowest_gap, state.gap), min(lowest_fault, errors.fault)
        is_solved = errors.worst == 1 and (errors.overflow == 1 or not is_best)
        is_denied = errors.fault > 1 and state.denial > _DENIAL * state.denial_size
        is_spent = state.gap <= _GAP**2 * gross  # or there are no variables
        is_stuck = is_spent or count == min(progressed_at + _PATIENCE, _MOST_ITERATIONS)
        if is_solved or is_denied or is_stuck:
            return best._replace(is_last=is_best, iterations=count)
        length, price_step = yield from _step(state, keep=is_best)
        prices, count = prices + length * price_step, count + 1
        state = yield messages.Advance(length, scales.wear(gross), scales.size)
    return best._replace(is_last=False, iterations=count)


def _step(state: State, keep: bool) -> Orders[tuple[float, Array]]:
    """Mehrotra's predictor and corrector. It gives the step's length, and that in the prices."""
    steps = len(state.diagonal)
    response = np.diag(state.diagonal)
    if state.coupling.size:
        response[np.tri(steps, dtype=bool)] -= state.coupling
    lower = factor(response, state.diagonal)
    first_step = backward(lower, forward(lower, state.pull))
    trial: messages.Trial = yield messages.Predict(keep, first_step)
    reach = 1 / max(trial.haste, 1)
    left = 1 - reach + reach**2 * trial.second_order / state.gap
    centring = min(max(left, 0), 1) ** 3
    target = centring * state.gap / state.limits
    # The second order is that of a whole step, and misleads if the predictor got far less.
    weight = min(2 * reach, 1)
    pull = state.pull + target * trial.pull_of_target + weight * trial.pull_of_second_order
    price_step = backward(lower, forward(lower, pull))
    answer: messages.Reach = yield messages.Correct(price_step, target, weight)
    # Of the way to the nearest limit. Near the end it takes nearly all, which makes the end short.
    share = 1 - min(max(left / 10, 1e-4), 0.01)
    return share / max(answer.haste, share), price_step


def _is_sound(state: State) -> bool:
    is_finite = isfinite(state.gap + state.unrest + state.denial_size + state.imbalance.sum())
    return is_finite and (state.gap > 0 or not state.limits)

"""What goes up and down the tree. Each order is answered by the report that follows it here.

Costs are for an hour, except those of an audit and a verdict.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import ClassVar, Self, get_type_hints

from agent.protocol.exact.contribution import Contribution, Summand, mismatch
from agent.protocol.problems.schedule.forms import (
    Form,
    Greatest,
    Least,
    Number,
    Numbers,
    Triangle,
    Whole,
    Wholes,
)

_LENGTH_BYTES = 3
_MOST_DECIMALS = 300
# Far beyond what the numbers of a config can come to.
HUGE = 1e150


class Goal(IntEnum):
    CHEAPEST = 0
    # The least imbalance, at any cost.
    NEAREST = 1
    # The cheapest that leaves no more imbalance than the nearest did.
    CHEAPEST_OF_THE_NEAREST = 2


class Narrowing(IntEnum):
    """In which steps a store may from now on only go the way that it last went."""

    NONE = 0
    WHERE_IT_BURNT = 1
    EVERYWHERE = 2


class Ending(IntEnum):
    CERTIFIED = 0
    FEASIBLE = 1
    INFEASIBLE = 2
    # Neither a schedule nor a proof that there is none.
    UNSOLVED = 3


class Message:
    labels: ClassVar[tuple[bytes, bytes]] = (b"", b"")

    def combined(self, other: Summand) -> "Self | Contribution":
        if type(other) is not type(self):
            return mismatch(self, other)
        forms = _FORMS[type(self)].items()
        return type(self)(*(form.combine(vars(self)[key], vars(other)[key]) for key, form in forms))

    def to_bytes(self) -> bytes:
        parts = [bytes([_KINDS.index(type(self))])]
        for key, form in _FORMS[type(self)].items():
            data = form.pack(vars(self)[key])
            parts += len(data).to_bytes(_LENGTH_BYTES), data
        return b"".join(parts)


@dataclass(frozen=True, eq=False)
class Roll(Message):
    """The first sum of a search, in which each agent takes its input."""

    changed_inputs: Whole


@dataclass(frozen=True, eq=False)
class AsBefore(Message):
    """No input has changed, so the last verdict stands."""


@dataclass(frozen=True, eq=False)
class Survey(Message):
    pass


@dataclass(frozen=True, eq=False)
class Totals(Message):
    """Sizes from which the root chooses its scales."""

    # Exact: all maxima less the demand, and the demand less all minima.
    spare_up: Wholes
    spare_down: Wholes
    # The sizes of the demands and of the outputs that are forced, and those of the limits.
    load: Numbers
    reach: Numbers
    units: Whole
    # Of the units' greatest limits. None of the least ones below counts a 0.
    smallest_unit: Least
    largest_unit: Greatest
    lowest_slope: Least
    highest_slope: Greatest
    lowest_curvature: Least
    highest_curvature: Greatest
    # What all stores could give out, over all steps.
    throughput: Number


@dataclass(frozen=True, eq=False)
class Begin(Message):
    goal: Whole
    narrowing: Whole
    # How far from its limits a variable starts, and with which product of room and pressure.
    margin: Number
    product: Number
    # More than any imbalance.
    room: Number
    # A made-up cost of discharging, and the size of the flows.
    wear: Number
    size: Number


@dataclass(frozen=True, eq=False)
class State(Message):
    limits: Whole
    gap: Number
    unrest: Number
    gross: Number
    flow: Greatest
    imbalance: Numbers
    fault: Greatest
    # By how much a store would overflow, because it charges and discharges at once.
    overflow: Greatest
    # The bound without costs, and the size of its terms.
    denial: Number
    denial_size: Number
    # The response to the prices is `diagonal` less `coupling`.
    diagonal: Numbers
    coupling: Triangle
    pull: Numbers


@dataclass(frozen=True, eq=False)
class Predict(Message):
    # Whether the present point is the best so far.
    keep: Whole
    price_step: Numbers


@dataclass(frozen=True, eq=False)
class Trial(Message):
    haste: Greatest
    second_order: Number
    pull_of_target: Numbers
    pull_of_second_order: Numbers


@dataclass(frozen=True, eq=False)
class Correct(Message):
    price_step: Numbers
    target: Number
    # How much of the predictor's second order is made up for.
    weight: Number


@dataclass(frozen=True, eq=False)
class Reach(Message):
    haste: Greatest


@dataclass(frozen=True, eq=False)
class Advance(Message):
    """It is answered by a `State`."""

    length: Number
    wear: Number
    size: Number


@dataclass(frozen=True, eq=False)
class Check(Message):
    """Round the best point to a draft with this name, replay it, and evaluate the bound."""

    name: Whole
    keep: Whole
    decimals: Whole
    slack: Number
    prices: Numbers
    spare_up: Wholes
    spare_down: Wholes


@dataclass(frozen=True, eq=False)
class Audit(Message):
    # The demand that is not met, and the amounts by which units break their own limits.
    imbalance: Numbers
    breaches: Numbers
    worst_breach: Greatest
    # Exact. For the nearest schedule, `bound` leaves out the costs.
    cost: Whole
    gross: Whole
    bound: Whole
    bound_at_no_price: Whole


@dataclass(frozen=True, eq=False)
class Verdict(Message):
    ending: Whole
    # Of the draft that holds.
    name: Whole
    lower: Number
    upper: Number
    prices: Numbers
    shortfall: Numbers
    iterations: Whole
    sums: Whole


REPORTS: dict[type[Message], type[Message]] = {
    Survey: Totals,
    Begin: State,
    Predict: Trial,
    Correct: Reach,
    Advance: State,
    Check: Audit,
}
# The orders that may follow each report.
_FOLLOWERS: dict[type[Message], tuple[type[Message], ...]] = {
    Roll: (Survey, AsBefore),
    Totals: (Begin,),
    State: (Predict, Check),
    Trial: (Correct,),
    Reach: (Advance,),
    Audit: (Begin, Verdict),
}
# A message's first byte is its place here.
_KINDS = (
    *(Roll, AsBefore, Survey, Totals, Begin, State, Predict, Trial),
    *(Correct, Reach, Advance, Check, Audit, Verdict),
)


def check_order(order: Message, report: type[Message]) -> None:
    """Raises `ValueError` unless a root could give this order after such a report."""
    is_possible = type(order) in _FOLLOWERS[report]
    if isinstance(order, Begin):
        is_first = (Goal(order.goal), Narrowing(order.narrowing)) == (Goal.CHEAPEST, Narrowing.NONE)
        sizes = order.margin, order.product, order.room, order.size
        is_possible &= is_first == (report is Totals) and all(0 < x < HUGE for x in sizes)
    if isinstance(order, Check):
        is_possible &= abs(order.decimals) < _MOST_DECIMALS and abs(order.prices).max() < HUGE
    if not is_possible:
        raise ValueError("no root gives this order now")


def read(data: bytes, steps: int) -> Message:
    """Raises `ValueError`."""
    if not data or data[0] >= len(_KINDS):
        raise ValueError("it is no message of a schedule")
    kind, fields, end = _KINDS[data[0]], [], 1
    for form in _FORMS[kind].values():
        start = end + _LENGTH_BYTES
        end = start + int.from_bytes(data[end:start])
        fields.append(form.unpack(data[start:end], steps))
    if end != len(data):
        raise ValueError("the length is wrong")
    return kind(*fields)


def _forms(kind: type) -> dict[str, Form]:
    hints = get_type_hints(kind, include_extras=True)
    return {key: hint.__metadata__[0] for key, hint in hints.items() if key != "labels"}


_FORMS: dict[type[Message], dict[str, Form]] = {kind: _forms(kind) for kind in _KINDS}

"""An agent's part of a schedule that was found."""

from typing import Literal, NamedTuple


class Breach(NamedTuple):
    """A limit of its own that a unit cannot keep, whatever the others do."""

    unit: int
    step: int
    limit: Literal["ramp", "level"]
    # Above the limit, or if negative below it.
    amount: float


class Draft(NamedTuple):
    """By unit and by step. A unit without a store has no levels."""

    outputs: tuple[tuple[float, ...], ...]
    levels: tuple[tuple[float, ...], ...]
    breaches: tuple[Breach, ...]


class Timetable(NamedTuple):
    # None if it was an earlier process of this agent that took part.
    draft: Draft | None
    # The whole network's.
    cost: float
    prices: tuple[float, ...]
    shortfall: tuple[float, ...]
    # What the search took.
    iterations: int
    sums: int

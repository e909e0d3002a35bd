"""What an exact total comes to."""

from collections.abc import Sequence
from fractions import Fraction
from math import inf
from typing import Any, Literal, NamedTuple, TypeAlias

from agent.protocol.exact.bounds import Bounds, around

Judgement: TypeAlias = Literal[
    "certified", "feasible", "infeasible", "tracking", "weightless", "unsolved"
]


class Answer(NamedTuple):
    status: Judgement
    bounds: Bounds
    # The nearest floats.
    estimates: tuple[float, ...] = ()
    # What else the problem has found, for its own fields of a result.
    found: Any = None


def exact_ratios(sums: Sequence[int], quantities: int) -> tuple[Bounds, tuple[float, ...]]:
    """From Σz and each Σy: the floats on either side of each ratio, and the nearest."""
    z, *ys = sums
    if len(ys) != quantities or z < 0:
        raise ValueError("these are no sums of this problem")
    if not z:  # as for dust: a y without weight pulls the ratio without end
        lowers, uppers = [-inf if y < 0 else inf for y in ys], [inf if y > 0 else -inf for y in ys]
        return (*lowers, *uppers), ()
    ratios = [Fraction(y, z) for y in ys]
    lower, upper = zip(*(around(ratio, ratio) for ratio in ratios), strict=True)
    return (*lower, *upper), tuple(map(float, ratios))

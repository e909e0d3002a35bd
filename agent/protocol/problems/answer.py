"""What an exact total comes to."""

from collections.abc import Sequence
from fractions import Fraction
from math import inf
from typing import Literal, NamedTuple, TypeAlias

from agent.protocol.exact.bounds import Bounds, around

Judgement: TypeAlias = Literal["certified", "infeasible", "tracking", "weightless"]


class Answer(NamedTuple):
    status: Judgement
    bounds: Bounds
    # The nearest floats.
    estimates: tuple[float, ...] = ()
    # Least cost: each of this agent's units' output, the network's cost, and the unmet demand.
    setpoints: tuple[float, ...] | None = None
    cost: float | None = None
    shortfall: float | None = None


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

"""Intervals around the true ratio: every quantity's lower bound, then every upper bound."""

from fractions import Fraction
from math import inf, isfinite, nextafter, ulp
from typing import TypeAlias

from agent.protocol.exact.mass import DUST, UNIT, Mass, unpack

Bounds: TypeAlias = tuple[float, ...]

# Dust with a y below 2^-112 is left out of the bounds. Among 4,096 agents with a total weight of
# at least 1e-9, all such dust moves the true ratio by less than 2^-69, which the margin covers.
_NEGLIGIBLE = UNIT >> 112
_MARGIN = 2.0**-64


def empty(quantities: int) -> Bounds:
    """The bounds that `merge` ignores."""
    return (inf,) * quantities + (-inf,) * quantities


def enclose(mass: Mass, quantities: int) -> Bounds:
    """Bounds on the ratios of one recorded mass, rounded outward."""
    ys, z = unpack(mass, quantities)
    if z < DUST:
        # A y without weight can pull the ratio any distance, but only towards its own sign.
        lower = [-inf if y <= -_NEGLIGIBLE else inf for y in ys]
        upper = [inf if y >= _NEGLIGIBLE else -inf for y in ys]
    else:
        lower = [nextafter(y / z - _MARGIN, -inf) for y in ys]
        upper = [nextafter(y / z + _MARGIN, inf) for y in ys]
    return (*lower, *upper)


def merge(first: Bounds, second: Bounds) -> Bounds:
    if len(first) == 2:  # one quantity, as in most runs
        (lower, upper), (other_lower, other_upper) = first, second
        return (
            lower if lower < other_lower else other_lower,
            upper if upper > other_upper else other_upper,
        )
    half = len(first) // 2
    return (*map(min, first[:half], second[:half]), *map(max, first[half:], second[half:]))


def intervals(bounds: Bounds) -> list[tuple[float, float]]:
    half = len(bounds) // 2
    return list(zip(bounds[:half], bounds[half:], strict=True))


def finite(bounds: Bounds) -> bool:
    return all(map(isfinite, bounds))


def width(bounds: Bounds) -> float:
    """The widest of the intervals."""
    return max(upper - lower for lower, upper in intervals(bounds)) if finite(bounds) else inf


def within(bounds: Bounds, tolerance: float) -> bool:
    """Whether every interval is as narrow as asked, or as floats of its size allow."""
    return finite(bounds) and all(
        upper - lower <= max(tolerance, 4 * ulp(max(abs(lower), abs(upper))))
        for lower, upper in intervals(bounds)
    )


def around(least: Fraction, most: Fraction) -> tuple[float, float]:
    """The narrowest interval of floats that holds both."""
    lower, upper = float(least), float(most)
    return (
        lower if lower <= least else nextafter(lower, -inf),
        upper if upper >= most else nextafter(upper, inf),
    )

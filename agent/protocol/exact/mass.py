"""Mass: the paper's z and one y for each quantity, exact, in units of 2^-256.

Running totals grow while their differences stay small, so floats would lose the answer in a long
run. With integers, the mass at agents plus the mass on links is constant to the last bit.

All parts sit side by side in one integer, z lowest. Packing is linear, so masses add and
subtract as plain integers and a packet costs the same however many quantities it carries.
Only division and ratios need the parts. Running totals are never unpacked, only their
differences, so a total may outgrow its lanes.
"""

from collections.abc import Sequence
from fractions import Fraction
from math import floor
from typing import TypeAlias

Mass: TypeAlias = int

UNIT = 1 << 256
# A z below 2^-176 is dust: too coarse for a ratio. It arises at an agent that is cut off, has no
# weight, or sits deep in a one-way chain.
DUST = UNIT >> 176

# The lanes hold the sum of 4,096 weights of 2e18, and of as many products of 1e36.
_Z_BITS = 336
_Y_BITS = 416
_Z_MASK = (1 << _Z_BITS) - 1
_Y_MASK = (1 << _Y_BITS) - 1
_Y_SIGN = 1 << (_Y_BITS - 1)


def pack(ys: Sequence[int], z: int) -> Mass:
    packed = 0
    for y in reversed(ys):
        packed = (packed << _Y_BITS) + y
    return (packed << _Z_BITS) + z


def unpack(mass: Mass, quantities: int) -> tuple[list[int], int]:
    ys = []
    rest = mass >> _Z_BITS
    for _ in range(quantities):
        rest += _Y_SIGN
        ys.append((rest & _Y_MASK) - _Y_SIGN)
        rest >>= _Y_BITS
    return ys, mass & _Z_MASK


def divide(mass: Mass, quantities: int, divisor: int) -> Mass:
    """Each part, rounded down."""
    if quantities == 1:  # as in most runs
        return ((mass >> _Z_BITS) // divisor << _Z_BITS) + (mass & _Z_MASK) // divisor
    ys, z = unpack(mass, quantities)
    return pack([y // divisor for y in ys], z // divisor)


def to_mass(ys: Sequence[Fraction], z: Fraction) -> Mass:
    return pack([floor(y * UNIT) for y in ys], floor(z * UNIT))


def total_bytes(quantities: int) -> int:
    """The most bytes that a running total needs within 2^63 rounds."""
    return (_Z_BITS + quantities * _Y_BITS + 64) // 8

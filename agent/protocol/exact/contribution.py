"""What a tree sum adds up: lists of exact numbers, combined by sum, minimum and maximum.

Numbers are integers in units of 2^-1200, which hold every float, and every product of a float
with a weight. As bytes, each takes 12 bits for its trailing zeros, 12 for its length, and then
only its significant bytes, so the fine unit costs nothing on the way.
"""

import struct
from collections.abc import Iterable
from fractions import Fraction
from operator import add
from typing import Any, NamedTuple, Protocol

UNIT_BITS = 1200
MOST_NUMBERS = 4096

_LONGEST_BITS = 2600
_SIZES = struct.Struct("!BBHHH")
_whole = int.from_bytes


class Summand(Protocol):
    """Anything that a tree can add up. A `Contribution` is the usual kind."""

    @property
    def labels(self) -> tuple[bytes, bytes]: ...

    def combined(self, other: Any) -> Any:
        """With a summand of any kind. If the two do not match, that is their `mismatch`."""

    def to_bytes(self) -> bytes: ...


class Contribution(NamedTuple):
    sums: tuple[int, ...] = ()
    minima: tuple[int, ...] = ()
    maxima: tuple[int, ...] = ()
    # The least and the greatest name that agents gave it, in up to 254 bytes. If they differ, so
    # do the agents' intentions, and no number is kept.
    labels: tuple[bytes, bytes] = (b"", b"")

    @property
    def sizes(self) -> tuple[int, int, int]:
        return len(self.sums), len(self.minima), len(self.maxima)

    def combined(self, other: Summand) -> "Contribution":
        if not isinstance(other, Contribution):
            return mismatch(self, other)
        if self.labels != other.labels or self.sizes != other.sizes:
            return mismatch(self, other)
        return Contribution(
            tuple(map(add, self.sums, other.sums)),
            tuple(map(min, self.minima, other.minima)),
            tuple(map(max, self.maxima, other.maxima)),
            self.labels,
        )

    def to_bytes(self) -> bytes:
        least, greatest = self.labels
        head = _SIZES.pack(len(least), len(greatest), *self.sizes) + least + greatest
        return head + pack_numbers((*self.sums, *self.minima, *self.maxima))

    @classmethod
    def from_bytes(cls, data: bytes) -> "Contribution":
        """Raises `ValueError`."""
        if len(data) < _SIZES.size:
            raise ValueError("too short")
        least, greatest, sums, minima, maxima = _SIZES.unpack_from(data)
        at = _SIZES.size + least + greatest
        labels = data[_SIZES.size : at - greatest], data[at - greatest : at]
        every = tuple(unpack_numbers(data, at))
        if len(every) != sums + minima + maxima:
            raise ValueError("the length is wrong")
        return cls(every[:sums], every[sums : sums + minima], every[sums + minima :], labels)


def mismatch(first: Summand, second: Summand) -> Contribution:
    labels = (*first.labels, *second.labels)
    return Contribution(labels=(min(labels), max(labels)))


def pack_numbers(numbers: Iterable[int]) -> bytes:
    parts: list[bytes] = []
    for number in numbers:
        zeros = (number & -number).bit_length() - 1 if number else 0
        number >>= zeros
        size = number.bit_length() // 8 + 1 if number else 0
        parts += (zeros << 12 | size).to_bytes(3), number.to_bytes(size, signed=True)
    return b"".join(parts)


def unpack_numbers(data: bytes, at: int) -> list[int]:
    """From that place to the end. Raises `ValueError`."""
    numbers = []
    while at < len(data):
        zeros, size = divmod(_whole(data[at : at + 3]), 1 << 12)
        at += 3 + size
        if zeros + 8 * size > _LONGEST_BITS:
            raise ValueError("a number is too long")
        numbers.append(_whole(data[at - size : at], signed=True) << zeros)
    if at != len(data):
        raise ValueError("the length is wrong")
    return numbers


def to_units(number: float | Fraction) -> int:
    top, bottom = number.as_integer_ratio()
    return (top << UNIT_BITS) // bottom


def from_units(units: int) -> Fraction:
    return Fraction(units, 1 << UNIT_BITS)

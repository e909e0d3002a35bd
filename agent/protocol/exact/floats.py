"""Exact sums of long lists, at the speed of float arithmetic.

An entry is the sum of up to three parts: a high float, a low float, and a *rest*, which is an
integer in the units of `contribution`. Adding two floats leaves a rounding error that is itself a
float, and the low part collects those errors. Only what that cannot hold goes to the rest, as do
numbers that could overflow. So nothing is ever lost, and usual data has no rest.

The root rounds each entry once, and hands down one float for it.
"""

import struct
from collections import Counter
from collections.abc import Mapping
from enum import IntEnum
from itertools import chain
from math import inf
from typing import NamedTuple

from agent.protocol.exact.contribution import (
    UNIT_BITS,
    Summand,
    mismatch,
    pack_numbers,
    to_units,
    unpack_numbers,
)
from agent.protocol.exact.vectors import FLOAT_BYTES, Vector, Vectors

# Between these sizes, nothing that is done here overflows or underflows, among 4,096 agents.
_HUGE = 2.0**960
_TINY = 2.0**-900
# It splits a float into halves of 26 bits, after Veltkamp.
_SPLITTER = 2.0**27 + 1
# Two bytes that no `Contribution` begins with, the label's length, the operation, and the counts
# of layers and of entries.
_HEAD = struct.Struct("!2sBBBI")
TAG = b"\xfff"


class Operation(IntEnum):
    SUM = 0
    AVERAGE = 1
    MINIMUM = 2
    MAXIMUM = 3


class Floats(NamedTuple):
    label: bytes
    operation: Operation
    # The high parts, and the low parts unless all are 0.
    layers: tuple[bytes, ...]
    # By place. A total has a rest only where it is too large for a float.
    rests: Mapping[int, int]
    vectors: Vectors

    @classmethod
    def of(
        cls,
        label: bytes,
        operation: Operation,
        floats: bytes,
        integers: Mapping[int, int],
        vectors: Vectors,
    ) -> "Floats":
        """`integers` are those that no float holds, by place. `floats` has a 0 there."""
        high, rests = vectors.read(floats), {}
        if operation in (Operation.SUM, Operation.AVERAGE):
            rests = {place: number << UNIT_BITS for place, number in integers.items()}
            for place in vectors.places(high, _HUGE, inf):
                rests[place], high[place] = to_units(high[place]), 0.0
        else:  # rounding keeps the order, so it may come first
            for place, number in integers.items():
                high[place] = float(number)
        return cls(label, operation, (vectors.write(high),), rests, vectors)

    @property
    def labels(self) -> tuple[bytes, bytes]:
        return self.label, self.label

    def combined(self, other: Summand) -> Summand:
        if not isinstance(other, Floats) or self._form != other._form:
            return mismatch(self, other)
        try:
            with self.vectors.quietly():
                if self.operation in (Operation.SUM, Operation.AVERAGE):
                    return self._added(other)
                return self._compared(other)
        except (ValueError, OverflowError):  # no agent that runs this code sent such floats
            return mismatch(self, other)

    def rounded(self, agents: int) -> Summand:
        """The answer, if this counts all of so many agents."""
        try:
            with self.vectors.quietly():
                return self._divided(agents if self.operation is Operation.AVERAGE else 1)
        except (ValueError, OverflowError):  # as above
            return mismatch(self, self)

    def to_bytes(self) -> bytes:
        entries = len(self.layers[0]) // FLOAT_BYTES
        head = _HEAD.pack(TAG, len(self.label), self.operation, len(self.layers), entries)
        rests = pack_numbers(chain.from_iterable(self.rests.items()))
        return b"".join([head, self.label, *self.layers, rests])

    @classmethod
    def from_bytes(cls, data: bytes, vectors: Vectors) -> "Floats":
        """Raises `ValueError`."""
        if len(data) < _HEAD.size:
            raise ValueError("too short")
        _, label_size, operation, layer_count, entries = _HEAD.unpack_from(data)
        start, size = _HEAD.size + label_size, entries * FLOAT_BYTES
        numbers = unpack_numbers(data, start + layer_count * size)
        rests = dict(zip(numbers[::2], numbers[1::2], strict=True))
        if layer_count not in (1, 2) or not all(0 <= place < entries for place in rests):
            raise ValueError("it has no such layer or entry")
        layers = tuple(data[start + k * size : start + (k + 1) * size] for k in range(layer_count))
        return cls(data[_HEAD.size : start], Operation(operation), layers, rests, vectors)

    @property
    def _form(self) -> tuple[bytes, Operation, int]:
        return self.label, self.operation, len(self.layers[0])

    def _high_and_low(self) -> tuple[Vector, Vector]:
        low = self.layers[1] if len(self.layers) > 1 else bytes(len(self.layers[0]))
        return self.vectors.read(self.layers[0]), self.vectors.read(low)

    def _added(self, other: "Floats") -> "Floats":
        vectors, rests = self.vectors, Counter(self.rests)
        rests.update(other.rests)
        high, low = self._high_and_low()
        for layer in other.layers:
            high, error = _sum_and_error(high, vectors.read(layer))
            low, error = _sum_and_error(low, error)
            for place in vectors.places(error, 0, inf):
                rests[place] += to_units(error[place])
        layers = vectors.write(high), vectors.write(low)
        is_low_needed = layers[1] != bytes(len(layers[1]))
        return self._replace(layers=layers if is_low_needed else layers[:1], rests=rests)

    def _compared(self, other: "Floats") -> "Floats":
        vectors = self.vectors
        choose = vectors.least if self.operation is Operation.MINIMUM else vectors.greatest
        chosen = choose(vectors.read(self.layers[0]), vectors.read(other.layers[0]))
        return self._replace(layers=(vectors.write(chosen),))

    def _divided(self, divisor: int) -> "Floats":
        vectors = self.vectors
        high, low = self._high_and_low()
        doubtful: list[int] = []
        if divisor == 1:  # one addition of floats is rounded once
            answer = high + low
        else:
            answer, doubtful = _quotient(high, low, divisor, vectors)
        answer += 0.0  # an exact zero has no sign
        too_large = {}
        for place in {*doubtful, *self.rests}:
            exact = to_units(high[place]) + to_units(low[place]) + self.rests.get(place, 0)
            try:
                answer[place] = exact / (divisor << UNIT_BITS)
            except OverflowError:
                too_large[place] = exact
        return self._replace(layers=(vectors.write(answer),), rests=too_large)


def _sum_and_error(first: Vector, second: Vector) -> tuple[Vector, Vector]:
    """Knuth's two-sum: the two results add up to exactly what the two arguments do."""
    rounded = first + second
    share = rounded - first
    return rounded, (first - (rounded - share)) + (second - share)


def _quotient(
    high: Vector, low: Vector, divisor: int, vectors: Vectors
) -> tuple[Vector, list[int]]:
    """(high + low) / divisor, rounded once, and the places at which that is not certain.

    A first guess leaves an exact remainder, and is corrected by the remainder's share. That share
    is rounded too, but never onto or across a tie: a tie lies a few quarters of a last place from
    the guess, and that distance times the divisor is itself a float.
    """
    high, low = _sum_and_error(high, low)
    guess = high / divisor
    spread = guess * _SPLITTER
    upper = spread - (spread - guess)
    remainder = (high - upper * divisor) - (guess - upper) * divisor
    remainder, error = _sum_and_error(remainder, low)
    doubtful = vectors.places(error, 0, inf) + vectors.places(high, 0, _TINY)
    return guess + remainder / divisor, doubtful

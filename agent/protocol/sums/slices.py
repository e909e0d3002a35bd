"""Totals and subtotals of any length, in datagrams of at most 1,200 bytes.

A subtotal stands still once it is formed, so its slices can be gathered over many rounds, and a
loss costs one slice and not all.

A slice of 0 pieces is no part of a list. Without data it is a *question*, and with data the answer:
which slices the receiver holds. Its number pairs the two.
"""

from collections.abc import Callable, Iterable
from functools import cached_property
from hashlib import blake2b
from typing import Generic, NamedTuple, TypeVar

from agent.protocol.exact.contribution import Summand
from agent.protocol.packet import Slice
from agent.protocol.roster import bits, ones

S = TypeVar("S", bound=Summand)

# What a packet has room for, after its other fields at their longest. A slice's own fields take
# some of it.
ROOM = 1060
SLICE_FIELDS = 12
SLICE_BYTES = ROOM - SLICE_FIELDS
# Enough for the longest call, if each of its sums has as many digits as floats allow.
MOST_SLICES = 32768
# A longer burst would overflow a receiver's buffer, and always with the same slices.
SLICES_A_ROUND = 16
# Those of a total and of a subtotal.
MOST_PARTS = 2 * SLICES_A_ROUND
# The first byte of an answer.
_PARTLY, _WHOLE = b"\0", b"\1"


class Tally(NamedTuple, Generic[S]):
    """A contribution, with the agents that it counts and their receipts."""

    counted: int
    numbers: S

    def combined(self, other: "Tally[S]") -> "Tally[S]":
        return Tally(self.counted | other.counted, self.numbers.combined(other.numbers))

    def to_bytes(self) -> bytes:
        size = (self.counted.bit_length() + 7) // 8
        return size.to_bytes(2) + self.counted.to_bytes(size) + self.numbers.to_bytes()

    @classmethod
    def from_bytes(cls, data: bytes, roster_bytes: int, read: Callable[[bytes], S]) -> "Tally[S]":
        """Raises `ValueError`."""
        size = int.from_bytes(data[:2])
        if size > roster_bytes:
            raise ValueError("it counts too many")
        return cls(int.from_bytes(data[2 : 2 + size]), read(data[2 + size :]))


def digest(data: bytes) -> int:
    return int.from_bytes(blake2b(data, digest_size=7).digest())


def is_question(piece: Slice) -> bool:
    return not (piece.pieces or piece.data)


def answer_for_the_whole(question: Slice) -> Slice:
    return question._replace(data=_WHOLE)


class Outgoing:
    def __init__(self, data: bytes, total: bool) -> None:
        # Rounds alone would take many turns to get a long one through.
        self.is_long = len(data) > SLICES_A_ROUND * SLICE_BYTES
        self._data, self._total = data, total
        self._next = 0

    @cached_property
    def slices(self) -> list[Slice]:
        """Most agents never pass a total on."""
        data, starts = self._data, range(0, len(self._data), SLICE_BYTES)
        return [
            Slice(self._total, number, len(starts), data[start : start + SLICE_BYTES])
            for number, start in enumerate(starts)
        ]

    def next_slices(self) -> list[Slice]:
        """This round's slices. A long list takes turns."""
        if not self.is_long:
            return self.slices
        count = len(self.slices)
        first, self._next = self._next, (self._next + SLICES_A_ROUND) % count
        return [self.slices[(first + k) % count] for k in range(SLICES_A_ROUND)]

    def lacking(self, answer: Slice) -> list[Slice]:
        """Those that the receiver does not hold, by its answer to a question."""
        if answer.data.startswith(_WHOLE):
            return []
        held = set(ones(int.from_bytes(answer.data[1:], "little")))
        return [piece for piece in self.slices if piece.number not in held]


class Incoming:
    def __init__(self, total: bool) -> None:
        self._total = total
        self._pieces: dict[int, bytes] = {}

    @property
    def is_begun(self) -> bool:
        return bool(self._pieces)

    def answer(self, question: Slice) -> Slice:
        held = bits(number for number in self._pieces if number < 8 * (SLICE_BYTES - 1))
        bitmap = held.to_bytes((held.bit_length() + 7) // 8, "little")
        return question._replace(data=_PARTLY + bitmap)

    def add(self, slices: Iterable[Slice]) -> bytes | None:
        """The whole, once it is there. It then starts afresh, in case that was damaged."""
        for total, number, pieces, data in slices:
            if total == self._total and pieces == 1 and not self._pieces:
                return data
            if total == self._total and pieces:
                self._pieces[number] = data
                if len(self._pieces) >= pieces:
                    whole = b"".join(data for _, data in sorted(self._pieces.items()))
                    self._pieces.clear()
                    return whole
        return None

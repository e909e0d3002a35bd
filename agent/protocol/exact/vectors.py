"""Arithmetic on lists of floats, entry by entry. NumPy can stand in for what is here."""

import struct
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from itertools import repeat
from operator import add, mul, sub, truediv
from typing import Any, Protocol, Self

FLOAT_BYTES = 8


class Vector(Protocol):
    def __add__(self, other: Self | float, /) -> Self: ...

    def __sub__(self, other: Self, /) -> Self: ...

    def __mul__(self, factor: float, /) -> Self: ...

    def __truediv__(self, divisor: float, /) -> Self: ...

    def __getitem__(self, place: int, /) -> float: ...

    def __setitem__(self, place: int, number: float, /) -> None: ...


class Vectors(Protocol):
    """As bytes, a vector is its 64-bit floats, little-endian."""

    def read(self, data: bytes) -> Vector: ...

    def write(self, vector: Any) -> bytes: ...

    def least(self, first: Any, second: Any) -> Vector: ...

    def greatest(self, first: Any, second: Any) -> Vector: ...

    def places(self, vector: Any, above: float, up_to: float) -> list[int]:
        """Where the entries' sizes lie in that range."""

    def quietly(self) -> AbstractContextManager[object]:
        """Within it, an underflow raises nothing."""


class _List:
    def __init__(self, numbers: Iterable[float]) -> None:
        self.numbers = list(numbers)

    def __add__(self, other: "_List | float") -> "_List":
        return self._with(add, other)

    def __sub__(self, other: "_List") -> "_List":
        return self._with(sub, other)

    def __mul__(self, factor: float) -> "_List":
        return self._with(mul, factor)

    def __truediv__(self, divisor: float) -> "_List":
        return self._with(truediv, divisor)

    def __getitem__(self, place: int) -> float:
        return self.numbers[place]

    def __setitem__(self, place: int, number: float) -> None:
        self.numbers[place] = number

    def _with(self, operation: Callable[[float, float], float], other: "_List | float") -> "_List":
        others = other.numbers if isinstance(other, _List) else repeat(other)
        return _List(map(operation, self.numbers, others))


class PlainVectors:
    def read(self, data: bytes) -> _List:
        return _List(unpack_floats(data))

    def write(self, vector: _List) -> bytes:
        return pack_floats(vector.numbers)

    def least(self, first: _List, second: _List) -> _List:
        return _List(map(min, first.numbers, second.numbers))

    def greatest(self, first: _List, second: _List) -> _List:
        return _List(map(max, first.numbers, second.numbers))

    def places(self, vector: _List, above: float, up_to: float) -> list[int]:
        return [i for i, number in enumerate(vector.numbers) if above < abs(number) <= up_to]

    def quietly(self) -> AbstractContextManager[object]:
        return nullcontext()


def pack_floats(numbers: list[float] | tuple[float, ...]) -> bytes:
    return struct.pack(f"<{len(numbers)}d", *numbers)


def unpack_floats(data: bytes | bytearray) -> tuple[float, ...]:
    return struct.unpack(f"<{len(data) // FLOAT_BYTES}d", data)

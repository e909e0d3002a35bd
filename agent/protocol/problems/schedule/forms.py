"""The kinds of field that a message can have: how each travels, and how two of them combine."""

import struct
from collections.abc import Callable
from operator import add
from typing import Annotated, Any, NamedTuple, TypeAlias

import numpy as np

from agent.protocol.exact.contribution import pack_numbers, unpack_numbers
from agent.protocol.problems.schedule.model import Array

_FLOAT = struct.Struct("<d")
_FLOATS = np.dtype("<f8")


class Form(NamedTuple):
    pack: Callable[[Any], bytes]
    # It is also given the number of steps. Raises `ValueError`.
    unpack: Callable[[bytes, int], Any]
    combine: Callable[[Any, Any], Any]


def _unpack_floats(data: bytes, *counts: int) -> Array:
    if len(data) not in (count * _FLOATS.itemsize for count in counts):
        raise ValueError("the length is wrong")
    return np.frombuffer(data, _FLOATS)


def _unpack_float(data: bytes, steps: int) -> float:
    return float(_unpack_floats(data, 1)[0])


def _pack_floats(numbers: Array) -> bytes:
    return numbers.astype(_FLOATS, copy=False).tobytes()


def _unpack_triangle(data: bytes, steps: int) -> Array:
    return _unpack_floats(data, 0, steps * (steps + 1) // 2)


def _add_quietly(first: Array, second: Array) -> Array:
    """A search that has broken down shows in its numbers, and needs no warning."""
    if not (first.size and second.size):
        return first if first.size else second
    with np.errstate(all="ignore"):
        return first + second


def _unpack_wholes(data: bytes, count: int) -> tuple[int, ...]:
    numbers = tuple(unpack_numbers(data, 0))
    if len(numbers) != count:
        raise ValueError("the length is wrong")
    return numbers


_WHOLE = Form(lambda n: pack_numbers([n]), lambda data, _: _unpack_wholes(data, 1)[0], add)
_WHOLES = Form(pack_numbers, _unpack_wholes, lambda first, second: tuple(map(add, first, second)))

# A float that is summed, one of which the greatest is kept, and one of which the least is.
Number: TypeAlias = Annotated[float, Form(_FLOAT.pack, _unpack_float, add)]
Greatest: TypeAlias = Annotated[float, Form(_FLOAT.pack, _unpack_float, max)]
Least: TypeAlias = Annotated[float, Form(_FLOAT.pack, _unpack_float, min)]
# A float for each step.
Numbers: TypeAlias = Annotated[Array, Form(_pack_floats, _unpack_floats, _add_quietly)]
# The lower half of a symmetric matrix of the steps. It is empty where all of it is 0.
Triangle: TypeAlias = Annotated[Array, Form(_pack_floats, _unpack_triangle, _add_quietly)]
# A count, or an exact number in the units of a `Contribution`. Then one for each step.
Whole: TypeAlias = Annotated[int, _WHOLE]
Wholes: TypeAlias = Annotated[tuple[int, ...], _WHOLES]

"""A collective call's argument as a summand, and its total as an answer of the same form."""

import sys
from hashlib import blake2b
from io import BytesIO
from itertools import filterfalse
from math import isfinite
from typing import Any

from agent.errors import InputError
from agent.protocol.calls.summands import REFUSED
from agent.protocol.exact.contribution import (
    MOST_NUMBERS,
    UNIT_BITS,
    Contribution,
    Summand,
    to_units,
)
from agent.protocol.exact.floats import Floats, Operation
from agent.protocol.exact.vectors import FLOAT_BYTES, pack_floats, unpack_floats
from agent.runtime.calls import structure
from agent.runtime.calls.numpy_vectors import best_vectors

_FIELDS = {"average": "sums", "sum": "sums", "minimum": "minima", "maximum": "maxima"}
_LONGEST_LABEL = 100
# Floats hold every integer up to this.
_WHOLE = 2**53
# Up to so many numbers, integers are quicker than vectors.
_SHORT = 16


class Refusal:
    """It takes the place of a call whose argument was refused."""

    def summand(self, has_old_agents: bool) -> Summand:
        return REFUSED


class Call:
    """Raises `InputError` for a bad argument. It keeps no hold on the argument."""

    def __init__(self, operation: str, argument: object, context: str = "") -> None:
        """`context` is anything else that all agents' calls must share, in words."""
        self._operation = operation
        parts = structure.Structure(argument)
        self._form = parts.form
        self._label = _label(f"{operation} of {structure.described(parts.form)}{context}")
        # Each number as a float, but a 0 for each of the integers that no float holds.
        self._floats = bytearray()
        self._integers: dict[int, int] = {}
        for leaf in parts.leaves:
            self._note(leaf)
        self._size = len(self._floats) // FLOAT_BYTES
        # It is chosen in the program's thread, where no import can be half done.
        self._vectors = best_vectors() if self._size > _SHORT else None
        self._is_too_long_for_some = False

    def summand(self, has_old_agents: bool) -> Summand:
        if self._vectors and not has_old_agents:
            operation, floats = Operation[self._operation.upper()], bytes(self._floats)
            return Floats.of(self._label, operation, floats, self._integers, self._vectors)
        if self._size > MOST_NUMBERS:
            self._is_too_long_for_some = True
            return REFUSED
        units = list(map(to_units, unpack_floats(self._floats)))
        for place, number in self._integers.items():
            units[place] = number << UNIT_BITS
        numbers: dict[str, Any] = {_FIELDS[self._operation]: tuple(units)}
        return Contribution(**numbers, labels=(self._label, self._label))

    def answer(self, total: Summand, agents: int) -> Any:
        """Each number is rounded once, from the exact total."""
        if self._is_too_long_for_some:
            raise InputError(
                f"{self._operation}: an agent runs release 0.2.0, whose calls take up to "
                f"{MOST_NUMBERS:,} numbers: upgrade it, or split this call"
            )
        try:
            floats = self._rounded(total, agents)
        except OverflowError:
            raise InputError(f"the {self._operation} is too large for a float") from None
        if total.labels != (self._label, self._label) or len(floats) != len(self._floats):
            raise disagreement(total)
        stream = BytesIO(floats)
        return structure.built(self._form, lambda count: stream.read(count * FLOAT_BYTES))

    @property
    def _next_place(self) -> int:
        return len(self._floats) // FLOAT_BYTES

    def _rounded(self, total: Summand, agents: int) -> bytes:
        if isinstance(total, Floats):
            if total.rests:
                raise OverflowError
            return total.layers[0]
        divisor = (agents if self._operation == "average" else 1) << UNIT_BITS
        numbers = getattr(total, _FIELDS[self._operation], ())
        return pack_floats([number / divisor for number in numbers])

    def _note(self, leaf: Any) -> None:
        if isinstance(leaf, float):
            self._note_floats([leaf])
        elif isinstance(leaf, int):
            self._note_integer(leaf)
        elif isinstance(leaf, list | tuple):
            self._note_floats(leaf)
        else:
            self._note_array(leaf)

    def _note_floats(self, numbers: list[float] | tuple[float, ...]) -> None:
        if not all(map(isfinite, numbers)):
            raise _not_finite(next(filterfalse(isfinite, numbers)))
        self._floats += pack_floats(numbers)

    def _note_integer(self, number: int) -> None:
        if abs(number) > sys.float_info.max:
            raise InputError("an integer is too large for a float")
        if abs(number) > _WHOLE:
            self._integers[self._next_place], number = number, 0
        self._floats += pack_floats([float(number)])

    def _note_array(self, array: Any) -> None:
        numpy = sys.modules["numpy"]
        with numpy.errstate(all="ignore"):
            floats = array.astype("<f8")
        if not (finite := numpy.isfinite(floats)).all():
            raise _not_finite(float(floats[~finite][0]))
        if array.dtype.kind in "iu":
            for place in numpy.flatnonzero(abs(floats) >= _WHOLE).tolist():
                self._integers[self._next_place + place], floats[place] = int(array[place]), 0
        self._floats += floats.tobytes()


def disagreement(total: Summand) -> InputError:
    """For a total that is not of this agent's call."""
    if not total.labels[0]:
        return InputError("another agent's argument to this call was refused: see its error")
    first, last = (repr(label.decode(errors="replace"))[1:-1] for label in total.labels)
    return InputError(
        f"the agents' calls differ: one asks for the {first}, and another for the {last}"
    )


def _label(text: str) -> bytes:
    label = text.encode(errors="backslashreplace")
    if len(label) <= _LONGEST_LABEL:
        return label
    return label[:_LONGEST_LABEL] + f"... (#{blake2b(label, digest_size=8).hexdigest()})".encode()


def _not_finite(number: float) -> InputError:
    return InputError(f"the argument holds {number}: give finite numbers")

"""A collective call's argument as a list of exact numbers, and its answer in the same shape."""

import sys
from collections.abc import Iterator, Mapping
from hashlib import blake2b
from math import isfinite
from numbers import Integral, Real
from typing import Any, NamedTuple

from agent.errors import InputError, shown
from agent.protocol.exact.contribution import MOST_NUMBERS, UNIT_BITS, Contribution, to_units

# Stands in for a call whose argument was refused, so that later calls still match up.
REFUSED = Contribution(labels=(b"", b""))

_FIELDS = {"average": "sums", "sum": "sums", "minimum": "minima", "maximum": "maxima"}
_DEEPEST = 32
_LONGEST_LABEL = 100
_LARGEST_BITS = 1024


class _Array(NamedTuple):
    shape: tuple[int, ...]
    size: int


class Call:
    """Raises `InputError` for a bad argument. It keeps no hold on the argument."""

    def __init__(self, operation: str, argument: object) -> None:
        self._operation = operation
        self._numbers: list[int] = []
        try:
            self._form = self._take(argument, 0)
        except InputError as error:
            raise InputError(f"{operation}: {error}") from None
        label = f"{operation} of {_described(self._form)}".encode(errors="backslashreplace")
        if len(label) > _LONGEST_LABEL:
            digest = blake2b(label, digest_size=8).hexdigest()
            label = label[:_LONGEST_LABEL] + f"... (#{digest})".encode()
        numbers: dict[str, Any] = {_FIELDS[operation]: tuple(self._numbers)}
        self.contribution = Contribution(**numbers, labels=(label, label))

    def answer(self, total: Contribution, agents: int) -> Any:
        """Each number is rounded once, from the exact total."""
        numbers = getattr(total, _FIELDS[self._operation])
        if total.labels != self.contribution.labels or len(numbers) != len(self._numbers):
            raise InputError(_disagreement(total.labels))
        divisor = (agents if self._operation == "average" else 1) << UNIT_BITS
        try:
            return _built(self._form, iter([number / divisor for number in numbers]))
        except OverflowError:
            raise InputError(f"the {self._operation} is too large for a float") from None

    def _take(self, item: Any, depth: int) -> Any:
        """Note the item's numbers, and return its form, in which None stands for a number."""
        if depth > _DEEPEST:
            raise InputError(f"the argument is nested more than {_DEEPEST} deep: flatten it")
        if isinstance(item, Mapping):
            if not all(isinstance(key, str | int) for key in item):
                raise InputError("a dict's keys must be text or integers")
            forms = {key: self._take(item[key], depth + 1) for key in sorted(item, key=repr)}
            return {key: forms[key] for key in item}
        if isinstance(item, list | tuple):
            forms_in_order = [self._take(inner, depth + 1) for inner in item]
            return tuple(forms_in_order) if isinstance(item, tuple) else forms_in_order
        numpy = sys.modules.get("numpy")
        if numpy and isinstance(item, numpy.ndarray):
            self._make_room(item.size)
            for number in numpy.ravel(item).tolist():
                self._note(number)
            return _Array(item.shape, item.size)
        self._make_room(1)
        self._note(item)
        return None

    def _make_room(self, count: int) -> None:
        if len(self._numbers) + count > MOST_NUMBERS:
            raise InputError(f"one call takes up to {MOST_NUMBERS:,} numbers: split this one")

    def _note(self, number: object) -> None:
        if type(number) is not float:
            if isinstance(number, bool) or not isinstance(number, Real):
                raise InputError(f"{shown(number)} is no number: give numbers, lists or arrays")
            if isinstance(number, Integral):
                if int(number).bit_length() > _LARGEST_BITS:
                    raise InputError("an integer is too large for a float")
                self._numbers.append(int(number) << UNIT_BITS)
                return
            number = float(number)
        if not isfinite(number):
            raise InputError(f"the argument holds {number}: give finite numbers")
        self._numbers.append(to_units(number))


def _described(form: Any) -> str:
    if form is None:
        return "a number"
    if isinstance(form, _Array):
        return f"an array of shape {form.shape}"
    if isinstance(form, dict):
        entries = (f"{key!r}: {_described(form[key])}" for key in sorted(form, key=repr))
        return f"{{{', '.join(entries)}}}"
    if all(inner is None for inner in form):
        return f"a list of {len(form)}"
    return f"[{', '.join(map(_described, form))}]"


def _built(form: Any, numbers: Iterator[float]) -> Any:
    if form is None:
        return next(numbers)
    if isinstance(form, _Array):
        return sys.modules["numpy"].fromiter(numbers, float, form.size).reshape(form.shape)
    if isinstance(form, dict):
        built = {key: _built(form[key], numbers) for key in sorted(form, key=repr)}
        return {key: built[key] for key in form}
    return type(form)(_built(inner, numbers) for inner in form)


def _disagreement(labels: tuple[bytes, bytes]) -> str:
    if not labels[0]:
        return "another agent's argument to this call was refused: see its error"
    first, last = (repr(label.decode(errors="replace"))[1:-1] for label in labels)
    return f"the agents' calls differ: one asks for the {first}, and another for the {last}"

"""Taking an argument apart into its numbers and arrays, and building another of the same form."""

import reprlib
import sys
from collections.abc import Callable, Mapping
from numbers import Integral, Real
from typing import Any, NamedTuple

from agent.errors import InputError
from agent.protocol.exact.vectors import unpack_floats

MOST_NUMBERS = 65536
_DEEPEST = 32
# NumPy's kinds of booleans, integers and floats.
_NUMERIC_KINDS = "biuf"


class Array(NamedTuple):
    shape: tuple[int, ...]
    size: int


class FloatList(NamedTuple):
    """A list or tuple of nothing but floats, which need not be looked at one by one."""

    kind: type
    size: int


class Structure:
    """Its `form` is the argument, with None for each number and a stand-in for each run of them.

    Its `leaves` are Python's numbers, flat NumPy arrays, and lists or tuples of floats. They come
    in an order that does not depend on that of a dict. Raises `InputError`.
    """

    def __init__(self, argument: object) -> None:
        self.leaves: list[Any] = []
        self._count = Count()
        self.form = self._take(argument, 0)

    def _take(self, item: Any, depth: int) -> Any:
        check_depth(depth)
        if isinstance(item, float):
            return self._take_number(item)
        if isinstance(item, Mapping):
            forms = {key: self._take(item[key], depth + 1) for key in _in_order(item)}
            return {key: forms[key] for key in item}
        if isinstance(item, list | tuple):
            return self._take_sequence(item, depth)
        if not is_array(item):
            return self._take_number(item)
        array = as_array(item)
        self._count.add(array.size)
        if array.dtype.kind == "O":
            self.leaves += map(as_number, array.ravel().tolist())
        else:
            self.leaves.append(array.ravel())
        return Array(array.shape, array.size)

    def _take_number(self, item: Any) -> Any:
        self._count.add(1)
        self.leaves.append(as_number(item))
        return None

    def _take_sequence(self, items: list[Any] | tuple[Any, ...], depth: int) -> Any:
        kind = tuple if isinstance(items, tuple) else list
        if set(map(type, items)) == {float}:
            self._count.add(len(items))
            self.leaves.append(items)
            return FloatList(kind, len(items))
        return kind([self._take(inner, depth + 1) for inner in items])


class Count:
    """Of the numbers in one argument."""

    def __init__(self) -> None:
        self._numbers = 0

    def add(self, numbers: int) -> None:
        self._numbers += numbers
        if self._numbers > MOST_NUMBERS:
            raise InputError(f"one call takes up to {MOST_NUMBERS:,} numbers: split this one")


def check_depth(depth: int) -> None:
    if depth > _DEEPEST:
        raise InputError(f"the argument is nested more than {_DEEPEST} deep: flatten it")


def is_array(item: object) -> bool:
    return hasattr(type(item), "__array__") and not _is_numpy_scalar(item)


def as_array(item: Any) -> Any:
    """A plain NumPy array of real numbers, or of objects."""
    array = item if _is_numpy(item, "ndarray") else item.__array__()
    if (masked := sys.modules.get("numpy.ma")) and masked.is_masked(array):
        raise InputError("a masked entry is no number: fill it in")
    array = sys.modules["numpy"].asarray(array)
    if array.dtype.kind not in _NUMERIC_KINDS + "O":
        raise InputError(f"an entry of type {array.dtype} is no number: give real numbers")
    return array


def as_number(item: Any) -> bool | int | float:
    if type(item) is float:
        return item
    if _is_numpy_scalar(item):
        if item.dtype.kind in _NUMERIC_KINDS:
            return float(item) if item.dtype.kind == "f" else as_number(item.item())
    elif isinstance(item, bool):
        return item
    elif isinstance(item, Real):
        return int(item) if isinstance(item, Integral) else float(item)
    raise InputError(f"{reprlib.repr(item)} is no number: give numbers, lists or arrays")


def as_key(key: Any) -> str | int:
    """NumPy's text and integers as Python's."""
    if _is_numpy_scalar(key) and key.dtype.kind in "biuU":
        key = key.item()
    if not isinstance(key, str | int):
        raise InputError(f"a dict's keys must be text or integers, not {reprlib.repr(key)}")
    return key


def described(form: Any) -> str:
    if form is None:
        return "a number"
    if isinstance(form, Array):
        return f"an array of shape {form.shape}"
    if isinstance(form, FloatList):
        return f"a list of {form.size}"
    if isinstance(form, dict):
        entries = (f"{as_key(key)!r}: {described(form[key])}" for key in _in_order(form))
        return f"{{{', '.join(entries)}}}"
    if all(inner is None for inner in form):
        return f"a list of {len(form)}"
    return f"[{', '.join(map(described, form))}]"


def built(form: Any, next_floats: Callable[[int], bytes]) -> Any:
    """`next_floats` gives so many further numbers, as the bytes of a vector."""
    if form is None:
        return unpack_floats(next_floats(1))[0]
    if isinstance(form, Array):
        flat = sys.modules["numpy"].frombuffer(next_floats(form.size), "<f8")
        return flat.astype(float).reshape(form.shape)
    if isinstance(form, FloatList):
        return form.kind(unpack_floats(next_floats(form.size)))
    if isinstance(form, dict):
        entries = {key: built(form[key], next_floats) for key in _in_order(form)}
        return {key: entries[key] for key in form}
    return type(form)(built(inner, next_floats) for inner in form)


def _in_order(mapping: Mapping[Any, Any]) -> list[Any]:
    return sorted(mapping, key=lambda key: repr(as_key(key)))


def _is_numpy_scalar(item: object) -> bool:
    return _is_numpy(item, "generic")


def _is_numpy(item: object, kind: str) -> bool:
    """NumPy is never imported here. A program that has its objects has done so."""
    return isinstance(item, getattr(sys.modules.get("numpy"), kind, ()))

"""A program's state or exchanged value as bytes. It is msgpack, so reading runs nobody's code.

None, booleans and floats stand for themselves. Anything else is a list that begins with its kind.
"""

import importlib
from collections.abc import Mapping
from typing import Any

import msgpack

from agent.errors import InputError, shown
from agent.runtime.calls import structure

# It leaves room for the longest state of plain numbers, with a long key for each.
MOST_BYTES = 16 << 20
# These types are the same on every platform.
_DTYPES = {"|b1", "|i1", "|u1", "<f2", "<f4", "<f8"} | {f"<{k}{n}" for k in "iu" for n in (2, 4, 8)}


def packed(value: object, room: int = MOST_BYTES, cure: str = "make it smaller") -> bytes:
    """Raises `InputError`."""
    data: bytes = msgpack.packb(_plain(value, structure.Count(), 0))
    if len(data) > room:
        raise InputError(
            f"the argument takes {len(data):,} bytes, and the limit is {room:,}: {cure}"
        )
    return data


def unpacked(data: bytes) -> Any:
    """Raises `InputError`."""
    try:
        return _rebuilt(msgpack.unpackb(data))
    except ImportError:
        raise InputError("another agent has sent arrays: install NumPy here") from None
    except (ValueError, TypeError, RecursionError):
        raise InputError(
            "what another agent has sent cannot be read: run the same release on every host"
        ) from None


def like(own: Any, other: Any) -> Any:
    """`other`, with the named tuples and the tensors that `own` has in the same places."""
    if isinstance(own, Mapping) and isinstance(other, dict):
        return {key: like(own.get(key), value) for key, value in other.items()}
    if isinstance(own, list | tuple) and isinstance(other, list | tuple) and len(own) == len(other):
        items = map(like, own, other)
        return getattr(own, "_make", type(other))(items)
    if structure.is_array(own) and structure.is_array(other) and _is_a_tensor(own):
        tensor = own.__array_wrap__(other)
        # PyTorch's wrap turns booleans into bytes.
        return tensor.bool() if other.dtype == bool and hasattr(tensor, "bool") else tensor
    return other


def _is_a_tensor(item: Any) -> bool:
    """It is none of NumPy's, and says how to make another of its kind, as PyTorch's do.

    Older versions of pandas would put their own index on it.
    """
    is_numpys = isinstance(item, importlib.import_module("numpy").ndarray)
    return not is_numpys and hasattr(item, "__array_wrap__") and not hasattr(item, "iloc")


def _plain(item: Any, count: structure.Count, depth: int) -> Any:
    structure.check_depth(depth)
    if item is None:
        return None
    if isinstance(item, Mapping):
        values = [_plain(value, count, depth + 1) for value in item.values()]
        return ["dict", [_plain_key(key) for key in item], values]
    if isinstance(item, list | tuple):
        kind = "tuple" if isinstance(item, tuple) else "list"
        return [kind, [_plain(inner, count, depth + 1) for inner in item]]
    if hasattr(type(item), "__array__"):
        return _plain_array(item, count)
    count.add(1)
    return _plain_number(structure.as_number(item))


def _plain_key(key: object) -> Any:
    key = structure.as_key(key)
    return str.__str__(key) if isinstance(key, str) else _plain_number(structure.as_number(key))


def _plain_number(number: bool | int | float) -> Any:
    if isinstance(number, bool | float):
        return number
    return ["int", number.to_bytes(number.bit_length() // 8 + 1, signed=True)]


def _plain_array(item: Any, count: structure.Count) -> Any:
    array = structure.as_array(item)
    count.add(array.size)
    dtype = array.dtype.newbyteorder("<").str
    if dtype not in _DTYPES:
        raise InputError(f"entries of type {array.dtype} cannot be sent: use astype(float)")
    kind = "array" if structure.is_array(item) else "scalar"
    return [kind, dtype, array.shape, array.astype(dtype, copy=False).tobytes()]


def _rebuilt(plain: Any) -> Any:
    match plain:
        case None | bool() | float() | str():
            return plain
        case ["int", bytes(data)]:
            return int.from_bytes(data, signed=True)
        case ["list", list(items)]:
            return list(map(_rebuilt, items))
        case ["tuple", list(items)]:
            return tuple(map(_rebuilt, items))
        case ["dict", list(keys), list(values)]:
            return dict(zip(map(_rebuilt, keys), map(_rebuilt, values), strict=True))
        case ["array" | "scalar" as kind, str(dtype), list(shape), bytes(data)] if dtype in _DTYPES:
            flat = importlib.import_module("numpy").frombuffer(data, dtype)
            array = flat.astype(flat.dtype.newbyteorder("=")).reshape(shape)
            return array if kind == "array" else array[()]
    raise ValueError(f"no agent sends {shown(plain)}")

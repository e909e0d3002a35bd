"""The rules for single values, wherever they come from: a config, an option or a live input."""

import unicodedata
from collections.abc import Callable, Mapping
from numbers import Integral, Real
from typing import Any, TypeAlias

from agent.errors import InputError, shown

AgentId: TypeAlias = int | str
Value: TypeAlias = float | dict[str, float]

MAX_AGENTS = 4096
LARGEST = 10**18
# Less weight than this could pass for dust.
LEAST_WEIGHT = 1e-9
DEFAULT_PERIOD = 0.05
_LONGEST_PERIOD = 86400
_LONGEST_ID = 200
_LONGEST_NAME = 64


def by_name(value: Value | None) -> dict[str, float]:
    """A single number has the empty name."""
    return {} if value is None else value if isinstance(value, dict) else {"": value}


def number(value: object) -> float:
    """Integers stay exact. NumPy's numbers count as numbers, and booleans do not."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"must be a number, not {shown(value)}")
    if value != value:
        raise InputError("is NaN: give a number")
    exact = int(value) if isinstance(value, Integral) else float(value)
    if abs(exact) > LARGEST:
        raise InputError("is too large: numbers may be up to 1e18 in size, so use a larger unit")
    return exact


def between(least: float, most: float, or_zero: bool = False) -> Callable[[object], float]:
    def check(value: object) -> float:
        given = number(value)
        if least <= given <= most or (or_zero and given == 0):
            return given
        allowed = f"from {least:g} to {most:g}"
        raise InputError(f"must be {f'0 or {allowed}' if or_zero else allowed}, not {given}")

    return check


def probability(value: object) -> float:
    drop = number(value)
    if not 0 <= drop < 1:
        raise InputError(f"must be at least 0 and below 1, not {drop}: write 30% as 0.3")
    return drop


def label(text: str) -> str:
    """One spelling for names that look the same."""
    text = unicodedata.normalize("NFC", text).strip()
    if not text:
        raise InputError("is empty: give a name")
    if len(text) > _LONGEST_ID:
        raise InputError(f"{shown(text)} is too long: use at most {_LONGEST_ID} characters")
    if not text.isprintable() and any(unicodedata.category(c) in ("Cc", "Cs") for c in text):
        raise InputError(f"{shown(text)} holds a control character: remove it")
    return text


def agent_id(value: object) -> AgentId:
    if isinstance(value, str):
        return label(value)
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"an id must be an integer or a name, not {shown(value)}")
    if abs(int(value)) > LARGEST:
        raise InputError("an integer id may be up to 1e18: put this one in quotes")
    return int(value)


def reading(value: object) -> Value:
    is_array = hasattr(value, "ndim") and value.ndim > 0
    if is_array or isinstance(value, list | tuple):
        raise InputError(
            'must be a number, not a list: for several, name them as in {"x": 1, "y": 2}. '
            "For lists and arrays in a program, use Collective"
        )
    if not isinstance(value, Mapping):
        return number(value)
    if not value:
        raise InputError('names nothing: give a number, or names as in {"volts": 230}')
    numbers: dict[str, float] = {}
    for key, item in value.items():
        name = label(str(key))
        if len(name.encode()) > _LONGEST_NAME or name in numbers:
            raise InputError(f"{shown(name)}: names must differ, and have at most 64 bytes")
        try:
            numbers[name] = number(item)
        except InputError as error:
            raise InputError(f"{shown(name)} {error}") from None
    return numbers


def check_limits(least: float, most: float) -> None:
    if most < least:
        raise InputError(f"max ({most}) is below min ({least}): swap or correct them")
    # The slack lets a range such as 1 to 1.000000001 pass, though it rounds to less.
    if 0 < most - least < LEAST_WEIGHT * 0.999:
        raise InputError("max − min must be 0 or at least 1e-9: use a smaller unit")


def check_period(period: float, name: str = "period") -> None:
    if not 0 <= period <= _LONGEST_PERIOD:
        raise InputError(f"{name} must be from 0 to {_LONGEST_PERIOD} seconds, not {period}")


def plain_whole(whole: int | None) -> int | None:
    """NumPy's integers as Python's. Anything else is left for its own check."""
    return int(whole) if isinstance(whole, Integral) and not isinstance(whole, bool) else whole


def as_list(value: object) -> object:
    """An array or a pandas Series as a list. Anything else stays."""
    return value.tolist() if getattr(value, "ndim", 0) and hasattr(value, "tolist") else value


def as_json(value: object) -> Any:
    """A copy of a checked input, which JSON can hold. A null changes nothing, and is left out."""
    if isinstance(value, Mapping):
        return {label(str(key)): as_json(x) for key, x in value.items() if x is not None}
    if isinstance(value := as_list(value), list | tuple):
        return [as_json(item) for item in value]
    return number(value)

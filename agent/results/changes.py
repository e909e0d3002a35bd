"""Telling a new result from one that only repeats the last."""

import re
from collections.abc import Mapping
from math import isclose
from typing import Any

from agent.values import by_name

# These differ from line to line, whatever the inputs do. Bounds are compared by themselves.
_RESTLESS = frozenset(
    {"rounds", "sent", "received", "dropped", "missed", "rejected", "links", "age", "time"}
    | {"lower", "upper"}
)


class Changes:
    """It takes the objects that `--json` prints, of an agent or of a network."""

    def __init__(self) -> None:
        self._shown: Mapping[str, Any] | None = None

    def is_new(self, line: Mapping[str, Any]) -> bool:
        """Lines are compared with the last new one, so that a slow drift adds up."""
        if self._shown and _are_alike(self._shown, line) and _bounds_meet(self._shown, line):
            return False
        self._shown = line
        return True


def _are_alike(old: Any, new: Any) -> bool:
    """In the ten digits that a line of text shows."""
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        if isinstance(old.get("status"), str):  # a line, and no named values
            old, new = _lasting(old), _lasting(new)
        return old.keys() == new.keys() and all(_are_alike(old[key], new[key]) for key in old)
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(map(_are_alike, old, new))
    if isinstance(old, float) and isinstance(new, float):
        return isclose(old, new, rel_tol=1e-10, abs_tol=1e-12)
    return bool(old == new)


def _lasting(line: Mapping[str, Any]) -> dict[str, Any]:
    fields = {key: value for key, value in line.items() if key not in _RESTLESS}
    # A reason may say how long the wait has been.
    return fields | {"reason": re.sub(r"[\d.,]+ (s|rounds?)\b", "", line.get("reason") or "")}


def _bounds_meet(old: Mapping[str, Any], new: Mapping[str, Any]) -> bool:
    """If they do not, the result has changed, however little."""
    for first, second in ((old, new), (new, old)):
        uppers = by_name(second["upper"])
        if any(lower > uppers.get(name, lower) for name, lower in by_name(first["lower"]).items()):
            return False
    return True

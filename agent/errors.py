"""What users are told when something is wrong, and the exit codes that go with it."""

import logging
from collections.abc import Collection, Iterable
from difflib import get_close_matches
from itertools import islice
from math import inf
from time import monotonic

EXIT_CODES = {
    "certified": 0,
    "feasible": 0,
    "finished": 0,
    "failed": 1,
    "timeout": 3,
    "infeasible": 4,
}
BAD_INPUT = 2
INTERRUPTED = 130

# What other tools call our keys.
_SYNONYMS = {
    "edges": "links",
    "nodes": "agents",
    "name": "id",
    "source": "from",
    "target": "to",
    "loss": "drop",
    "load": "demand",
}

log = logging.getLogger("ratio_consensus")


class InputError(ValueError):
    """The caller's file, option or value cannot be used. The message gives cause and cure."""


class NetworkError(RuntimeError):
    """A collective call cannot get its answer: a timeout, a restart, or a lost quorum."""


class LeftOut(NetworkError):
    """This agent is no longer among those that go on. Its next `admit` waits to come back."""


def listing(items: Collection[object], most: int = 8) -> str:
    """'1', '1 and 2', or '1, 2, 3 and 40 more'."""
    words = [str(item) for item in islice(items, most)]
    if len(items) > most:
        words.append(f"{len(items) - most} more")
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def named(noun: str, items: Collection[object], most: int = 8) -> str:
    """'agent 1', or 'agents 1 and 2'."""
    return f"{_in_number(noun, len(items))} {listing(items, most)}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {_in_number(noun, number)}"


def _in_number(noun: str, number: int) -> str:
    return noun if number == 1 else f"{noun}s"


def shown(value: object) -> str:
    """A user's value, short and free of control characters."""
    if isinstance(value, list | tuple | dict):
        return "an object" if isinstance(value, dict) else "a list"
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    text = repr(value)
    return text if len(text) <= 50 else f"{text[:47]}..."


def missing_extra(subject: str, library: str, extra: str, libraries: Iterable[str]) -> InputError:
    packages = " ".join(libraries).replace("_", "-")
    return InputError(
        f"{subject} needs {library}, from the `{extra}` extra: run `pip install '.[{extra}]'` "
        f"in the project's folder, or `pip install {packages}`"
    )


def refuse_unknown(given: Iterable[object], known: Collection[str]) -> None:
    for key in given:
        if key not in known:
            raise InputError(unknown_key(str(key), known))


def unknown_key(key: str, known: Iterable[str]) -> str:
    choices = list(known)
    word = key[:100].strip().lower()
    word = _SYNONYMS[word] if _SYNONYMS.get(word) in choices else word
    nearest = get_close_matches(word, choices, n=1, cutoff=0.5)
    cure = f"did you mean {nearest[0]!r}?" if nearest else f"the keys are {listing(choices, 30)}"
    return f"unknown key {shown(key)}: {cure}"


class Repeats:
    """Counts a fault that repeats, so that it is reported at once and then only now and again."""

    def __init__(self, gap: float) -> None:
        self.untold = 0
        self._gap = gap
        self._told_at = -inf

    def add(self, count: int = 1) -> int:
        """The count to report now, which is 0 while it is too early."""
        self.untold += count
        if not self.untold or monotonic() < self._told_at + self._gap:
            return 0
        count, self.untold, self._told_at = self.untold, 0, monotonic()
        return count

"""One line of text as an agent's input. A number is never guessed from among several."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, Self

from agent import values
from agent.config.files import parse_json
from agent.config.network import Config
from agent.console.fields import Field, Line, Sought, split_line
from agent.console.labels import lone_reading
from agent.console.quantities import is_reading, is_unit, number_in
from agent.console.sources import ANY_LABEL, Sources, Unchosen
from agent.errors import InputError, listing, shown, unknown_key
from agent.problems.base import Problem

__all__ = ["Lacking", "LineReader", "Shape", "Unchosen", "is_unit", "parse_input"]

# The labels of numbers that devices print beside their readings, or in place of one.
_NO_READINGS = re.compile(
    r"(?i)(.*[_ -])?(time(stamp)?|ts|date|uptime|id|seq|version|err(or|no)?|warn(ing)?|fault"
    r"|fail(ed|ure)?|code|status|retry|retries|attempt|timeout|rssi|linkquality|ok)s?"
)


class Lacking(InputError):
    """The line has none of the wanted fields, as when it comes from another device."""

    def __init__(self, paths: Collection[str], text: str) -> None:
        super().__init__(paths, text)
        self._paths = paths
        self._text = text

    def __str__(self) -> str:
        """Worded only when asked for, since nearly all such lines are skipped quietly."""
        wanted = listing([shown(path) for path in self._paths])
        return f"it lacks the field {wanted}, and has {_offer(split_line(self._text))}"


class Shape(NamedTuple):
    """What inputs a network takes."""

    problem: Problem
    # The named values. None while the first input may still name them.
    names: tuple[str, ...] | None = ()

    @classmethod
    def of(cls, config: Config) -> Self:
        return cls(config.problem, None if config.names_are_open else config.names)

    @property
    def keys(self) -> tuple[str, ...]:
        """The names that take a number."""
        return self.problem.number_keys or self.names or ()

    @property
    def all_keys(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.keys + self.problem.nested_keys))

    @property
    def takes_lists(self) -> bool:
        return self.problem.example_horizon is not None

    @property
    def needs_names(self) -> bool:
        """Whether a field is unclear without the name of what it sets."""
        return len(self.names or ()) > 1 or self.takes_lists

    @property
    def hint(self) -> str:
        if self.problem.number_keys:
            return f'give a number, or JSON as in {{"{self.keys[0]}": 40}}'
        if self.names:
            return f'give JSON as in {{"{self.names[0]}": 21.5}}'
        return "give a number, as in 21.5"


def parse_input(text: str, shape: Shape | None = None) -> Any:
    """A number as people write it, such as +.5, or a JSON object."""
    if text.lstrip().startswith(("{", "[") if shape and shape.takes_lists else "{"):
        return parse_json(text, "the JSON")
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text.replace("_", "?"))
    hint = shape.hint if shape else "give a number, or a JSON object"
    raise InputError(f"{shown(text)} is no input: {hint}")


class LineReader:
    """Reads the lines of one source. `fields` holds the texts of `--field`.

    What it returns has still to pass the checks of `Agent.set_input`.
    """

    def __init__(self, shape: Shape, fields: Sequence[str] = ()) -> None:
        try:
            self._paths = _parse_fields(fields, shape)
        except InputError as error:
            raise InputError(f"--field: {error}") from None
        if shape.names is None and self._paths:
            shape = shape._replace(names=tuple(sorted(filter(None, self._paths))))
        self.shape = shape
        self._sought = Sought.by(path.removeprefix(ANY_LABEL) for path in self._paths.values())
        self._sources = Sources(shape.problem)

    @property
    def units(self) -> set[str]:
        """Those that the lines have had so far."""
        return set(self._sources.units.values())

    def read(self, text: str) -> Any:
        """Raises `InputError`, or with `fields` its subclass `Lacking`."""
        if self._paths:
            return self._pick(text)
        if lone := lone_reading(text):
            field = Field(lone.label, lone.content)
            return self._lone(field, lone.is_implied, topic_only="/" in lone.label)
        line = split_line(text)
        if isinstance(line.json, dict) and self._is_own(line.json):
            return self._own(line)
        if isinstance(line.json, list) and self.shape.takes_lists:
            return line.json
        readings = [field for field in line.fields if is_reading(field.content)]
        # Text in a reading's place, such as "n/a", must not leave its neighbour as the only one.
        if line.json is not None and len(readings) == 1 and not _has_failed_reading(line):
            (field,) = readings
            if line.topic:
                field = field._replace(path=f"{line.topic}.{field.path}")
            return self._lone(field)
        no_input = f"{shown(text.strip())} is no input: {self.shape.hint}"
        if not readings:
            raise InputError(no_input)
        raise Unchosen(f"{self._how_to_choose()}: it has {_offer(line)}", no_input)

    def _is_own(self, data: dict[str, Any]) -> bool:
        """Whether the object is meant as an input as it stands."""
        if self.shape.names is None:
            return bool(data) and all(type(item) in (int, float) for item in data.values())
        known = self.shape.all_keys
        return bool(known) and any(_spelled(key) in known for key in data)

    def _own(self, line: Line) -> dict[str, Any]:
        """An unknown key may be a mistyped one, so it is not just left out."""
        known = self.shape.all_keys
        for key in line.json if known else ():
            if _spelled(key) not in known:
                cure = f"or {self._how_to_choose()}: it has {_offer(line)}"
                cause = unknown_key(key, known)
                raise Unchosen(f"{cause} ({cure})", cause)
        for key, item in line.json.items():
            self._sources.check_unit(_spelled(key), item)
        return {key: _unquoted(item) for key, item in line.json.items()}

    def _lone(self, field: Field, is_implied: bool = False, topic_only: bool = False) -> Any:
        path, content = field.path, field.content
        keys, label = self.shape.keys, path.replace("/", ".").rpartition(".")[2]
        if label in keys:
            number = number_in(content)
            self._sources.check_unit(label, field.quantity)
            return {label: number}
        if _NO_READINGS.fullmatch(label):
            cause = f"{shown(path)} seems no reading"
            raise Unchosen(f"{cause}: {self._how_to_choose()}", f"{cause}: {self.shape.hint}")
        # Where inputs have names, another label may be a mistyped one. A topic names the sender.
        if keys not in ((), ("value",)) and label not in ("", "value") and not topic_only:
            cause = f"{shown(path)} is none of {listing(keys)}"
            raise Unchosen(f"{cause}: {self._how_to_choose()}", unknown_key(path, keys))
        number = number_in(content)
        self._sources.check_label(path, is_implied)
        # However a line spells it, it sets the same input: the first, if there are several.
        self._sources.check_unit(keys[0] if keys else "", field.quantity)
        return {keys[0]: number} if len(keys) == 1 else number

    def _how_to_choose(self) -> str:
        is_named = self.shape.names or self.shape.needs_names
        return f"choose the reading with --field {'NAME=PATH' if is_named else 'PATH'}"

    def _pick(self, text: str) -> Any:
        line, picked = split_line(text, self._sought), {}
        for name, wanted in self._paths.items():
            path = wanted.removeprefix(ANY_LABEL) if line.json is None else wanted
            found = _fields_called(path, line)
            if len(found) > 1:
                raise InputError(f"it has the field {shown(path)} more than once")
            if found:
                try:
                    picked[name] = number_in(found[0].content)
                    if path == wanted:
                        self._sources.check_field(path, found[0].label)
                    self._sources.check_unit(path, found[0].quantity)
                except InputError as error:
                    raise InputError(f"field {path}: {error}") from None
        if not picked:
            raise Lacking(self._paths.values(), text)
        return picked.get("", picked)


def _parse_fields(fields: Sequence[str], shape: Shape) -> dict[str, str]:
    """Each name's path. The only number of an input has the empty name."""
    paths: dict[str, str] = {}
    for text in fields:
        name, named, path = text.partition("=")
        name, path = (values.label(name), path.strip()) if named else ("", text.strip())
        if not path.removeprefix(ANY_LABEL).strip("0"):
            raise InputError(f"{shown(text)} names nothing: give a path, or a column from 1")
        if not name and shape.keys:
            if shape.needs_names:
                takes = "averages" if shape.names else "takes"
                raise InputError(f"this network {takes} {listing(shape.keys)}: write NAME={path}")
            name = shape.keys[0]
        if name and shape.names is not None and name not in shape.keys:
            if not shape.keys:
                raise InputError(f"this network averages one number: write only {shown(path)}")
            raise InputError(unknown_key(name, shape.keys))
        if name in paths or (paths and "" in (name, *paths)):
            raise InputError("give one PATH, or NAME=PATH once for each name")
        paths[name] = path
    return paths


def _fields_called(path: str, line: Line) -> list[Field]:
    """A field whose whole label is `path` goes before those that have more words in theirs."""
    exact, others = [], []
    for field in line.fields:
        # A column is not called by its label, since it may end within its number.
        if field.label == path and not field.path.isdecimal():
            exact.append(field)
        elif field.path == path or (line.topic and f"{line.topic}.{field.path}" == path):
            others.append(field)
    return exact or others


def _offer(line: Line) -> str:
    """The fields that hold a number, as `--field` takes them. A label is safer than its column."""
    readings = [field for field in line.fields if is_reading(field.content)]
    labels = {field.label for field in readings if not field.path.isdecimal()} - {""}
    offers = []
    for field in readings:
        if not field.path.isdecimal():
            offers.append(f"{shown(field.label or field.path)} ({shown(field.content)})")
        elif field.label not in labels:
            offers.append(f"{shown(field.path)} ({shown(field.content)})")
    return listing(offers, 12) or "no number"


def _has_failed_reading(line: Line) -> bool:
    failed = ("", "n/a", "na", "none", "null", "-", "--", "err", "error", "unknown", "unavailable")
    texts = (field.content for field in line.fields if isinstance(field.content, str))
    return any(text.strip().lower() in failed for text in texts)


def _spelled(key: str) -> str:
    try:
        return values.label(key)
    except InputError:
        return key


def _unquoted(item: object) -> object:
    return number_in(item) if isinstance(item, str) and is_reading(item) else item

"""Finding the numbers in a line, in the shapes that sensors and their bridges print."""

import csv
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple, Self

from agent.config.files import parse_json
from agent.console.labels import label_before, labelled_numbers
from agent.console.quantities import (
    INNER_SPACE,
    NUMBER_WITH_COMMA,
    compiled,
    is_reading,
    is_unit,
    with_point,
)
from agent.errors import InputError

# Of text. JSON may be longer.
LONGEST_LINE = 4096
_UNIT_KEYS = ("unit", "units", "Unit", "u", "unit_of_measurement")
_WORD = rf"(?:\S|(?<=\d){INNER_SPACE}(?=\d))+"


class Field(NamedTuple):
    """`path` is what `--field` calls it. `content` is text, or any JSON value."""

    path: str
    content: object
    # All the words before its number. `path` is the last of them, or else a column's number.
    label: str = ""
    # A unit that stands apart from the number, in the next column or under a key of its own.
    unit: str = ""

    @property
    def quantity(self) -> object:
        """The content with its unit, wherever that stands."""
        return f"{self.content} {self.unit}" if self.unit else self.content


class Line(NamedTuple):
    fields: list[Field]
    # The line's JSON, if it has any, and the MQTT topic before it.
    json: Any = None
    topic: str = ""


class Sought(NamedTuple):
    """The labels and the columns that some paths can mean in a line of text."""

    labels: frozenset[str]
    columns: frozenset[str]

    @classmethod
    def by(cls, paths: Iterable[str]) -> Self:
        labels, columns = set(), set()
        for path in paths:
            if path.isdecimal():
                columns.add(path)
            else:
                # Any of the first words may be the label's qualifier.
                words = path.split(" ")
                labels.update([" ".join(words[first:]) for first in range(len(words))])
        return cls(frozenset(labels), frozenset(columns))


def split_line(text: str, sought: Sought | None = None) -> Line:
    """Raises `InputError` for broken JSON, whose numbers must not be read as text.

    With `sought`, the other fields of a text are left out, since finding them takes far longer.
    """
    whole = text.strip()
    if whole.startswith("[") and whole.endswith("]"):
        with suppress(InputError):  # or else a time in brackets
            return _json_line(whole, "")
    if (brace := whole.find("{")) >= 0:
        head = whole[:brace].rstrip()
        if head.endswith("["):
            brace, head = len(head) - 1, head[:-1]
        return _json_line(whole[brace:], "".join(head.split()[-1:]))
    if len(text) > LONGEST_LINE:
        raise InputError(f"it is longer than {LONGEST_LINE} characters")
    fields = []
    if sought is None or sought.labels:
        for own in labelled_numbers(whole, sought.labels if sought else None):
            fields.append(Field(own.label, own.content, f"{own.qualifier} {own.label}".strip()))
    if sought is None or sought.columns:
        cells = _columns(text)
        for place in range(len(cells)):
            if sought is None or str(place + 1) in sought.columns:
                fields.append(_column(cells, place))
    return Line(fields)


def _column(cells: list[str], place: int) -> Field:
    label = label_before(cells, place) if is_reading(cells[place]) else ""
    unit = _unit(cells[place + 1]) if place + 1 < len(cells) else ""
    return Field(str(place + 1), cells[place], label, unit)


def _unit(neighbour: object) -> str:
    return neighbour if isinstance(neighbour, str) and is_unit(neighbour) else ""


def _unit_in(data: dict[str, object]) -> str:
    for key in _UNIT_KEYS:
        if key in data:
            return _unit(data[key])
    return ""


def _json_line(text: str, topic: str) -> Line:
    data = parse_json(text, "the JSON")
    return Line(list(_leaves(data)), data, topic)


def _leaves(data: object) -> Iterator[Field]:
    """Without recursion, since a line may nest deeper than Python does."""
    pending = [Field("", data)]
    while pending:
        field = pending.pop()
        path, content = field.path, field.content
        if isinstance(content, dict):
            unit = _unit_in(content)
            inner = [
                Field(f"{path}.{key}" if path else key, x, "", unit) for key, x in content.items()
            ]
        elif isinstance(content, list):
            inner = [Field(f"{path}[{position}]", x) for position, x in enumerate(content)]
        else:
            inner = []
            yield field
        pending.extend(reversed(inner))


def _columns(text: str) -> list[str]:
    if not (separator := _separator(text)):
        return _with_signs(compiled(_WORD).findall(text))
    try:
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return []
    return [cell.strip() if separator == "," else with_point(cell.strip()) for cell in cells]


def _separator(text: str) -> str | None:
    """What parts the columns, unless spaces do. A comma comes last, since it may be decimal."""
    for mark in ";\t":
        if mark in text:
            return mark
    if "," not in text:
        return None
    # In "lab/t 21,5" the comma may be part of a number, and must not make 5 a column.
    if len(text.split()) > 1 and len(words := compiled(_WORD).findall(text)) > 1:
        commas = [word for word in words if "," in word]
        if all(compiled(NUMBER_WITH_COMMA).fullmatch(word) for word in commas):
            return None
    return ","


def _with_signs(words: list[str]) -> list[str]:
    """A minus that begins the line or a value may be the sign of the next word, as scales print it.

    That word gets it too, and so is no number.
    """
    cells = list(words)
    for place, word in enumerate(words[:-1]):
        if word in ("-", "−") and (place == 0 or words[place - 1].endswith((":", "="))):
            cells[place + 1] = f"{word} {words[place + 1]}"
    return cells

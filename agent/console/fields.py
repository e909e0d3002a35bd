"""Finding the numbers in a line, in the shapes that sensors and their bridges print."""

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from agent.config.files import parse_json
from agent.console.labels import label_before, labelled_numbers
from agent.console.quantities import INNER_SPACE, NUMBER_WITH_COMMA, with_point
from agent.errors import InputError

# Of text. JSON may be longer.
LONGEST_LINE = 4096
_WORD = rf"(?:\S|(?<=\d){INNER_SPACE}(?=\d))+"


class Field(NamedTuple):
    """`path` is what `--field` calls it. `content` is text, or any JSON value."""

    path: str
    content: object


class Line(NamedTuple):
    fields: list[Field]
    # The line's JSON, if it has any, and the MQTT topic before it.
    json: Any = None
    topic: str = ""
    # The columns of a line of text.
    cells: Sequence[str] = ()

    def label_of(self, path: str) -> str:
        """The words before the column with this number. Any other path has none."""
        is_column = path.isdecimal() and len(path) < 9 and int(path) <= len(self.cells)
        return label_before(self.cells, int(path) - 1) if is_column else ""


def split_line(text: str) -> Line:
    """Raises `InputError` for broken JSON, whose numbers must not be read as text."""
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
    cells = _columns(text)
    fields = [Field(own.label, own.content) for own in labelled_numbers(whole)]
    return Line(fields + [Field(str(n), cell) for n, cell in enumerate(cells, 1)], cells=cells)


def _json_line(text: str, topic: str) -> Line:
    data = parse_json(text, "the JSON")
    return Line(list(_leaves(data)), data, topic)


def _leaves(data: object) -> Iterator[Field]:
    """Without recursion, since a line may nest deeper than Python does."""
    pending = [Field("", data)]
    while pending:
        path, content = field = pending.pop()
        if isinstance(content, dict):
            inner = [Field(f"{path}.{key}" if path else key, x) for key, x in content.items()]
        elif isinstance(content, list):
            inner = [Field(f"{path}[{position}]", x) for position, x in enumerate(content)]
        else:
            inner = []
            yield field
        pending.extend(reversed(inner))


def _columns(text: str) -> list[str]:
    words = re.findall(_WORD, text)
    separator = next((mark for mark in ";\t," if mark in text), None)
    # In "lab/t 21,5" the comma may be part of a number, and must not make 5 a column.
    if separator == "," and len(words) > 1:
        commas = [word for word in words if "," in word]
        separator = None if all(re.fullmatch(NUMBER_WITH_COMMA, c) for c in commas) else ","
    if not separator:
        return words
    try:
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return []
    return [cell.strip() if separator == "," else with_point(cell.strip()) for cell in cells]

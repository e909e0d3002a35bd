"""Rows and cells from delimited text, however it was saved."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from agent.errors import InputError
from launcher.importers.headings import kind_of, names_both_ends
from launcher.importers.numbers import number

_COMMENT_MARK = '"?(?:#|%|//)'
_COMMENT = re.compile(rf"\s*{_COMMENT_MARK}")
_ANY_LINE = re.compile(r"[^\n]+")
_CONTENT_LINE = re.compile(rf"^(?![^\S\n]*+(?:{_COMMENT_MARK}|$))[^\n]+", re.MULTILINE)
_DECLARED_DELIMITER = re.compile(r'\s*"?sep=(.)"?\n')
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_SAMPLE = 200
_LONGEST_PREAMBLE = 20
_LONGEST_LINE = 1 << 20


class Row(NamedTuple):
    line: int
    cells: list[str]  # stripped, and without the empty ones at the end


class Table:
    """The rows are read on demand, so that a file past the limits is refused early.

    `titles` are the rows above the header, and `width` is the usual number of cells.
    """

    def __init__(self, text: str, path: Path, has_header: bool | None = None) -> None:
        self._text = text
        self._path = path
        self._margin = 0
        self.comments: list[str] = []
        for _, line in islice(self._lines(_ANY_LINE), _SAMPLE):
            if not (mark := _COMMENT.match(line)):
                break
            self.comments.append(line[mark.end() :].lstrip("#% "))
        declared = _DECLARED_DELIMITER.match(text)
        self._first_line = 2 if declared else 1
        lines = [line for _, line in islice(self._content(), _SAMPLE)]
        self.delimiter = declared[1] if declared else _delimiter(lines)
        sample = list(islice(self.all_rows(), _SAMPLE))
        if not sample:
            raise InputError(f"{path}: has no rows: check the file")
        self._margin = min(next(i for i, cell in enumerate(row.cells) if cell) for row in sample)
        sample = [Row(row.line, row.cells[self._margin :]) for row in sample]
        widths = Counter(len(row.cells) for row in reversed(sample))
        self.width = max(widths, key=lambda width: (width > 1, widths[width]))
        above = sample[: self._preamble(sample)]
        self.header: list[str] | None = None
        if has_header and not (above and len(above[-1].cells) > 1):
            above = sample[: len(above) + 1]
        if above and (has_header or self._fits(above[-1].cells)):
            last = above.pop()
            self.header = None if has_header is False else last.cells
        elif self.comments and has_header is None:
            cells = _split(self.comments[-1], self.delimiter)
            if self._fits(cells) and (names_both_ends(cells) or kind_of(cells[0]) == "id"):
                self.header = cells
        self.titles = above

    def all_rows(self) -> Iterator[Row]:
        """Every row that is no comment and not empty."""
        lines = self._content()
        for line, text in lines:
            if '"' in text and self.delimiter:
                cells = self._quoted(line, text, lines)
            else:
                cells = _split(text, self.delimiter)
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Row(line, cells if any(cells[: self._margin]) else cells[self._margin :])

    def rows(self) -> Iterator[Row]:
        """The data. A header that is repeated, as in joined files, is none."""
        rows = islice(self.all_rows(), len(self.titles), None)
        return (row for row in rows if row.cells != self.header)

    def _lines(self, pattern: re.Pattern[str]) -> Iterator[tuple[int, str]]:
        text, line, position = self._text, 1, 0
        for match in pattern.finditer(text):
            line += text.count("\n", position, match.start())
            position = match.end()
            if position - match.start() > _LONGEST_LINE:
                raise InputError(f"{self._path}: line {line} is too long for a table: check it")
            yield line, match[0]

    def _content(self) -> Iterator[tuple[int, str]]:
        return (entry for entry in self._lines(_CONTENT_LINE) if entry[0] >= self._first_line)

    def _quoted(self, line: int, text: str, rest: Iterator[tuple[int, str]]) -> list[str]:
        def pieces() -> Iterator[str]:
            yield text
            yield from (f" {more}" for _, more in islice(rest, 5))  # a cell with line breaks
            raise csv.Error

        assert self.delimiter
        try:
            cells = next(csv.reader(pieces(), delimiter=self.delimiter, skipinitialspace=True))
        except csv.Error:
            raise InputError(f"{self._path}: line {line}: a quote is left open: close it") from None
        return [cell.strip() for cell in cells]

    def _fits(self, cells: list[str]) -> bool:
        if names_both_ends(cells) or (self.delimiter and cells[1:] and kind_of(cells[0]) == "id"):
            return True
        return len(cells) == self.width or (bool(self.delimiter) and len(cells) > self.width)

    def _preamble(self, sample: list[Row]) -> int:
        """How many rows stand above the data."""
        top = sample[:_LONGEST_PREAMBLE]
        for position, row in enumerate(top):
            named_id = kind_of(row.cells[0]) == "id" and len(row.cells) >= self.width
            if names_both_ends(row.cells) or (named_id and not self._recurs(row)):
                return position + 1
        for position, row in enumerate(top):
            numeric = [number(cell) is not None for cell in row.cells if cell]
            if all(numeric) or (len(numeric) == self.width and any(numeric)):
                return position
            if len(numeric) > 1 and self._recurs(row):
                return position
        return 0

    def _recurs(self, row: Row) -> bool:
        """Whether the row starts with a name that others use too, as headings do not."""
        names = {cell for cell in row.cells[:2] if cell and self._text.count(cell) > 1}
        later = (other.cells for other in self.all_rows() if other.line > row.line)
        return bool(names) and any(
            cells != row.cells and names.intersection(cells[:2]) for cells in later
        )


def _split(text: str, delimiter: str | None) -> list[str]:
    if delimiter:
        return [cell.strip() for cell in text.split(delimiter)]
    if '"' not in text and "#" not in text:
        return text.split()
    return [quoted or bare for quoted, bare in _WORD.findall(re.split(r"\s#", text)[0])]


def _delimiter(lines: list[str]) -> str | None:
    """None stands for any run of white space."""

    def mostly(verdicts: list[bool]) -> bool:
        return 2 * sum(verdicts) > len(verdicts)

    def spaced_numbers(line: str) -> bool:
        words = line.split()
        first_is_whole = len(words) > 1 and "," not in words[0]
        return first_is_whole and all(number(word) is not None for word in words)

    lines = [re.sub(r'"[^"]*"', "text", line) for line in lines[len(lines) // 3 :]]
    for delimiter in "\t;|,":
        if mostly([delimiter in line.strip(" ").rstrip("\t") for line in lines]):
            # Tabs mixed with spaces, and decimal commas, separate nothing by themselves.
            spaced = [spaced_numbers(line) and " " in line.strip() for line in lines]
            return None if mostly(spaced) else delimiter
    return None

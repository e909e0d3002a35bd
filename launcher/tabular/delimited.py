"""Rows and cells from delimited text, however it was saved."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from agent.errors import InputError
from launcher.tabular.layout import find_delimiter, is_aligned

_COMMENT_MARK = '"?(?:#|%|//)'
_COMMENT = re.compile(rf"\s*{_COMMENT_MARK}")
_ANY_LINE = re.compile(r"[^\n]+")
_CONTENT_LINE = re.compile(rf"^(?![^\S\n]*+(?:{_COMMENT_MARK}|$))[^\n]+", re.MULTILINE)
_DECLARED_DELIMITER = re.compile(r'\s*"?sep=(.)"?\n')
_SPREADSHEET_ERROR = re.compile(r'\s*"?(#N/A|#[A-Z/0]+[!?])"?[,;\t]')
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_SAMPLE = 200
_MOST_CELLS = 10_000
_MOST_MENTIONS = 10_000
_LONGEST_LINE = 1 << 20


class Row(NamedTuple):
    line: int
    cells: list[str]  # stripped, and without the empty ones at the end

    def cell(self, column: int) -> str:
        """Empty past the row's end."""
        return self.cells[column] if column < len(self.cells) else ""


class Delimited:
    """The rows are read on demand, so that a file past the limits is refused early.

    `width` is the usual number of cells, and `comments` are those above the first row.
    """

    def __init__(self, text: str, path: Path) -> None:
        self._text = text = unfenced(text)
        self.path = path
        self._margin = 0
        self.comments: list[str] = []
        for _, line in islice(self._lines(_ANY_LINE), _SAMPLE):
            if not (mark := _COMMENT.match(line)):
                break
            self.comments.append(line[mark.end() :].lstrip("#% "))
        declared = _DECLARED_DELIMITER.match(text)
        self._first_line = 2 if declared else 1
        lines = _first_lines(self._content())
        self.delimiter = declared[1] if declared else find_delimiter(lines)
        if self.delimiter == '"':
            raise InputError(f"{path}: line 1: a quote cannot separate cells: remove the line")
        self._aligned = self.delimiter == "\t" and is_aligned(lines, self.comments[-1:])
        sample = list(islice(self.all_rows(), len(lines)))
        if (widest := max((len(row.cells) for row in sample), default=0)) > _MOST_CELLS:
            raise InputError(
                f"{path}: has {widest:,} columns, and the limit is 4,096 agents: use a part of it"
            )
        if not sample:
            raise InputError(f"{path}: has no rows: check the file")
        self._margin = min(next(i for i, cell in enumerate(row.cells) if cell) for row in sample)
        sample = [Row(row.line, row.cells[self._margin :]) for row in sample]
        self._first_rows, self._sample_size = sample, len(lines)
        widths = Counter(len(row.cells) for row in reversed(sample))
        self.width = max(widths, key=lambda width: (width > 1, widths[width]))

    def refuse_spreadsheet_errors(self) -> None:
        """Those that begin a row, which would pass for a comment."""
        for line, text in self._lines(_ANY_LINE):
            if fault := _SPREADSHEET_ERROR.match(text):
                raise InputError(
                    f"{self.path}: line {line}: {fault[1]} is a spreadsheet's error: correct it"
                )

    def two_columns(self, batch: str, first: int, second: int) -> tuple[list[str], list[str]]:
        """For counting: much faster than `rows`, but cells may keep their spaces and quotes."""
        first, second = first + self._margin, second + self._margin
        gap, last = self.delimiter or " ", max(first, second)
        if not any(mark in batch for mark in ("#", "%", "//")):
            # If all lines are alike, one split does for them all.
            cells = batch.replace("\n", f"{gap}\0{gap}").split(self.delimiter)
            cells = [*filter(None, cells), "\0"] if self._aligned else [*cells, "\0"]
            step = cells.index("\0") + 1
            alike = cells[step - 1 :: step] == ["\0"] * (batch.count("\n") + 1)
            if alike and last < step - 1 == self.width + self._margin:
                return cells[first::step], cells[second::step]
        rows = []
        for line in _CONTENT_LINE.findall(batch):
            with suppress(InputError):  # `rows` reports it, with its line
                quoted = self.delimiter and '"' in line
                rows.append(self._quoted(0, line, iter([])) if quoted else self._split(line))
        rows = [cells for cells in rows if len(cells) > last]
        return [cells[first] for cells in rows], [cells[second] for cells in rows]

    def all_rows(self) -> Iterator[Row]:
        """Every row that is no comment and not empty."""
        lines = self._content()
        for line, text in lines:
            if '"' in text and self.delimiter:
                cells = self._quoted(line, text, lines)
            else:
                cells = self._split(text)
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Row(line, cells if any(cells[: self._margin]) else cells[self._margin :])

    def _lines(self, pattern: re.Pattern[str]) -> Iterator[tuple[int, str]]:
        text, line, position = self._text, 1, 0
        for match in pattern.finditer(text):
            line += text.count("\n", position, match.start())
            position = match.end()
            if position - match.start() > _LONGEST_LINE:
                raise InputError(f"{self.path}: line {line} is too long for a table: check it")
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
            raise InputError(f"{self.path}: line {line}: a quote is left open: close it") from None
        return [cell.strip() for cell in cells if cell.strip() or not self._aligned]

    def _split(self, text: str) -> list[str]:
        if not self.delimiter:
            if '"' not in text and "#" not in text:
                return text.split()
            return [quoted or bare for quoted, bare in _WORD.findall(re.split(r"\s#", text)[0])]
        cells = text.split(self.delimiter)
        if " " in text or not text.isprintable():
            cells = list(map(str.strip, cells))
        return list(filter(None, cells)) if self._aligned else cells

    def _recurs(self, row: Row) -> bool:
        """Whether the row starts with a name that others use too, as headings do not."""
        text, start = self._text, 0
        for _ in range(row.line):
            start = text.find("\n", start) + 1 or len(text)
        for name in filter(None, row.cells[:2]):
            whole = re.compile(rf"{re.escape(name[:200])}(?!\w)[^\n]*")
            for match in islice(whole.finditer(text, start), _MOST_MENTIONS):
                line = text[text.rfind("\n", 0, match.start()) + 1 : match.end()]
                if len(line) > _LONGEST_LINE or _COMMENT.match(line):
                    continue
                cells = self._split(line)[self._margin :]
                if '"' in line and self.delimiter:
                    with suppress(InputError):
                        cells = self._quoted(0, line, iter([]))[self._margin :]
                if name in cells[:2] and cells[: len(row.cells)] != row.cells:
                    return True
        return False


def unfenced(text: str) -> str:
    """Without the marks around a block that was pasted from Markdown."""
    return re.sub(r"(?m)^```.*", "", text) if text.startswith("```") else text


def _first_lines(lines: Iterator[tuple[int, str]]) -> list[str]:
    """As a sample. Long lines make it shorter."""
    first: list[str] = []
    size = 0
    for _, line in islice(lines, _SAMPLE):
        first.append(line)
        if (size := size + len(line)) > 2 * _LONGEST_LINE:
            break
    return first

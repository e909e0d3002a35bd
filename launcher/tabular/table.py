"""Rows and cells from delimited text, however it was saved."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from agent.errors import InputError, shown
from launcher.tabular.headings import find_ends, kind_of, names_both_ends
from launcher.tabular.layout import are_units, find_delimiter, is_aligned
from launcher.tabular.numbers import number

_COMMENT_MARK = '"?(?:#|%|//)'
_COMMENT = re.compile(rf"\s*{_COMMENT_MARK}")
_ANY_LINE = re.compile(r"[^\n]+")
_CONTENT_LINE = re.compile(rf"^(?![^\S\n]*+(?:{_COMMENT_MARK}|$))[^\n]+", re.MULTILINE)
_DECLARED_DELIMITER = re.compile(r'\s*"?sep=(.)"?\n')
_SPREADSHEET_ERROR = re.compile(r'\s*"?(#N/A|#[A-Z/0]+[!?])"?[,;\t]')
_WORD = re.compile(r'"([^"]*)"|(\S+)')
# "From Bus" is one heading, though spaces separate the columns.
_SPLIT_HEADING = re.compile(
    r"\b(from|to|sending|receiving|line|branch|bus|node) (bus|node|end|no\b|number)| (?=[(\[])",
    re.IGNORECASE,
)
_TOTAL = re.compile(r"(grand |sub)?totals?:?|summe|sum:?|gesamt|average|mean", re.IGNORECASE)
_SAMPLE = 200
_MOST_CELLS = 10_000
_BATCH = 1 << 20
_MOST_MENTIONS = 10_000
_LONGEST_PREAMBLE = 20
_LEADING = ((0, 1), (1, 0))
_LONGEST_LINE = 1 << 20


class Row(NamedTuple):
    line: int
    cells: list[str]  # stripped, and without the empty ones at the end

    def cell(self, column: int) -> str:
        """Empty past the row's end."""
        return self.cells[column] if column < len(self.cells) else ""


class Table:
    """The rows are read on demand, so that a file past the limits is refused early.

    `titles` are the rows above the header, and `width` is the usual number of cells. `sample`
    holds the cells of the first rows of data, and `left_out` says what was passed over.
    """

    def __init__(self, text: str, path: Path, has_header: bool | None = None) -> None:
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
        widths = Counter(len(row.cells) for row in reversed(sample))
        self.width = max(widths, key=lambda width: (width > 1, widths[width]))
        above = sample[: self._preamble(sample)]
        self.header: list[str] | None = None
        if has_header and not (above and len(above[-1].cells) > 1):
            above = sample[: len(above) + 1]
        self._header_row: list[str] | None = None
        if above and (has_header or self._fits(self._headings(above[-1].cells))):
            last = above.pop()
            if has_header is not False:
                self._header_row, self.header = last.cells, self._headings(last.cells)
        elif self.comments and has_header is None:
            self._header_row = self.header = self._commented_header()
        self.titles = above
        self._units = 0
        # The cells of a row of units below the header.
        self.units: list[str] = []
        self.left_out = [
            f"left out line {row.line}, above the table: {shown(' '.join(row.cells))}"
            for row in above
        ]
        data = list(islice(self.rows(), len(lines)))
        if self.header and data[1:] and are_units(data[0].cells, data[1].cells):
            self._units, self.units = data.pop(0)
            self.left_out.append(f"left out line {self._units}, which gives the units")
        self.sample = [row.cells for row in data]

    def headings(self) -> list[str]:
        """Without a header, an empty one for each column."""
        return self.header or [""] * self.width

    def whole_column(self, column: int) -> list[str]:
        return [row.cell(column) for row in self.rows()]

    def refuse_spreadsheet_errors(self) -> None:
        """Those that begin a row, which would pass for a comment."""
        for line, text in self._lines(_ANY_LINE):
            if fault := _SPREADSHEET_ERROR.match(text):
                raise InputError(
                    f"{self.path}: line {line}: {fault[1]} is a spreadsheet's error: correct it"
                )

    def title(self, column: int) -> str:
        """A column's heading, or else its number."""
        heading = "".join((self.header or [])[column : column + 1])
        return shown(heading) if heading else str(column + 1)

    def cells(self, column: int) -> list[str]:
        """What the sample holds in a column."""
        return [cells[column] for cells in self.sample if column < len(cells) and cells[column]]

    def batches(self) -> Iterator[str]:
        """The text of the data in pieces of whole lines, with its comments."""
        text, start = self._text, 0
        for _ in range(next(self.rows(), Row(0, [])).line - 1):
            start = text.find("\n", start) + 1
        while start < len(text):
            end = text.find("\n", start + _BATCH) + 1 or len(text)
            yield text[start:end].strip("\n")
            start = end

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

    def rows(self) -> Iterator[Row]:
        """The data. A header that is repeated, as in joined files, is none."""
        rows = islice(self.all_rows(), len(self.titles), None)
        return (row for row in rows if row.cells != self._header_row and row.line != self._units)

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

    def _headings(self, cells: list[str]) -> list[str]:
        if self.delimiter or len(cells) <= self.width:
            return cells
        joined = _SPLIT_HEADING.sub(lambda match: match[0].replace(" ", "\0"), " ".join(cells))
        headings = [cell.replace("\0", " ") for cell in joined.split(" ")]
        return headings if len(headings) == self.width else cells

    def _commented_header(self) -> list[str] | None:
        cells = self._headings(self._split(self.comments[-1]))
        ends = find_ends(cells)
        # A sentence may hold "from" and "to" as well, but its words line up with no columns.
        lined_up = self._lines_up(cells)
        if cells and ((lined_up and (ends or kind_of(cells[0]) == "id")) or ends in _LEADING):
            return cells
        return None

    def _fits(self, cells: list[str]) -> bool:
        if names_both_ends(cells) or (self.delimiter and cells[1:] and kind_of(cells[0]) == "id"):
            return True
        return self._lines_up(cells)

    def _lines_up(self, cells: list[str]) -> bool:
        return len(cells) == self.width or (bool(self.delimiter) and len(cells) > self.width)

    def _preamble(self, sample: list[Row]) -> int:
        """How many rows stand above the data."""
        top = sample[:_LONGEST_PREAMBLE]
        for position, row in enumerate(top):
            named_id = kind_of(row.cells[0]) == "id" and len(row.cells) >= self.width
            if names_both_ends(row.cells) or (
                (named_id or _may_name_ends(row, sample)) and not self._recurs(row)
            ):
                return position + 1
        for position, row in enumerate(top):
            numeric = [number(cell) is not None for cell in row.cells if cell]
            if all(numeric) or (len(numeric) == self.width and any(numeric)):
                return self._after_header(top[:position]) or position
            if len(numeric) > 1 and self._recurs(row):
                return self._after_header(top[:position]) or position
        return self._after_header(top)

    def _after_header(self, rows: list[Row]) -> int:
        """Where the data starts, if `rows` end with a header and data with empty cells. Else 0."""
        for position, row in reversed(list(enumerate(rows))):
            if len(row.cells) < 3 or not self.delimiter:
                break
            if all(number(cell) is None for cell in row.cells):
                below = [len(other.cells) for other in rows[position + 1 :]]
                return position + 1 if below and len(row.cells) >= max(self.width, *below) else 0
        return 0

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


def is_total(row: Row) -> bool:
    """Whether the row is a spreadsheet's sum of the others."""
    return bool(_TOTAL.fullmatch(next(filter(None, row.cells))))


def _may_name_ends(row: Row, sample: list[Row]) -> bool:
    """Headings such as node1 and node2 may be agents' names too."""
    ends = {row.cells[column] for column in find_ends(row.cells) or ()}
    others = (other.cells for other in sample if other.cells != row.cells)
    words = bool(ends) and all(number(cell) is None for cell in row.cells)
    return words and all(map(ends.isdisjoint, others))


def _first_lines(lines: Iterator[tuple[int, str]]) -> list[str]:
    """As a sample. Long lines make it shorter."""
    first: list[str] = []
    size = 0
    for _, line in islice(lines, _SAMPLE):
        first.append(line)
        if (size := size + len(line)) > 2 * _LONGEST_LINE:
            break
    return first

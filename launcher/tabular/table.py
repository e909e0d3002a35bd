"""Telling a table's data from its titles, its header and its row of units."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from agent.errors import shown
from launcher.tabular.delimited import Delimited, Row
from launcher.tabular.headings import find_ends, kind_of, names_both_ends
from launcher.tabular.layout import are_units
from launcher.tabular.numbers import number

# "From Bus" is one heading, though spaces separate the columns.
_SPLIT_HEADING = re.compile(
    r"\b(from|to|sending|receiving|line|branch|bus|node) (bus|node|end|no\b|number)| (?=[(\[])",
    re.IGNORECASE,
)
_TOTAL = re.compile(r"(grand |sub)?totals?:?|summe|sum:?|gesamt|average|mean", re.IGNORECASE)
_BATCH = 1 << 20
_LONGEST_PREAMBLE = 20
_LEADING = ((0, 1), (1, 0))


class Table(Delimited):
    """`titles` are the rows above the header.

    `sample` holds the cells of the first rows of data, and `left_out` says what was passed over.
    """

    def __init__(self, text: str, path: Path, has_header: bool | None = None) -> None:
        super().__init__(text, path)
        sample = self._first_rows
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
        data = list(islice(self.rows(), self._sample_size))
        if self.header and data[1:] and are_units(data[0].cells, data[1].cells):
            self._units, self.units = data.pop(0)
            self.left_out.append(f"left out line {self._units}, which gives the units")
        self.sample = [row.cells for row in data]

    def headings(self) -> list[str]:
        """Without a header, an empty one for each column."""
        return self.header or [""] * self.width

    def whole_column(self, column: int) -> list[str]:
        return [row.cell(column) for row in self.rows()]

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

    def rows(self) -> Iterator[Row]:
        """The data. A header that is repeated, as in joined files, is none."""
        rows = islice(self.all_rows(), len(self.titles), None)
        return (row for row in rows if row.cells != self._header_row and row.line != self._units)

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


def is_total(row: Row) -> bool:
    """Whether the row is a spreadsheet's sum of the others."""
    return bool(_TOTAL.fullmatch(next(filter(None, row.cells))))


def _may_name_ends(row: Row, sample: list[Row]) -> bool:
    """Headings such as node1 and node2 may be agents' names too."""
    ends = {row.cells[column] for column in find_ends(row.cells) or ()}
    others = (other.cells for other in sample if other.cells != row.cells)
    words = bool(ends) and all(number(cell) is None for cell in row.cells)
    return words and all(map(ends.isdisjoint, others))

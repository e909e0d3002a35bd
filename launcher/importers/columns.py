"""The numbers in a table that has a row for each agent or generator."""

import re
from collections.abc import Callable, Iterable
from itertools import islice
from math import isclose

from agent.errors import InputError, named
from agent.values import MAX_AGENTS
from launcher.importers.draft import Draft
from launcher.tabular.delimited import Row
from launcher.tabular.numbers import MISSING, ColumnReader, number
from launcher.tabular.table import Table, is_total

MOST_ROWS = 25 * MAX_AGENTS
_MOST_COLUMNS = 100
_MOST_SUBTOTALS = 100
_SAYS_TOTAL = re.compile(r"\b((sub)?totals?|sum|summe|gesamt)\b", re.IGNORECASE)


def whole_rows(table: Table) -> list[Row]:
    """Every row, filled up to the table's width."""
    path, width = table.path, len(table.header or []) or table.width
    if width > _MOST_COLUMNS:
        raise InputError(
            f"{path}: has {width:,} columns, and the limit is {_MOST_COLUMNS}: "
            "give it a row for each agent"
        )
    rows = []
    for line, cells in islice(table.rows(), MOST_ROWS + 1):
        if len(cells) > width:
            raise InputError(
                f"{path}: line {line} has {len(cells)} cells, where {width} are expected: "
                "correct it, and write decimals with a point"
            )
        rows.append(Row(line, cells + [""] * (width - len(cells))))
    if len(rows) > MOST_ROWS:
        raise InputError(f"{path}: has over {MOST_ROWS:,} rows: give it one for each agent")
    return rows


def without_totals(rows: list[Row], draft: Draft) -> list[Row]:
    """A spreadsheet's sums would pass for one more generator or place."""
    kept: list[Row] = []
    lines: list[int] = []
    # Where the rows begin that a subtotal may add up.
    group = 0
    saying_total = (row.line for row in rows if any(map(_SAYS_TOTAL.search, row.cells)))
    suspects = set(islice(saying_total, _MOST_SUBTOTALS))
    for row in rows:
        if is_total(row) or (
            row.line in suspects and (_adds_up(row, kept[group:]) or _adds_up(row, kept))
        ):
            lines.append(row.line)
            group = len(kept)
        else:
            kept.append(row)
    *above, last = kept or [Row(0, [""])]
    are_named = above[1:] and all(row.cells[0] for row in above)
    if are_named and not last.cells[0] and _adds_up(last, above):
        raise draft.error(
            f"line {last.line} has no name, and holds the sum of the rows above: remove it, or "
            "give it a name"
        )
    if lines:
        draft.say(f"left out the totals in {named('line', lines)}")
    return kept


def _adds_up(row: Row, above: list[Row]) -> bool:
    """Whether one of the row's numbers is the sum of its column."""
    for column, cell in enumerate(row.cells):
        if total := number(cell):
            parts = [number(other.cell(column)) or 0 for other in above]
            if isclose(total, sum(parts)):
                return True
    return False


def cells_of(rows: list[Row]) -> Callable[[int], list[str]]:
    return lambda column: [row.cell(column) for row in rows]


class ColumnNumbers:
    def __init__(self, table: Table, rows: list[Row], columns: Iterable[int], draft: Draft) -> None:
        self._table = table
        self._draft = draft
        self._warned = False
        self._readers = {
            i: ColumnReader((row.cells[i] for row in rows), table.delimiter, draft.choices.decimal)
            for i in columns
        }

    def get(self, row: Row, column: int) -> float | None:
        """None for a cell that is empty, or says so."""
        if row.cells[column].lower() in MISSING:
            return None
        reader, path = self._readers[column], self._table.path
        try:
            value = reader.read(row.cells[column])
        except InputError as error:
            raise InputError(f"{path}: line {row.line}: {error}") from None
        if reader.assumed_point and not self._warned:
            self._warned = True
            self._draft.say(
                f"{path}: assumed that points are decimal (or add --decimal comma)", True
            )
        return value

    def needed(self, row: Row, column: int) -> float:
        if (value := self.get(row, column)) is None:
            raise InputError(
                f"{self._table.path}: line {row.line}: column {self._table.title(column)} "
                "is empty: give a number"
            )
        return value

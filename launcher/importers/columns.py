"""The numbers in a table that has a row for each agent or generator."""

from collections.abc import Callable, Iterable
from itertools import islice

from agent.errors import InputError, named
from agent.values import MAX_AGENTS
from launcher.importers.draft import Draft
from launcher.tabular.numbers import MISSING, ColumnReader
from launcher.tabular.table import Row, Table, is_total

MOST_ROWS = 25 * MAX_AGENTS
_MOST_COLUMNS = 100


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
    lines = {row.line: None for row in rows if is_total(row)}
    if lines:
        draft.say(f"left out the totals in {named('line', lines)}")
    return [row for row in rows if row.line not in lines]


def cells_of(rows: list[Row]) -> Callable[[int], list[str]]:
    return lambda column: ["".join(row.cells[column : column + 1]) for row in rows]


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

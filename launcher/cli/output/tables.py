"""Rows of text as a table: drawn by rich in a terminal, and plain in a pipe."""

import sys
from collections.abc import Sequence
from shutil import get_terminal_size
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.table import Table


def print_table(rows: Sequence[dict[str, str]], expendable: Sequence[str] = ()) -> None:
    columns = _columns(rows)
    if sys.stdout.isatty() and (table := fitted(rows, expendable, get_terminal_size().columns)):
        from rich.console import Console

        Console().print(table)
        return
    cells = [[row.get(column, "-") for column in columns] for row in rows]
    widths = [max(map(len, column)) for column in zip(columns, *cells, strict=True)]
    for line in (columns, *cells):
        print("  ".join(map(str.ljust, line, widths)).rstrip())


def fitted(rows: Sequence[dict[str, str]], expendable: Sequence[str], room: int) -> "Table | None":
    """None if it is too wide even without the `expendable` columns: rich would break its words."""
    from rich import box
    from rich.cells import cell_len
    from rich.table import Table
    from rich.text import Text

    widths = {
        column: max(cell_len(column), *(cell_len(row.get(column, "-")) for row in rows))
        for column in _columns(rows)
    }
    spare = list(expendable)
    while sum(widths.values()) + 2 * len(widths) - 2 > room:
        if not spare:
            return None
        widths.pop(spare.pop(0), None)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 0, 0, 1), pad_edge=False)
    for column in widths:
        table.add_column(Text(column), justify="right", no_wrap=True)
    for row in rows:  # Text, so that an id is never read as markup
        table.add_row(*(Text(row.get(column, "-")) for column in widths))
    return table


def _columns(rows: Sequence[dict[str, str]]) -> list[str]:
    """In the order of the fullest row, since a row without a result lacks some in its middle."""
    fullest = max(rows, key=len, default={})
    return list(dict.fromkeys(column for row in (fullest, *rows) for column in row))

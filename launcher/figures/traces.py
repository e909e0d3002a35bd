"""Reading a trace back. It holds no bounds, limits or costs, so its figure shows none."""

from collections import defaultdict
from math import isfinite, nan
from pathlib import Path
from typing import NamedTuple, TypeAlias

from agent.config.files import read_text
from agent.errors import InputError
from agent.results.trace import COLUMNS, from_cell
from agent.values import label
from launcher.tabular.numbers import number
from launcher.tabular.table import Table


class Sample(NamedTuple):
    round: float
    y: float
    z: float
    ratio: float  # NaN where it is undefined


# By the value's name, which is empty for a single number, and then by agent.
Series: TypeAlias = dict[str, dict[str, list[Sample]]]


def is_empty(path: Path) -> bool:
    """Whether a trace holds no more than its headings."""
    return "\n" not in read_text(path).strip()


def read_trace(path: Path) -> Series:
    series: defaultdict[str, defaultdict[str, list[Sample]]] = defaultdict(
        lambda: defaultdict(list)
    )
    table = Table(read_text(path), path, has_header=True)
    header = [cell.lower() for cell in table.header or ()]
    if not set(COLUMNS) <= set(header) or not any(table.rows()):
        raise InputError(
            f"{path}: is no trace with the columns {', '.join(COLUMNS)}: make one with --trace"
        )
    for row in table.rows():
        cells = dict(zip(header, row.cells, strict=False))
        numbers = [number(cells.get(column, "")) for column in Sample._fields]
        if not cells.get("ratio"):
            numbers[-1] = nan
        if None in numbers or not all(isfinite(x or 0) for x in numbers[:-1]):
            raise InputError(f"{path}: line {row.line}: round, y, z and ratio must be numbers")
        sample = Sample(*(x or 0 for x in numbers))
        try:
            name = label(from_cell(cells.get("name", ""))) if "name" in header else ""
            series[name][label(from_cell(cells.get("agent", "")))].append(sample)
        except InputError as error:
            raise InputError(f"{path}: line {row.line}: an id or name {error}") from None
    return {name: {a: sorted(rows) for a, rows in own.items()} for name, own in series.items()}

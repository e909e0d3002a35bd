"""Traces: CSV with every agent's y, z and ratio, round by round."""

import csv
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from io import StringIO
from pathlib import Path
from typing import BinaryIO

from agent.config.files import replacing
from agent.protocol.exact.mass import DUST, UNIT, Mass, unpack
from agent.values import AgentId

COLUMNS = ("round", "agent", "y", "z", "ratio")
_FORMULA_STARTS = ("=", "+", "-", "@", "'")


def as_cell(text: AgentId) -> str:
    """A leading apostrophe keeps a spreadsheet from running a name as a formula."""
    return f"'{text}" if isinstance(text, str) and text.startswith(_FORMULA_STARTS) else str(text)


def from_cell(cell: str) -> str:
    return cell.removeprefix("'")


class Trace:
    """Writes rows by round, then in the order of `ids`, whatever order they come in."""

    def __init__(self, file: BinaryIO, ids: Sequence[AgentId], names: Sequence[str]) -> None:
        self._file = file
        self._ids = [as_cell(id) for id in ids]
        self._names = [[as_cell(name)] for name in names] or [[]]
        self._waiting: dict[int, list[tuple[int, Mass]]] = {}
        self._reached: list[float] = [-1] * len(ids)
        self._added = 0
        self._write([[*COLUMNS, "name"] if names else COLUMNS])

    def add(self, position: int, round: int, mass: Mass) -> None:
        self._waiting.setdefault(round, []).append((position, mass))
        self._reached[position] = round
        self._added += 1
        if self._added % (16 * len(self._ids)) == 0:
            self.flush(min(self._reached))

    def flush(self, last_round: float) -> None:
        for round in sorted(number for number in self._waiting if number <= last_round):
            rows = []
            for position, mass in sorted(self._waiting.pop(round)):
                ys, z = unpack(mass, len(self._names))
                for y, name in zip(ys, self._names, strict=True):
                    ratio = y / z if z >= DUST else ""
                    rows.append([round, self._ids[position], y / UNIT, z / UNIT, ratio, *name])
            self._write(rows)

    def _write(self, rows: Sequence[Sequence[object]]) -> None:
        text = StringIO()
        csv.writer(text, lineterminator="\n").writerows(rows)
        self._file.write(text.getvalue().encode())


@contextmanager
def tracing(
    path: Path | None, force: bool, ids: Sequence[AgentId], names: Sequence[str]
) -> Iterator[Trace | None]:
    if path is None:
        yield None
        return
    with replacing(path, force) as file:
        trace = Trace(file, ids, names)
        yield trace
        trace.flush(float("inf"))

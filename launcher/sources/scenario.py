"""Reading a table of time, agent, action and value, or a profile. It is checked whole."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from agent.config.files import read_text
from agent.config.network import Config
from agent.config.plan import Plan
from agent.errors import InputError, shown
from agent.protocol.role import Mode
from agent.results.trace import from_cell
from launcher.sources.actions import VERBS, Action, Controls
from launcher.sources.profile import profile_actions
from launcher.tabular.headings import squeeze
from launcher.tabular.numbers import ColumnReader, number
from launcher.tabular.profile import header_of
from launcher.tabular.table import Row, Table

_HEADINGS = {
    "time": r"(time|t|at|when)(in)?(s|secs?|seconds)?|secs?|seconds",
    "agent": r"(agent|node)(id|name)?|id|name",
    "action": r"action|event|command",
    "value": r"value|input|argument",
}
_UNIT = re.compile(r"(?<=\d) ?(s|secs?|seconds?)$", re.IGNORECASE)
_LATEST = 1e9


def read_scenario(
    path: Path, config: Config, plans: Sequence[Plan], speed: float = 1
) -> list[Action]:
    """The actions by time, and in the file's order where times are equal. Raises `InputError`."""
    text = read_text(path)
    table, controls = Table(text, path), Controls(config, plans)
    table.refuse_spreadsheet_errors()
    rows = list(table.all_rows())
    if _is_profile(rows):
        actions = profile_actions(table, config)
    else:
        actions = _listed_actions(table, rows, text.split("\n"), config, controls)
    actions.sort(key=lambda entry: entry[1].time)
    for line, action in actions:
        with _at(path, line):
            late = action.verb == "set" and action.time and action.agent not in controls.down
            if late and plans[0].role.mode is not Mode.FOLLOW:
                raise InputError("only a following agent takes a new input: add --follow")
            controls.apply(action)
    return [action._replace(time=action.time / speed) for _, action in actions]


def _is_profile(rows: list[Row]) -> bool:
    """It has headings, but not those of a scenario, and it names no action."""
    if (place := header_of(rows)) is None:
        return False
    headings = [squeeze(cell) for cell in rows[place].cells]
    own = f"{_HEADINGS['agent']}|{_HEADINGS['action']}"
    has_verbs = any(cell.lower() in VERBS for row in rows for cell in row.cells)
    return not has_verbs and not any(re.fullmatch(own, heading) for heading in headings)


def _listed_actions(
    table: Table, all_rows: list[Row], lines: list[str], config: Config, controls: Controls
) -> list[tuple[int, Action]]:
    """Each with its line."""
    path = table.path
    columns, width, rows = _layout(all_rows, path)
    entries = []
    for row in rows:
        with _at(path, row.line):
            entries.append((row.line, _cells(row, columns, width, lines[row.line - 1])))
    if not entries:
        raise InputError(f"{path}: has no actions: add a row such as 5,{config.listed_ids[0]},kill")
    times = ColumnReader((cells["time"] for _, cells in entries), table.delimiter, None)
    inputs = (cells["value"] for _, cells in entries if cells["action"] == "set")
    numbers = ColumnReader(inputs, table.delimiter, None)
    actions = []
    for line, cells in entries:
        with _at(path, line):
            value: Any = from_cell(cells["value"]) or None
            if value and cells["action"] == "set":
                plain = number(value) is not None and "%" not in value
                value = _number(numbers, value) if plain else controls.parse(value)
            action = controls.action(cells["action"], from_cell(cells["agent"]), value)
            actions.append((line, action._replace(time=_time(times, cells["time"]))))
    return actions


@contextmanager
def _at(path: Path, line: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: line {line}: {error}") from None


def _layout(rows: list[Row], path: Path) -> tuple[dict[str, int], int, list[Row]]:
    """Each column's place, the most cells that a row may have, and the rows of data."""
    for position, row in enumerate(rows):
        if any(cell.lower() in VERBS for cell in row.cells) and any(map(_is_time, row.cells)):
            break
        words = [squeeze(cell) for cell in row.cells]
        columns: dict[str, int] = {}
        for place, word in enumerate(words):
            for name, pattern in _HEADINGS.items():
                if re.fullmatch(pattern, word):
                    columns.setdefault(name, place)
        if len(columns) < 2:
            if _is_time(row.cells[0]) and len(row.cells) > 1:
                break  # no title, but a row with a fault
            continue
        if missing := [name for name in ("time", "agent", "action") if name not in columns]:
            raise InputError(
                f"{path}: line {row.line}: there is no column {shown(missing[0])}: "
                "the headings are time (in seconds), agent, action and value"
            )
        data = [other for other in rows[position + 1 :] if other.cells != row.cells]
        columns.setdefault("value", len(words))
        return columns, max(len(words), columns["value"] + 1), data
    return {name: place for place, name in enumerate(_HEADINGS)}, len(_HEADINGS), rows


def _cells(row: Row, columns: dict[str, int], width: int, text: str) -> dict[str, str]:
    cells = {name: "".join(row.cells[place : place + 1]) for name, place in columns.items()}
    start, end = text.find("{"), text.rfind("}") + 1
    if cells["value"].startswith("{") and 0 < start < end and text[start - 1] != '"':
        cells["value"] = text[start:end]  # JSON without quotes around it, cut at its own commas
    elif len(row.cells) > width:
        raise InputError(
            f"{shown(row.cells[-1])} is a cell too many: remove it, or quote the value"
        )
    for name in ("time", "agent", "action"):
        if not cells[name]:
            raise InputError(f"the {name} is missing: a row holds time, agent, action and value")
    return cells | {"time": _UNIT.sub("", cells["time"]), "action": cells["action"].lower()}


def _is_time(cell: str) -> bool:
    return number(_UNIT.sub("", cell)) is not None


def _time(reader: ColumnReader, cell: str) -> float:
    if (
        number(cell) is None
        or "%" in cell
        or not 0 <= (seconds := _number(reader, cell)) <= _LATEST
    ):
        raise InputError(f"{shown(cell)} is no time: give seconds from 0, such as 2.5")
    return seconds


def _number(reader: ColumnReader, cell: str) -> float:
    try:
        return reader.read(cell)
    except InputError:
        raise InputError(
            f"{cell} can be read in two ways: write it without a mark for thousands, "
            "or with another number of decimals"
        ) from None

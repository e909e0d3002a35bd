"""Reading a table of time, agent, action and value, or a profile. It is checked whole."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from agent.config.files import read_text
from agent.config.network import Config
from agent.config.plan import Plan
from agent.console.lines import is_unit
from agent.errors import InputError, listing, shown
from agent.protocol.role import Mode
from agent.results.trace import from_cell
from launcher.sources.actions import VERBS, Action, Controls
from launcher.sources.profile import profile_actions
from launcher.sources.typed import TypedInputs
from launcher.tabular.delimited import Row
from launcher.tabular.headings import squeeze, without_unit
from launcher.tabular.numbers import ColumnReader, number
from launcher.tabular.profile import header_of
from launcher.tabular.table import Table

_HEADINGS = {
    "time": r"(time|t|at|when)(in)?(s|secs?|seconds)?|secs?|seconds",
    "agent": r"(agent|node)(id|name)?|id|name",
    "action": r"action|event|command",
    "value": r"value|input|argument",
}
# Of the value. Elsewhere the word may mean a generator, so it counts only if it holds units.
_UNIT_HEADINGS = ("unit", "units")
_UNIT = re.compile(r"(?<=\d) ?(s|secs?|seconds?)$", re.IGNORECASE)
_LATEST = 1e9


def read_scenario(
    path: Path,
    config: Config,
    plans: Sequence[Plan],
    speed: float = 1,
    typed: TypedInputs | None = None,
) -> list[Action]:
    """The actions by time, and in the file's order where times are equal. Raises `InputError`."""
    text = read_text(path)
    table, controls = Table(text, path), Controls(config, plans)
    typed = typed or TypedInputs(config)
    table.refuse_spreadsheet_errors()
    rows = list(table.all_rows())
    if _is_profile(rows):
        listed = profile_actions(table, config)
    else:
        listed = _listed_actions(table, rows, text.split("\n"), config, controls)
    actions = []
    for line, action in sorted(listed, key=lambda entry: entry[1].time):
        with _at(path, line):
            if isinstance(action.value, str):
                action = action._replace(value=typed.read(action.agent, action.value))
            late = action.verb == "set" and action.time and action.agent not in controls.down
            if late and plans[0].role.mode is not Mode.FOLLOW:
                raise InputError("only a following agent takes a new input: add --follow")
            controls.apply(action)
        actions.append(action._replace(time=action.time / speed))
    return actions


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
    """Each with its line. The value of `set` is still the text of an input line."""
    path = table.path
    columns, width, rows = _layout(all_rows, path)
    if rows and len(rows) < len(all_rows) and _gives_units(rows[0], columns):
        with _at(path, rows[0].line):
            _check_time_unit(rows.pop(0).cell(columns["time"]))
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
            is_bare = value and number(value) is not None and "%" not in value
            if is_bare and cells["action"] == "set":  # written in the way of its whole column
                value = f"{_number(numbers, value)!r} {cells.get('unit', '')}".strip()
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
        candidates = _candidates(row.cells)
        if len(candidates) < 2:
            if _is_time(row.cells[0]) and len(row.cells) > 1:
                break  # no title, but a row with a fault
            continue
        if missing := [name for name in ("time", "agent", "action") if name not in candidates]:
            raise InputError(
                f"{path}: line {row.line}: there is no column {shown(missing[0])}: "
                "the headings are time (in seconds), agent, action and value"
            )
        with _at(path, row.line):
            columns = {name: _sole(name, places, row.cells) for name, places in candidates.items()}
        data = [other for other in rows[position + 1 :] if other.cells != row.cells]
        columns.setdefault("value", len(row.cells))
        for place, heading in enumerate(row.cells):
            if squeeze(heading) in _UNIT_HEADINGS and any(is_unit(x.cell(place)) for x in data):
                columns["unit"] = place
        return columns, max(len(row.cells), columns["value"] + 1), data
    return {name: place for place, name in enumerate(_HEADINGS)}, len(_HEADINGS), rows


def _candidates(headings: list[str]) -> dict[str, list[int]]:
    """The places of the columns that could have each role."""
    candidates: dict[str, list[int]] = {}
    for place, heading in enumerate(headings):
        for name, pattern in _HEADINGS.items():
            # A value may have any unit, and a time only seconds.
            word = without_unit(heading) if name == "value" else squeeze(heading)
            if re.fullmatch(pattern, word):
                candidates.setdefault(name, []).append(place)
    return candidates


def _sole(name: str, places: list[int], headings: list[str]) -> int:
    """The role's own name goes before its synonyms."""
    places = [place for place in places if without_unit(headings[place]) == name] or places
    if len(places) > 1:
        rivals = listing([shown(headings[place]) for place in places])
        raise InputError(f"{rivals} could each be the {name}: call only one {shown(name)}")
    return places[0]


def _gives_units(row: Row, columns: dict[str, int]) -> bool:
    """As in "s, -, -, kW". A faulty action is never taken for it, since it has a time or a verb."""
    has_verb = any(cell.lower() in VERBS for cell in row.cells)
    return not has_verb and not any(map(str.isdigit, row.cell(columns["time"])))


def _check_time_unit(cell: str) -> None:
    if not re.fullmatch(r"(in)?(s|secs?|seconds?)?", squeeze(cell)):
        raise InputError(f"the times are in {shown(cell)}: give them in seconds, with the unit s")


def _cells(row: Row, columns: dict[str, int], width: int, text: str) -> dict[str, str]:
    cells = {name: row.cell(place) for name, place in columns.items()}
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

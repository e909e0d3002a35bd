"""A profile: a table with a column of times, and one for each agent or AGENT.KEY."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from agent import values
from agent.errors import InputError, listing, log, shown
from launcher.tabular import times
from launcher.tabular.delimited import Row
from launcher.tabular.headings import squeeze
from launcher.tabular.numbers import MISSING, ColumnReader, DecimalMark, number
from launcher.tabular.roles import Columns, Name, refuse_conflicts
from launcher.tabular.table import Table, is_total

_LONGEST_PREAMBLE = 20
# The role of a column that is left out.
_SKIP = "skip"
_WITH_UNIT = re.compile(r"(.*\S)\s*[(\[]([^()\[\]]*)[)\]]")


class Column(NamedTuple):
    heading: str
    agent: str
    # Empty after a bare agent.
    key: str
    # None for an empty cell.
    numbers: list[float | None]
    unit: str


class Profile(NamedTuple):
    # Of each row, and from the first.
    lines: list[int]
    seconds: list[float]
    # The times were plain numbers, and nothing said of what.
    lacks_a_unit: bool
    columns: list[Column]


def header_of(rows: list[Row]) -> int | None:
    """The place of the row that has the headings."""
    top = rows[:_LONGEST_PREAMBLE]
    for place, row in enumerate(top):
        if len(row.cells) > 1 and any(map(times.is_time_heading, row.cells)):
            return place
    first = next((i for i, row in enumerate(top) if times.looks_like_time(row.cells[0])), 0)
    return first - 1 if first and len(top[first - 1].cells) > 1 else None


def read_profile(
    table: Table,
    ids: Collection[str],
    decimal: DecimalMark | None = None,
    names: Sequence[Name] | None = None,
) -> Profile:
    """`names` are those of `--columns`, and None for a command without that option."""
    table.refuse_spreadsheet_errors()
    try:
        return _read(table, ids, decimal, names)
    except InputError as error:
        raise InputError(f"{table.path}: {error}") from None


def key_of(column: Column, bare: str | None, keys: Collection[str]) -> str:
    """`bare` is what the agent's name alone stands for, and None if that is not clear."""
    name = column.agent
    if not column.key and bare is None:
        likely = [key for key in ("max", "demand") if key in keys] or list(keys)
        choices = " or ".join(f"{name}.{key}" for key in likely[:8])
        raise InputError(
            f"column {shown(column.heading)} could mean several things: write {choices}"
        )
    key = _spelled(column.key, keys) or bare or ""
    if key not in keys and (column.key or key):
        choices = listing([f"{name}.{key}" for key in keys], 12)
        cure = f"the columns that {name} can have are {choices}" if keys else f"write only {name}"
        raise InputError(f"column {shown(column.heading)}: there is no {shown(key)}: {cure}")
    return key


def refuse_repeats(keyed: list[tuple[Column, str]]) -> None:
    seen: dict[tuple[str, str], Column] = {}
    for column, key in keyed:
        if (first := seen.setdefault((column.agent, key), column)) is not column:
            both = f"{shown(first.heading)} and {shown(column.heading)}"
            raise InputError(f"columns {both} set the same thing: keep one")


def _read(
    table: Table, ids: Collection[str], decimal: DecimalMark | None, names: Sequence[Name] | None
) -> Profile:
    rows = list(table.all_rows())
    wanted = {name.heading for name in names or () if name.heading and not name.heading.isdigit()}
    top = enumerate(rows[:_LONGEST_PREAMBLE])
    place = next((k for k, row in top if wanted and wanted <= set(row.cells)), header_of(rows))
    if place is None:
        example = f"time,{next(iter(ids))}"
        raise InputError(f"has no headings: begin it with a row such as {example}")
    headings = rows[place].cells
    rows = [row for row in rows[place + 1 :] if row.cells != headings]
    units = rows.pop(0) if rows and _are_units(rows[0].cells) else Row(0, [])
    while rows and is_total(rows[-1]):
        log.info("%s: left out the totals in line %d", table.path, rows.pop().line)
    if not rows:
        raise InputError("has no rows below its headings: check the file")
    for row in rows:
        if len(row.cells) > len(headings):
            raise InputError(f"line {row.line}: {shown(row.cells[-1])} has no heading: remove it")
    cells = [[row.cell(k) for row in rows] for k in range(len(headings))]
    roles = None if names is None else _with_names(headings, cells, ids, names)
    meanings = _meanings(roles, ids) if roles else dict(enumerate(headings))
    of_time = _time_columns(meanings, ids, roles)
    texts = [" ".join(parts).strip() for parts in zip(*(cells[k] for k in of_time), strict=True)]
    heading, lines = meanings[of_time[0]], [row.line for row in rows]
    if times.unit_of(units.cell(of_time[0])):
        heading = units.cell(of_time[0])
    read = ColumnReader(texts, table.delimiter, decimal).read
    seconds = times.read_times(heading, list(map(times.Cell, lines, texts)), read)
    others = [k for k, name in meanings.items() if k not in of_time and (name or any(cells[k]))]
    columns = []
    for k in others:
        if not (owner := _owner(meanings[k], ids)):
            if any(re.match(r"\W*[0-9]", cell) for cell in cells[k]):
                raise _names_no_agent(headings, k, ids, roles)
            log.warning("%s: left out column %s: it has no numbers", table.path, shown(headings[k]))
            continue
        reader = ColumnReader(cells[k], table.delimiter, decimal)
        numbers = [
            _number(reader, *place, headings[k]) for place in zip(lines, cells[k], strict=True)
        ]
        unit = _without_unit(headings[k], ids)[1] or units.cell(k).strip("()[]-")
        columns.append(Column(headings[k], *owner, numbers, unit.strip()))
    if not columns:
        raise InputError("has only times: add a column for each agent")
    lacks_a_unit = number(texts[0]) is not None and not times.unit_of(heading)
    return Profile(lines, seconds, lacks_a_unit, columns)


def _are_units(cells: list[str]) -> bool:
    return not any(map(times.looks_like_time, cells))


def _with_names(
    headings: list[str], cells: list[list[str]], ids: Collection[str], names: Sequence[Name]
) -> Columns:
    for name in names:
        if name.role != _SKIP and not (times.is_time_heading(name.role) or _owner(name.role, ids)):
            raise InputError(
                f"--columns: there is no role {shown(name.role)}: a profile has time, date, "
                f"{_SKIP}, and AGENT or AGENT.KEY for {listing(ids)}"
            )
    refuse_conflicts(names, repeatable=_SKIP)
    return Columns(headings, cells.__getitem__, names, InputError)


def _meanings(roles: Columns, ids: Collection[str]) -> dict[int, str]:
    """By column, the role that was named or else the heading. A column that is replaced goes."""

    def subject(name: str) -> object:
        is_clock = times.is_time_heading(name) and squeeze(name) != "date"
        return _owner(name, ids) or ("time" if is_clock else squeeze(name))

    replaced = {subject(role) for role in roles.named if role != _SKIP}
    meanings = {k: roles.header[k] for k in roles.unused(lambda x: subject(x) not in replaced)}
    for role, k in roles.found.items():
        if role != _SKIP:
            keeps_its_unit = squeeze(role) == "time" and times.unit_of(roles.header[k])
            meanings[k] = roles.header[k] if keeps_its_unit else role
    return dict(sorted(meanings.items()))


def _time_columns(
    meanings: dict[int, str], ids: Collection[str], roles: Columns | None
) -> list[int]:
    """One, or a date and then a clock time."""
    found = [k for k, name in meanings.items() if times.is_time_heading(name)]
    found = [k for k in found if meanings[k] not in ids] or found[:1]
    if not found and (0 not in meanings or _owners(meanings[0], ids)):
        cure = ", or name it with --columns time=HEADING" if roles else ""
        raise InputError(f'has no column of times: add one with the heading "time"{cure}')
    found.sort(key=lambda k: squeeze(meanings[k]) != "date")
    clocks = found[1:] if found and squeeze(meanings[found[0]]) == "date" else found
    if clocks[1:]:
        if roles and roles.found.keys().isdisjoint(meanings[k] for k in clocks):
            raise roles.ask("time", "the time", clocks)
        raise InputError(f"has the times {listing([shown(meanings[k]) for k in found])}: keep one")
    return found or [0]


def _owners(heading: str, ids: Collection[str]) -> list[tuple[str, str]]:
    """Each agent that the heading could name, with the rest of it. An id may hold dots."""
    name = values.label(heading) if heading else ""
    ends = [k for k, letter in enumerate(f"{name}.") if letter == "."]
    owners = [(_spelled(name[:k], ids), name[k + 1 :].strip()) for k in ends]
    return [(id, key) for id, key in owners if id in ids]


def _spelled(word: str, known: Collection[str]) -> str:
    """In the case of the one known word that it can be."""
    if word in known:
        return word
    alike = [other for other in known if other.casefold() == word.casefold()]
    return alike[0] if len(alike) == 1 else word


def _owner(heading: str, ids: Collection[str]) -> tuple[str, str] | None:
    owners = _owners(_without_unit(heading, ids)[0], ids)
    return owners[-1] if owners else None


def _names_no_agent(
    headings: list[str], column: int, ids: Collection[str], roles: Columns | None
) -> InputError:
    message = (
        f"column {shown(headings[column])} names no agent: remove it, or name it after one of "
        f"{listing(ids)}"
    )
    if roles:
        message += (
            f". {roles.option({'AGENT.KEY': column})} says what it is, "
            f"and {roles.option({_SKIP: column})} leaves it out"
        )
    return InputError(message)


def _without_unit(heading: str, ids: Collection[str]) -> tuple[str, str]:
    found = None if heading in ids else _WITH_UNIT.fullmatch(heading[:300])
    return (found[1], found[2]) if found else (heading, "")


def _number(reader: ColumnReader, line: int, cell: str, heading: str) -> float | None:
    if cell.lower() in MISSING:
        return None
    try:
        if "%" in cell:
            raise InputError(f"{cell} is a share, and not of anything known: give the amount")
        if number(cell) is None:
            raise InputError(f"{shown(cell)} is no number: give one without a unit or a word")
        return values.number(reader.read(cell))
    except InputError as error:
        raise InputError(f"line {line}: column {shown(heading)}: {error}") from None

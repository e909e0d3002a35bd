"""Tables of positions. Agents within `--range` of each other are linked."""

import re
from collections.abc import Sequence
from decimal import ROUND_CEILING, Context
from itertools import repeat
from math import asin, cos, dist, inf, pi, radians, sin

from agent.errors import counted, named, shown
from agent.values import LARGEST
from launcher.configs.writing import MOST_LINKS
from launcher.importers.columns import ColumnNumbers, cells_of, whole_rows, without_totals
from launcher.importers.draft import Draft
from launcher.importers.graphs.matrix import is_square_of_numbers
from launcher.importers.ids import counts_rows
from launcher.importers.vocabulary import AXES, ID
from launcher.tabular.delimited import Row
from launcher.tabular.headings import find_ends, without_unit
from launcher.tabular.numbers import number
from launcher.tabular.roles import Columns
from launcher.tabular.table import Table

# The coordinates that go together.
_SYSTEMS: list[tuple[str, ...]] = [("lat", "lon"), ("x", "y", "z")]
# Columns under unknown headings are taken in their order if the headings bear that out.
_HINTS = {"x": "x|east", "y": "y|north", "z": "z|height|alt|elev"}
# As in stop_lat and stop_lon. Elsewhere, a heading that ends in "lat" may be a latency.
_DEGREES = {"lat": "(?i)[ _.-]lat(itude)?$", "lon": "(?i)[ _.-](lon|lng|longitude)$"}
_EARTH_RADIUS = 6_371_008.8
# Agents exactly the range apart are linked, however their decimals round.
_SLACK = 1 + 1e-9

Point = Sequence[float]


def is_positions(table: Table) -> bool:
    first, second = table.cells(0), table.cells(1)
    if is_square_of_numbers(table) or set(first) == set(second):
        return False
    if header := table.header:
        axes = [i for system in _known_systems(header) for i in system.values()]
        cells = [cell for axis in axes for cell in table.cells(axis)]
        numeric = any(number(cell) is not None for cell in cells)
        return numeric and not find_ends(header) and not set(first) <= set(header)
    coordinates = [cell for column in range(1, table.width) for cell in table.cells(column)]
    numbers = [number(cell) for cell in second]
    return (
        table.width in (3, 4)
        and len(set(first)) == len(first)
        and all(number(cell) is not None for cell in coordinates)
        and not any(number(cell) and not cell.isdigit() for cell in first)
        and any(
            x is not None and not cell.isdigit() for x, cell in zip(numbers, second, strict=True)
        )
    )


def read(table: Table, draft: Draft) -> None:
    rows = without_totals(whole_rows(table), draft)
    id_column, axes, on_earth = _columns(table, rows, draft)
    places = _places(table, rows, id_column, axes, draft)
    points = [_on_earth(place, draft) if on_earth else place for place in places]
    unit = " in metres" if on_earth else ""
    if (reach := draft.choices.range) is None:
        raise draft.error(
            f"holds positions: say how far a link reaches{unit} with --range. "
            f"{_joining(points, on_earth)}. If the rows are links, add --ends"
        )
    if on_earth:
        reach = 2 * _EARTH_RADIUS * sin(min(reach / (2 * _EARTH_RADIUS), pi / 2))
    reach *= _SLACK
    ids = list(draft.agents)
    near: list[list[int]] = []
    room = MOST_LINKS // 2
    for i, point in enumerate(points):
        near.append(
            [j for j, gap in enumerate(map(dist, repeat(point), points[:i])) if gap <= reach]
        )
        if (room := room - len(near[-1])) < 0:
            raise draft.error(f"that range makes over {MOST_LINKS:,} links: lower --range")
    for i, neighbours in enumerate(near):
        for j in neighbours:
            draft.add_link(ids[j], ids[i], both=True)
    if _widest_gap(points) > reach:
        draft.joining = _joining(points, on_earth)
    unit = " m" if on_earth else ""
    draft.say(
        f"read {counted(len(ids), 'position')}, and linked agents at most "
        f"{draft.choices.range:g}{unit} apart, both ways"
    )
    draft.finish()


def _known_systems(header: Sequence[str]) -> list[dict[str, int]]:
    """For each system whose headings are there, the first column of each axis."""
    found = {
        axis: i
        for i, cell in reversed([*enumerate(header[:200])])
        for axis, role in AXES.items()
        if role.known(cell)
    }
    complete = [system for system in _SYSTEMS if found.keys() >= set(system[:2])]
    return [{axis: found[axis] for axis in system if axis in found} for system in complete]


def _named_axes(columns: Columns) -> dict[str, int]:
    """Those that the options or the headings name."""
    systems = [system for system in _SYSTEMS if columns.found.keys() & set(system)]
    if systems[1:]:
        raise columns.error("--columns names both lat or lon, and x, y or z: keep one kind")
    if not systems:
        known = _known_systems(columns.header)
        if known[1:]:
            raise columns.ask_between("the coordinates", known)
        systems = [tuple(system) for system in known]
    for axis in systems[0] if systems else ():
        columns.settle(axis, AXES[axis], needed=axis != "z")
    return {axis: columns.found[axis] for axis in AXES if axis in columns.found}


def _assume_axes(columns: Columns) -> None:
    """An id, unless the first column looks like none, and then x, y and perhaps z."""
    width = len(columns.header)
    degrees = {axis: columns.unused(re.compile(x).search) for axis, x in _DEGREES.items()}
    if all(len(own) == 1 for own in degrees.values()):
        columns.found.update({axis: own[0] for axis, own in degrees.items()})
        return
    if "id" not in columns.named and width > 2:
        first = columns.cells(0)
        fractions = any((number(cell) or 0) % 1 for cell in first)
        if width > 3 or not (fractions or len(set(first)) < len(first)):
            columns.found["id"] = 0
    others = columns.numeric() or columns.unused()
    wanted = [axis for axis in _HINTS if axis not in columns.named]
    if not 2 <= len(others) <= len(wanted):
        raise columns.error(
            "positions need the columns id, x and y: give them these headings, or name them "
            "with --columns id=HEADING,x=HEADING,y=HEADING (or lat and lon)"
        )
    axes = dict(zip(wanted, others, strict=False))
    headings = {axis: without_unit(columns.header[i]) for axis, i in axes.items()}
    if not all(re.search(f"{_HINTS[axis]}|^[0-9]*$", name) for axis, name in headings.items()):
        one, two, *more = others
        flat = [{"x": one, "y": two}, *([axes] if more else [])]
        on_earth = [{"lat": one, "lon": two}, {"lon": one, "lat": two}]
        raise columns.ask_between("the coordinates", flat + on_earth)
    columns.found.update(axes)


def _id_column(columns: Columns) -> int | None:
    """None if the agents are numbered by row."""
    if "id" in columns.named:
        return columns.found.get("id")
    known = columns.unused(ID.known)
    first = [0] if 0 in columns.unused() else []
    column = columns.found.get("id", next(iter(known + first), None))
    count = len(columns.cells(0))
    ids = [str(row) for row in range(count)] if column is None else columns.ids(column)
    # Rows may be counted from 0 or from 1.
    others = columns.holding({*ids, *map(str, range(count + 1))}, ids)
    rivals = [i for i in others if len(set(columns.ids(i))) == count > 1]
    if column in known or not counts_rows(ids):
        rivals = [i for i in rivals if i in known and all(map(str.isdigit, ids))]
    if rivals:
        candidates = rivals if column is None else [column, *rivals]
        raise columns.ask("id", ID.meaning, candidates, optional=column is None)
    return column


def _columns(table: Table, rows: list[Row], draft: Draft) -> tuple[int | None, list[int], bool]:
    """The column of the ids, those of the coordinates, and whether these are degrees."""
    columns = draft.naming.columns("positions", table.headings(), cells_of(rows), draft.error)
    width = len(columns.header)
    if not (by_name := _named_axes(columns)):
        _assume_axes(columns)
    axes = [columns.found[axis] for axis in AXES if axis in columns.found]
    id_column = _id_column(columns)
    draft.say(
        f"{'read:' if by_name else 'assumed that'} the coordinates are in "
        f"{named('column', [table.title(i) for i in axes])}, and "
        + (
            "agents count from 0"
            if id_column is None
            else f"the ids in column {table.title(id_column)}"
        )
    )
    if unused := [table.title(i) for i in range(width) if i != id_column and i not in axes]:
        draft.say(f"left out {named('column', unused)}")
    return id_column, axes, "lat" in columns.found


def _places(
    table: Table, rows: list[Row], id_column: int | None, axes: list[int], draft: Draft
) -> list[Point]:
    numbers = ColumnNumbers(table, rows, axes, draft)
    places: list[Point] = []
    for row in rows:
        id = str(len(places)) if id_column is None else row.cells[id_column]
        draft.add_agent(id)
        if len(draft.agents) == len(places):
            raise draft.error(f"line {row.line}: {shown(id)} has a second position: keep one")
        places.append([numbers.needed(row, axis) for axis in axes])
        if max(map(abs, places[-1])) > LARGEST:
            raise draft.error(f"line {row.line}: a coordinate may be up to 1e18: correct it")
    return places


def _on_earth(place: Point, draft: Draft) -> Point:
    """In space, where the straight distance grows with the distance over the ground."""
    if abs(place[0]) > 90 or abs(place[1]) > 360:
        raise draft.error(f"{place[0]:g}, {place[1]:g} is no latitude and longitude: correct it")
    lat, lon = map(radians, place)
    return [_EARTH_RADIUS * x for x in (cos(lat) * cos(lon), cos(lat) * sin(lon), sin(lat))]


def _widest_gap(points: list[Point]) -> float:
    """The longest edge of the shortest spanning tree, by Prim's method."""
    outside, widest = list(points), 0.0
    gaps = [inf] * len(outside)
    nearest = 0
    while len(outside) > 1:
        joined = outside.pop(nearest)
        del gaps[nearest]
        gaps = [
            x if x < y else y for x, y in zip(gaps, map(dist, repeat(joined), outside), strict=True)
        ]
        nearest = gaps.index(min(gaps))
        widest = max(widest, gaps[nearest])
    return widest


def _joining(points: list[Point], on_earth: bool) -> str:
    gap = _widest_gap(points)
    if on_earth:
        gap = 2 * _EARTH_RADIUS * asin(min(gap / (2 * _EARTH_RADIUS), 1))
    rounded_up = Context(3, ROUND_CEILING).create_decimal(f"{gap or 1:.12g}")
    return f"--range {rounded_up.normalize():f} joins all agents"

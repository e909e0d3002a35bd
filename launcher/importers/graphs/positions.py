"""Tables of positions. Agents within `--range` of each other are linked."""

import re
from collections.abc import Sequence
from decimal import ROUND_CEILING, Context
from itertools import repeat
from math import asin, cos, dist, inf, pi, radians, sin

from agent.errors import counted, named, shown
from agent.values import LARGEST
from launcher.configs.writing import MOST_LINKS
from launcher.importers.columns import ColumnNumbers, whole_rows, without_totals
from launcher.importers.draft import Draft
from launcher.importers.graphs.matrix import is_square_of_numbers
from launcher.tabular.headings import find_ends, kind_of, without_unit
from launcher.tabular.numbers import number
from launcher.tabular.table import Table

_AROUND = "(?:pos|position|loc|location|coord|coordinate|node|gps)?"
_AXIS = re.compile(
    rf"{_AROUND}(?:(?P<x>x|easting)|(?P<y>y|northing)|(?P<z>z)|(?P<lat>lat|latitude)"
    rf"|(?P<lon>lon|lng|long|longitude)){_AROUND}(?:m|km|deg)?"
)
_EARTH_RADIUS = 6_371_008.8
# Agents exactly the range apart are linked, however their decimals round.
_SLACK = 1 + 1e-9

Point = Sequence[float]


def axis_of(heading: str) -> str | None:
    match = _AXIS.fullmatch(without_unit(heading))
    return match and match.lastgroup


def is_positions(table: Table) -> bool:
    first, second = table.cells(0), table.cells(1)
    if is_square_of_numbers(table) or set(first) == set(second):
        return False
    if header := table.header:
        cells = [cell for axis in _named_axes(header).values() for cell in table.cells(axis)]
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
    id_column, axes, on_earth = _columns(table, draft)
    places = _places(table, id_column, axes, draft)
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


def _named_axes(header: list[str]) -> dict[str, int]:
    found = {axis: i for i, cell in reversed([*enumerate(header)]) if (axis := axis_of(cell))}
    for axes in (("lat", "lon"), ("x", "y", "z"), ("x", "y")):
        if all(axis in found for axis in axes):
            return {axis: found[axis] for axis in axes}
    return {}


def _columns(table: Table, draft: Draft) -> tuple[int | None, list[int], bool]:
    """The column of the ids, those of the coordinates, and whether these are degrees."""
    header = table.header or []
    width = len(header) or table.width
    id_column: int | None
    if by_name := _named_axes(header):
        axes = list(by_name.values())
        others = [i for i in range(width) if i not in axes]
        id_column = next((i for i in others if kind_of(header[i]) == "id"), None)
        if id_column is None and others[:1] == [0]:
            id_column = 0
    elif 2 <= width <= 4:
        fractions = any((number(cell) or 0) % 1 for cell in table.cells(0))
        repeats = len(set(table.cells(0))) < len(table.sample)
        id_column = None if width == 2 or (width == 3 and (fractions or repeats)) else 0
        axes = list(range(id_column is not None, width))
    else:
        raise draft.error("positions need the columns id, x and y: give them these headings")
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
    return id_column, axes, "lat" in by_name


def _places(table: Table, id_column: int | None, axes: list[int], draft: Draft) -> list[Point]:
    rows = without_totals(whole_rows(table), draft)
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

"""A column of times: seconds, clock times or dates."""

import re
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from agent.errors import InputError, shown
from launcher.tabular.headings import squeeze
from launcher.tabular.numbers import number

_DAY = 86400
_CLOCK = r"(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)?"
_DATE = re.compile(r"(\d{1,4})([-/.])(\d{1,2})\2(\d{1,4})(?:[ t,]+(.+))?")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"({'|'.join(_MONTHS)})[a-z]*\.?"
_NAMED_MONTH = re.compile(
    rf"(?:(\d\d?)\.?[- ]{_MONTH}|{_MONTH} (\d\d?)),?[- ](\d{{4}}|\d\d)(?![\d:])"
)
_ZONE = re.compile(r" ?(?:z|utc|([-+])(\d\d):?(\d\d)?)$")
_UNITS = {"s|secs?|seconds?": 1, "mins?|minutes?": 60, "h|hrs?|hours?|hourofday": 3600}
_PLAIN = "date|time|t|at|when|datetime|timestamp|timeofday|start|starttime"
_FORMS = "give seconds, a clock time such as 13:45, or a date such as 2026-06-21 13:45"


class Cell(NamedTuple):
    line: int
    text: str


def is_time_heading(heading: str) -> bool:
    return bool(unit_of(heading) or re.fullmatch(f"({_PLAIN})(utc|local)?", squeeze(heading)))


def unit_of(heading: str) -> int | None:
    """The seconds in one unit, if the heading names it."""
    for words, seconds in _UNITS.items():
        if re.fullmatch(f"(({_PLAIN})(in)?)?({words})", squeeze(heading)):
            return seconds
    return None


def looks_like_time(text: str) -> bool:
    text = _in_digits(text.lower())
    return number(text) is not None or bool(re.fullmatch(_CLOCK, text) or _DATE.fullmatch(text))


def read_times(heading: str, cells: Sequence[Cell], read: Callable[[str], float]) -> list[float]:
    """In seconds from the first, and rising. `read` reads a number."""
    first = cells[0].text.lower()
    if number(first) is not None and "%" not in first:
        times = [x * (unit_of(heading) or 1) for x in _each(cells, partial(_plain, read))]
    elif _DATE.fullmatch(_in_digits(first)):
        times = _dates(cells)
    else:
        times = _past_midnight(_each(cells, _clock))
    for cell, (before, time) in zip(cells[1:], pairwise(times), strict=True):
        if not before < time:
            raise InputError(
                f"line {cell.line}: {shown(cell.text)} is no later than the row above: sort the "
                "rows, and where the clocks change give each date its offset, such as +02:00"
            )
    return [time - times[0] for time in times]


def _each(cells: Sequence[Cell], read: Callable[[str], float]) -> list[float]:
    times = []
    for line, text in cells:
        try:
            times.append(read(text.lower()))
        except InputError as error:
            raise InputError(f"line {line}: {error}") from None
        except (ValueError, OverflowError):
            raise InputError(
                f"line {line}: {shown(text)} is no time like the others: {_FORMS}"
            ) from None
    return times


def _plain(read: Callable[[str], float], text: str) -> float:
    if number(text) is None or "%" in text or not abs(time := read(text)) < 1e12:
        raise ValueError
    return time


def _clock(text: str) -> float:
    if not (found := re.fullmatch(_CLOCK, text)):
        raise ValueError
    hours, minutes, seconds = int(found[1]), int(found[2]), float(number(found[3] or "0") or 0)
    if minutes >= 60 or seconds >= 60 or (found[4] and not 1 <= hours <= 12):
        raise ValueError
    if found[4]:
        hours = hours % 12 + (12 if found[4] == "pm" else 0)
    return 3600 * hours + 60 * minutes + seconds


def _past_midnight(times: list[float]) -> list[float]:
    """A clock that goes back by half a day or more has begun the next day."""
    days, later = 0, times[:1]
    for before, time in pairwise(times):
        days += before - time >= _DAY / 2
        later.append(time + days * _DAY)
    return later


def _dates(cells: Sequence[Cell]) -> list[float]:
    """1/2/2026 may have the day or the month first. Mostly only one of them makes sense."""
    readings, fault = [], None
    for day_first in (True, False):
        try:
            times = _each(cells, partial(_date, day_first=day_first))
            readings.append(tuple(time - times[0] for time in times))
        except InputError as error:
            fault = fault or error
    if fault and not readings:
        raise fault
    if len(set(readings)) > 1:
        readings = [times for times in readings if len({b - a for a, b in pairwise(times)}) == 1]
    if len(set(readings)) != 1:
        raise InputError(
            f"line {cells[0].line}: {shown(cells[0].text)} may have the day or the month first: "
            "write dates as in 2026-06-21"
        )
    return list(readings[0])


def _in_digits(text: str) -> str:
    """21 Jun 2026 and June 21, 2026 become 2026-6-21."""
    if not (found := _NAMED_MONTH.match(text)):
        return text
    day, month = found[1] or found[4], found[2] or found[3]
    year = found[5] if len(found[5]) == 4 else f"20{found[5]}"
    return f"{year}-{_MONTHS.index(month) + 1}-{day}{text[found.end() :]}"


def _date(text: str, day_first: bool) -> float:
    if not (found := _DATE.fullmatch(_in_digits(text))):
        raise ValueError
    first, second, last, clock = int(found[1]), int(found[3]), int(found[4]), found[5] or "0:00"
    if len(found[1]) == 4:
        year, month, day = first, second, last
    else:
        year = last if len(found[4]) == 4 else 2000 + last
        day, month = (first, second) if day_first or found[2] == "." else (second, first)
    offset = 0
    if zone := _ZONE.search(clock):
        clock, minutes = clock[: zone.start()], 60 * int(zone[2] or 0) + int(zone[3] or 0)
        offset = -60 * minutes if zone[1] == "-" else 60 * minutes
    return datetime(year, month, day, tzinfo=UTC).timestamp() + _clock(clock) - offset

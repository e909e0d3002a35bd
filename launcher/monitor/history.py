"""A log as curves over time, and the events between them."""

from collections import defaultdict
from dataclasses import dataclass, field
from math import fsum, inf, nan
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from agent.errors import InputError, log
from agent.problems import DEFAULT_PROBLEM, PROBLEMS
from agent.values import by_name
from launcher.monitor.logs import LoggedIncident, entries

_Number: TypeAlias = Annotated[float, Field(ge=-1e300, le=1e300)]
_Value: TypeAlias = _Number | dict[str, _Number] | None
_Series: TypeAlias = _Number | Annotated[list[_Number], Field(min_length=1)] | None

# The inputs that a dispatch's lines repeat. Those of release 0.2.0 lack them.
_REPEATED = ("demand", "min", "max")
_MOST_NAMES = 6
_MOST_INPUTS = 1000
_MOST_POINTS = 4000


class _Line(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False)

    time: _Number
    id: int | str
    event: str | None = None
    value: Any = None
    key: str | None = None
    elapsed: _Number = 0
    status: str | None = None
    estimate: _Value = None
    lower: _Value = None
    upper: _Value = None
    setpoint: _Number | None = None
    cost: _Number | None = None
    demand: _Series = None
    min: _Series = None
    max: _Series = None
    absent: list[int | str] | None = None


@dataclass
class Curve:
    """Rows of a time and numbers, which hold until the next row. A long curve is thinned."""

    rows: list[tuple[float, ...]] = field(default_factory=list)
    gap: float = 0.0

    def add(self, time: float, *numbers: float | None) -> None:
        row, rows = (time, *(nan if x is None else x for x in numbers)), self.rows
        if rows and rows[-1][1:] == row[1:]:
            return
        # The last row is always the latest, so that a value that then stays is not lost.
        if len(rows) > 1 and rows[-1][0] - rows[-2][0] < self.gap > time - rows[-1][0]:
            rows.pop()
        rows.append(row)
        if len(rows) > _MOST_POINTS:
            self.gap, self.rows = max(8 * abs(time - rows[0][0]) / _MOST_POINTS, 2 * self.gap), []
            for kept in sorted(rows, key=lambda row: row[0]) if self.gap else rows[-1:]:
                self.add(*kept)

    def columns(self, start: float, end: float) -> Any:
        rows = sorted(self.rows, key=lambda row: row[0])
        table = np.array([*rows, (end, *rows[-1][1:])]).T
        table[0] -= start
        return table


class History:
    def __init__(self, path: Path) -> None:
        self.estimates: dict[str, defaultdict[str, Curve]] = {}
        self.setpoints: defaultdict[str, Curve] = defaultdict(Curve)
        self.cost = Curve()
        self.demand = Curve()
        # By agent and key, and of a list only its first number. The key of a plain value is empty.
        self.inputs: defaultdict[tuple[str, str], Curve] = defaultdict(Curve)
        self.were_set: set[tuple[str, str]] = set()
        self._demands: dict[str, float] = {}
        self._has_heard_all = False
        self.events: list[LoggedIncident] = []
        self.subject = PROBLEMS[DEFAULT_PROBLEM].subject
        self.start, self.end = inf, -inf
        self.ids: dict[str, None] = {}
        self._names: set[str] = set()
        self._absent: list[int | str] = []
        self._demands_without: list[int | str] | None = None
        for number, entry in entries(path):
            try:
                line = _Line.model_validate(entry)
            except ValidationError as error:
                key = error.errors()[0]["loc"][0]
                raise InputError(
                    f'{path}: line {number}: "{key}" is missing or wrong: '
                    "give a file from --log, or from --follow --json"
                ) from None
            self._add(line, entry)
        if not self.estimates and not self.setpoints:
            raise InputError(f"{path}: holds no estimate, so there is nothing to draw")
        if len(self._names) > _MOST_NAMES:
            log.warning("%s: only the first %d named values are drawn", path, _MOST_NAMES)

    def _add(self, line: _Line, entry: dict[str, Any]) -> None:
        time, id = line.time, str(line.id)
        self.start, self.end = min(self.start, time - line.elapsed), max(self.end, time)
        self.ids[id] = None
        if line.event == "set":
            self._add_input(time, id, line.key or "", line.value)
            return
        if line.event:
            self.events.append(LoggedIncident(time, line.id, line.event, line.value))
            if line.event in ("kill", "stop", "died"):
                self._interrupt(id, time)
            return
        # A line does not name its problem, but has that problem's fields.
        fitting = [own for own in PROBLEMS.values() if {*entry, *_REPEATED} >= set(own.fields)]
        self.subject = max(fitting, key=lambda own: len(own.fields)).subject
        if line.estimate is None:
            self._interrupt(id, time)
        if line.absent is not None and line.absent != self._absent and line.estimate is not None:
            self._absent = line.absent
            for other in line.absent:
                self._interrupt(str(other), time)
                self._demands.pop(str(other), None)
        lowers, uppers = by_name(line.lower), by_name(line.upper)
        for name, estimate in by_name(line.estimate).items():
            self._names.add(name)
            if name in self.estimates or len(self.estimates) < _MOST_NAMES:
                curves = self.estimates.setdefault(name, defaultdict(Curve))
                curves[id].add(time, lowers.get(name), estimate, uppers.get(name))
        if line.setpoint is not None:
            self.setpoints[id].add(time, line.setpoint)
        if line.cost is not None and self.subject != "cost":
            self.cost.add(time, line.cost)
        if line.demand is not None:
            self._add_counted(line)

    def _add_counted(self, line: _Line) -> None:
        id = str(line.id)
        for key in _REPEATED:
            if (id, key) not in self.were_set:  # a line lags behind what was set
                self.inputs[id, key].add(line.time, _first(getattr(line, key)))
        if id in self._demands:
            self._has_heard_all = True
        elif not self._has_heard_all:  # the first result's lines are still coming
            self.demand = Curve()
        demand = _first(line.demand) or 0
        if self._demands.get(id) != demand or line.absent != self._demands_without:
            self._demands[id], self._demands_without = demand, line.absent
            self.demand.add(line.time, fsum(self._demands.values()))

    def _add_input(self, time: float, id: str, key: str, value: object) -> None:
        if isinstance(value, dict):
            for inner, item in value.items():
                self._add_input(time, id, inner, item)
        elif (number := _first(value)) is not None and len(self.were_set) < _MOST_INPUTS:
            self.were_set.add((id, key))
            self.inputs[id, key].add(time, number)

    def _interrupt(self, id: str, time: float) -> None:
        for curves in self.estimates.values():
            if id in curves:
                curves[id].add(time, None, None, None)
        if id in self.setpoints:
            self.setpoints[id].add(time, None)


def _first(value: object) -> float | None:
    number = value[0] if isinstance(value, list) and value else value
    return number if isinstance(number, int | float) and abs(number) <= 1e300 else None

"""All that is known about a following network now, and a bounded share of its past."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from time import monotonic, time
from typing import NamedTuple

from agent.config.network import Config
from agent.errors import named
from agent.protocol.problems import Limits
from agent.results.result import Result
from agent.values import AgentId, by_name
from launcher.monitor.losses import LossMeter
from launcher.outcome import wording
from launcher.outcome.agreement import Agreement
from launcher.outcome.combining import Outcome, is_good

# Five minutes of history, for the first few named values.
_POINT_SECONDS = 0.2
_MOST_POINTS = 1500
MOST_NAMES = 12
_MOST_SETPOINTS = 8
_MOST_NOTES = 200


class Note(NamedTuple):
    """A line in the list of what has happened. `acted` tells an event from its effects."""

    number: int
    time: float
    text: str
    acted: bool
    # Of an event, as a log names it.
    kind: str = ""


class Point(NamedTuple):
    number: int
    time: float
    # The lower bound, the estimate and the upper bound, by name. Empty without a result.
    values: dict[str, tuple[float, float, float]]
    # In a dispatch: the whole demand and supply, and a few agents' setpoints by their ids as text.
    demand: float | None
    supply: float | None
    setpoints: dict[str, float]


class Row(NamedTuple):
    """`state` is the status of the agent's line, or starting, silent, absent or down."""

    id: AgentId
    state: str
    reason: str | None
    line: Result | None
    limits: Limits | None
    # The recent loss on the link from each in-neighbour, by its id as text.
    losses: dict[str, float]


class Snapshot(NamedTuple):
    time: float
    outcome: Outcome | None
    # Seconds since the inputs behind a good outcome were sampled, at most.
    age: float | None
    rows: list[Row]
    points: list[Point]
    notes: list[Note]

    @property
    def members(self) -> int:
        outcome = self.outcome
        return len(self.rows) - len(outcome.absent or ()) if outcome and is_good(outcome) else 0


class Board:
    """`tell` is given each new outcome and note."""

    def __init__(self, config: Config, tell: Callable[[Outcome | Note], None]) -> None:
        self.agreement = Agreement(config, monotonic())
        self.limits: dict[int, Limits | None] = {}
        self.outcome: Outcome | None = None
        self.has_had_result = False
        self._config = config
        self._tell = tell
        self._meters = [LossMeter() for _ in config.ids]
        self._points: deque[Point] = deque(maxlen=_MOST_POINTS)
        self._notes: deque[Note] = deque(maxlen=_MOST_NOTES)
        self._absent: tuple[AgentId, ...] = ()
        self._warnings: list[str] = []
        self._makers: set[AgentId] = set()
        self._count = 0

    def add(self, index: int, line: Result) -> None:
        now = monotonic()
        self._meters[index].add(line, now)
        if outcome := self.agreement.add(index, line, now):
            self.announce(outcome)

    def check(self) -> None:
        if outcome := self.agreement.check(monotonic()):
            self.announce(outcome)

    def note(self, text: str, kind: str = "") -> None:
        self._count += 1
        self._notes.append(Note(self._count, time(), text, bool(kind), kind))
        self._tell(self._notes[-1])

    def announce(self, outcome: Outcome) -> None:
        now, earlier = time(), self.outcome
        if is_good(outcome):
            self.has_had_result = True
            self._note_members(outcome.absent or ())
        elif earlier and is_good(earlier):
            self.note("no result")
        lowers, uppers = by_name(outcome.lower), by_name(outcome.upper)
        estimates = islice(by_name(outcome.estimate).items(), MOST_NAMES)
        values = {name: (lowers[name], estimate, uppers[name]) for name, estimate in estimates}
        if not (self._points and values and 0 <= now - self._points[-1].time < _POINT_SECONDS):
            self._count += 1
            totals = wording.demand(outcome), wording.supply(outcome)
            self._points.append(Point(self._count, now, values, *totals, self._setpoints(outcome)))
        self.outcome = replace(outcome, time=now)
        self._note_warnings(wording.warnings(outcome))
        self._tell(self.outcome)

    def snapshot(self) -> Snapshot:
        now, outcome = monotonic(), self.outcome
        age = now - self.agreement.sampled_at if outcome and is_good(outcome) else None
        absent = set((outcome and outcome.absent) or ())
        rows = [self._row(index, absent, now) for index in self._config.order]
        return Snapshot(time(), outcome, age, rows, list(self._points), list(self._notes))

    def _row(self, index: int, absent: set[AgentId], now: float) -> Row:
        id, agreement, limits = self._config.ids[index], self.agreement, self.limits.get(index)
        if index in agreement.down:
            return Row(id, "down", agreement.down[index], None, limits, {})
        if agreement.is_silent(index, now):
            state = "absent" if id in absent else "silent"
            return Row(id, state, "no word comes from it", None, limits, {})
        line = agreement.lines.get(index)
        losses = self._meters[index].losses() if line else {}
        reason = line.reason if line else None
        if id in absent:
            return Row(id, "absent", reason or "the result does not count it", None, limits, losses)
        return Row(id, line.status if line else "starting", reason, line, limits, losses)

    def _setpoints(self, outcome: Outcome) -> dict[str, float]:
        """Those of the agents that have had limits, unless they are too many to tell apart."""
        makers = self._makers
        makers |= {self._config.ids[index] for index, own in self.limits.items() if any(own or ())}
        lines = outcome.agents if len(makers) <= _MOST_SETPOINTS else ()
        return {str(x.id): x.setpoint for x in lines if x.id in makers and x.setpoint is not None}

    def _note_warnings(self, warnings: list[str]) -> None:
        for warning in warnings:
            if warning not in self._warnings:
                self.note(f"warning: {warning}")
        self._warnings = warnings

    def _note_members(self, absent: tuple[AgentId, ...]) -> None:
        if absent == self._absent:
            return
        before, after = set(self._absent), set(absent)
        if left := [id for id in absent if id not in before]:
            self.note(f"absent: {named('agent', left)}")
        if back := [id for id in self._absent if id not in after]:
            self.note(f"counted again: {named('agent', back)}")
        self._absent = absent

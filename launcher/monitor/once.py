"""A run that stops: reading its events until the outcome is final."""

from math import inf
from time import monotonic

from agent.protocol.problems import Limits
from agent.results.result import Result
from agent.results.trace import Trace
from launcher.events import Broken, Down, Event, Heard, Limited, Reported, Restarted, Traced
from launcher.outcome.combining import Outcome, Progress, broken, combine, lost_quorum
from launcher.outcome.waiting import patience
from launcher.sources.base import Source

_LOOK_SECONDS = 0.05


class Run:
    def __init__(
        self, source: Source, progress: Progress | None, trace: Trace | None = None
    ) -> None:
        self.limits: dict[int, Limits | None] = {}
        self._source = source
        self._config = source.config
        self._progress = progress
        self._trace = trace
        self._results: dict[int, Result] = {}
        self._down: dict[int, Down] = {}
        self._broken: Broken | None = None
        self._news_at = inf

    def outcome(self) -> Outcome:
        """Opens the source, and has closed it again on return."""
        config = self._config
        with self._source as source:
            self._read(source)
            causes = source.causes() or lost_quorum(
                config, len(self._gone() - self._results.keys())
            )
        if self._broken:
            return broken(config, self._results, *self._broken)
        reasons = {index: down.reason for index, down in self._down.items()}
        return combine(config, self._results, causes, reasons)

    def _read(self, source: Source) -> None:
        look_at = 0.0
        while len(self._results) < len(self._config.ids) and not self._broken:
            source.wait(_LOOK_SECONDS)
            events = source.events()
            for event in events:
                self._take(event)
            if (now := monotonic()) > look_at:
                look_at = now + _LOOK_SECONDS
                if self._gone() and self._config.spec.absent_after is None:
                    return
                # A trace that is slow to write holds up the results behind it.
                behind = any(isinstance(event, Traced) for event in events)
                wait = patience(self._config, self._results, self._gone())
                if not behind and now > min(source.deadline, self._news_at + wait):
                    return

    def _take(self, event: Event) -> None:
        match event:
            case Heard(_, progress) if progress and self._progress:
                self._progress(*progress)
            case Traced(index, rows) if self._trace:
                for round, mass in rows:
                    self._trace.add(self._config.positions[index], round, mass)
            case Limited(index, limits):
                self.limits[index] = limits
            case Reported(index, result):
                self._results[index], self._news_at = result, monotonic()
            case Down(index):
                self._down.setdefault(index, event)
                self._news_at = monotonic()
            case Restarted(index):
                self._down.pop(index, None)
            case Broken():
                self._broken = event

    def _gone(self) -> set[int]:
        return {index for index, down in self._down.items() if not down.returns}

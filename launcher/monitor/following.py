"""A network that follows its inputs: its events go to a board and a log, and readers get news."""

import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack
from dataclasses import replace
from itertools import takewhile
from math import inf
from pathlib import Path
from time import monotonic, time
from typing import Self, TypeAlias

from agent.config.files import check_output
from agent.errors import InputError
from launcher.events import (
    Began,
    Broken,
    Down,
    Event,
    Heard,
    Incident,
    Limited,
    Reported,
    Restarted,
)
from launcher.monitor.board import Board, Note, Snapshot
from launcher.monitor.logs import LogFile, LoggedIncident
from launcher.outcome.combining import Outcome, broken
from launcher.sources.base import Source

# Makes a server, which serves while its block is open and gives its URL.
Page: TypeAlias = Callable[["Monitor"], AbstractContextManager[str]]

_TICK_SECONDS = 0.1
# Outcomes are kept for slow readers until they hold about this many agents' lines.
_LINES_KEPT = 1000
_LEAST_OUTCOMES_KEPT = 8
_NOTES_KEPT = 10_000


class Monitor:
    """A thread of its own reads the source, so that no reader of the news can hold it up."""

    def __init__(self, source: Source, log: Path | None, force: bool, page: Page | None) -> None:
        if log:
            check_output(log, force)
        self.config = config = source.config
        # The page's address with its token, once it is served.
        self.url: str | None = None
        self._source = source
        self._server = page(self) if page else None
        self._log_path, self._force = log, force
        self._log: LogFile | None = None
        # Guards the board and the source, and is notified of each change to the board.
        self._changed = threading.Condition()
        self._board = Board(config, self._tell)
        # Each with its place in all that was told.
        room = max(_LINES_KEPT // len(config.ids), _LEAST_OUTCOMES_KEPT)
        self._outcomes: deque[tuple[int, Outcome | Note]] = deque(maxlen=room)
        self._notes: deque[tuple[int, Outcome | Note]] = deque(maxlen=_NOTES_KEPT)
        self._told = 0
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._begun = self._closing = self._ended = False
        # The processes could not be started, or their parent has died.
        self.is_broken = False
        self._error: BaseException | None = None

    def __enter__(self) -> Self:
        if self._thread.ident:
            raise RuntimeError("a network runs once: make a new one")
        with ExitStack() as stack:
            if self._server:
                self.url = stack.enter_context(self._server)
            stack.enter_context(self._source)
            if self._log_path:  # last, so that a refused start leaves an earlier log as it is
                self._log = LogFile(self._log_path, self._force)
                stack.callback(self._log.close)
            self._thread.start()
            stack.callback(self._join)
            with self._changed:
                self._changed.wait_for(lambda: self._begun or self._ended)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, kind: object, *details: object) -> None:
        self._stack.close()
        if self._error and kind is None:
            raise self._error

    @property
    def latest(self) -> Outcome | None:
        """The latest outcome, if there has been one."""
        return self._board.outcome

    @property
    def has_had_result(self) -> bool:
        return self._board.has_had_result

    @property
    def has_ended(self) -> bool:
        return self._ended

    def updates(self, duration: float | None = None) -> Iterator[Outcome]:
        """The latest outcome, if there is one, and each new one, for `duration` seconds at most.

        A reader that falls far behind loses the oldest.
        """
        self._require_start()
        with self._changed:
            position, latest = self._told, self.latest
        deadline = monotonic() + (inf if duration is None else duration)

        def outcomes() -> Iterator[Outcome]:
            at, news = position, [latest] if latest else list[Outcome | Note]()
            while True:
                yield from (item for item in news if isinstance(item, Outcome))
                if (left := deadline - monotonic()) <= 0 or (self._ended and at == self._told):
                    return
                at, news = self.news(at, min(left, 1))

        return outcomes()

    def news(self, position: int, timeout: float) -> tuple[int, list[Outcome | Note]]:
        """What has been told since `position`, and the position after that."""
        with self._changed:
            self._changed.wait_for(lambda: self._told > position or self._ended, timeout)
            if self._error:
                raise self._error
            new = {
                place: item
                for kept in (self._outcomes, self._notes)
                for place, item in takewhile(lambda entry: entry[0] >= position, reversed(kept))
            }
            return self._told, [new[place] for place in sorted(new)]

    def snapshot(self) -> Snapshot:
        with self._changed:
            return self._board.snapshot()

    def cuts(self) -> set[tuple[int, int]] | None:
        """The links that are cut. None where the agents cannot be acted on."""
        with self._changed:
            return self._source.cuts()

    def act(self, verb: str, agent: object, value: object = None) -> None:
        """An action in a scenario's words. The value of `set` may be the text of an input line."""
        self._require_start()
        with self._changed:
            if self._ended or not self._begun:
                raise InputError("the network is not running")
            for event in self._source.act(verb, agent, value):
                self._take(event)

    def _require_start(self) -> None:
        if not self._thread.ident:
            raise RuntimeError("the network has not started: use `with follow(...) as network`")

    def _read(self) -> None:
        tick_at = 0.0
        while not self._closing:
            self._source.wait(_TICK_SECONDS)
            with self._changed:
                for event in self._source.events():
                    self._take(event)
                if monotonic() >= tick_at:
                    tick_at = monotonic() + _TICK_SECONDS
                    if self._begun and not self.is_broken:
                        self._board.check()
                    if self._log:
                        self._log.flush()

    def _take(self, event: Event) -> None:
        if self.is_broken:
            return
        board, agreement = self._board, self._board.agreement
        match event:
            case Heard(index):
                agreement.hear(index, monotonic())
            case Reported(index, line):
                if line.time is None:
                    line = replace(line, time=time())
                if self._log:
                    self._log.add(line.as_dict())
                board.add(index, line)
            case Limited(index, limits):
                board.limits[index] = limits
            case Incident(index, kind, value, elapsed):
                logged = LoggedIncident(time(), self.config.ids[index], kind, value, elapsed)
                keys = self.config.problem.number_keys
                if kind == "set" and keys and not isinstance(value, dict):
                    logged = logged._replace(key=keys[0])
                if self._log:
                    self._log.add(logged.as_dict())
                board.note(str(logged), kind)
            case Down(index, reason):
                agreement.lose(index, reason)
            case Restarted(index):
                agreement.regain(index, monotonic())
            case Began():
                for index in self.config.order:
                    agreement.hear(index, monotonic())
                self._begun = True
                self._changed.notify_all()
            case Broken(index, reason) if not self._closing:
                self._closing = self.is_broken = True
                board.announce(broken(self.config, {}, index, reason))

    def _tell(self, item: Outcome | Note) -> None:
        (self._notes if isinstance(item, Note) else self._outcomes).append((self._told, item))
        self._told += 1
        self._changed.notify_all()

    def _work(self) -> None:
        try:
            self._read()
        except BaseException as error:
            self._error = error
        with self._changed:
            self._ended = True
            self._changed.notify_all()

    def _join(self) -> None:
        self._closing = True
        self._thread.join()

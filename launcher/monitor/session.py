"""What following a launched network and following a gathered one have in common."""

import threading
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from itertools import takewhile
from math import inf
from pathlib import Path
from time import monotonic, time
from typing import Self

from agent.config.files import check_output
from agent.config.network import Config
from agent.errors import InputError
from agent.runtime.results import Result
from launcher import web
from launcher.monitor.board import Board, Event, Note, Snapshot
from launcher.monitor.logs import LogFile
from launcher.outcome.combining import Outcome

TICK_SECONDS = 0.1
# Outcomes are kept for slow readers until they hold about this many agents' lines.
_LINES_KEPT = 1000
_LEAST_OUTCOMES_KEPT = 8
_NOTES_KEPT = 10_000


class Session(ABC):
    """A thread of its own takes in the agents' lines, so that no reader can hold them up."""

    def __init__(self, config: Config, log: Path | None, force: bool, address: str | None) -> None:
        if log:
            check_output(log, force)
        self.config = config
        # The page's address with its token, once it is served.
        self.url: str | None = None
        self._server = None if address is None else web.server(self, address)
        self._log_path, self._force = log, force
        self._log: LogFile | None = None
        # Guards the board, and is notified of each change to it.
        self._changed = threading.Condition()
        self._board = Board(config, self._tell)
        # Each with its place in all that was told.
        room = max(_LINES_KEPT // len(config.ids), _LEAST_OUTCOMES_KEPT)
        self._outcomes: deque[tuple[int, Outcome | Note]] = deque(maxlen=room)
        self._notes: deque[tuple[int, Outcome | Note]] = deque(maxlen=_NOTES_KEPT)
        self._told = 0
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._closing = self._ended = False
        # The processes could not be started, or their parent has died.
        self.is_broken = False
        self._error: BaseException | None = None
        self._tick_at = 0.0

    def __enter__(self) -> Self:
        if self._thread.ident:
            raise RuntimeError("a network runs once: make a new one")
        with ExitStack() as stack:
            if self._server:
                self.url = stack.enter_context(self._server)
            self._open(stack)
            if self._log_path:  # last, so that a refused start leaves an earlier log as it is
                self._log = LogFile(self._log_path, self._force)
                stack.callback(self._log.close)
            self._thread.start()
            stack.callback(self._join)
            with self._changed:
                self._changed.wait_for(lambda: self._is_up() or self._ended)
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
        return None

    def act(self, verb: str, agent: object, value: object = None) -> None:
        raise InputError("these agents run elsewhere, and can only be watched")

    @abstractmethod
    def _open(self, stack: ExitStack) -> None:
        """Take hold of the processes or the socket."""

    @abstractmethod
    def _driver(self) -> None:
        """Feed the board and call `_tick`, until `_closing`."""

    def _is_up(self) -> bool:
        return True

    def _require_start(self) -> None:
        if not self._thread.ident:
            raise RuntimeError("the network has not started: use `with follow(...) as network`")

    def _take(self, index: int, line: Result) -> None:
        if line.time is None:
            line = replace(line, time=time())
        if self._log:
            self._log.add(line.as_dict())
        self._board.add(index, line)

    def _record(self, event: Event) -> None:
        if self._log:
            self._log.add(event._asdict())
        self._board.note(str(event), acted=True)

    def _tick(self) -> None:
        if (now := monotonic()) >= self._tick_at:
            self._tick_at = now + TICK_SECONDS
            with self._changed:
                if self._is_up():
                    self._board.check()
                if self._log:
                    self._log.flush()

    def _tell(self, item: Outcome | Note) -> None:
        (self._notes if isinstance(item, Note) else self._outcomes).append((self._told, item))
        self._told += 1
        self._changed.notify_all()

    def _work(self) -> None:
        try:
            self._driver()
        except BaseException as error:
            self._error = error
        with self._changed:
            self._ended = True
            self._changed.notify_all()

    def _join(self) -> None:
        self._closing = True
        self._thread.join()

"""An agent's results on standard output."""

import asyncio
from time import monotonic
from typing import TextIO

from agent.console.entry import reader_left
from agent.console.outlet import Outlet
from agent.errors import InputError, Repeats, counted, log
from agent.results.changes import Changes
from agent.results.result import Result
from agent.results.wording import json_line, open_gap, own_warnings, result_line
from agent.runtime.background import POLL_SECONDS

# Behind these, results wait in `Agent.updates`, which ages them and drops the oldest.
_LINES_KEPT = 64
_STUCK_SECONDS = 2.0
_STUCK_POLL_SECONDS = 0.1
_REMINDER_SECONDS = 60.0
_PATIENCE = 0.5


class Printer:
    def __init__(self, stream: TextIO, json: bool, changes_only: bool = False) -> None:
        self._changes = Changes() if changes_only else None
        self._outlet = Outlet(stream, _LINES_KEPT)
        self._json = json
        self._last: Result | None = None
        self._warnings: list[str] = []
        self._stuck = Repeats(_REMINDER_SECONDS)
        self._failed = Repeats(_REMINDER_SECONDS)

    @property
    def reader_left(self) -> bool:
        return reader_left(self._outlet.failure)

    async def show(self, result: Result) -> None:
        """Waits for a slow reader, while the agent goes on."""
        try:
            await self._room()
        finally:
            self.show_now(result)

    def show_now(self, result: Result) -> None:
        """Drops the oldest line if there is no room."""
        if self._changes and not self._changes.is_new(result.as_dict()):
            return
        if self._json and result.reason and not (self._last and self._last.reason == result.reason):
            log.error("%s", result_line(result))
        warnings = [*own_warnings(result), *open_gap(result)]
        for warning in warnings:
            if warning not in self._warnings:
                log.warning("%s", warning)
        self._last, self._warnings = result, warnings
        self._outlet.put(json_line(result.as_dict()) if self._json else result_line(result))
        if (failure := self._outlet.failure) and not self.reader_left and self._failed.add():
            log.warning("cannot write to standard output (%s): results are lost", failure.strerror)

    async def _room(self) -> None:
        since = monotonic()
        while self._outlet.full:
            stuck = monotonic() > since + _STUCK_SECONDS
            if stuck and self._stuck.add():
                log.warning("nothing reads standard output: the agent keeps the newest results")
            await asyncio.sleep(_STUCK_POLL_SECONDS if stuck else POLL_SECONDS)

    async def deliver(self) -> None:
        """Wait until a final result is written, however long its reader takes."""
        await self._outlet.finish()
        if (failure := self._outlet.failure) and not self.reader_left and self._last:
            raise InputError(
                f"cannot write to standard output ({failure.strerror}). "
                f"The result was: {result_line(self._last)}"
            )

    def close(self) -> None:
        # The thread is stuck in a line of its own, beside those that wait.
        unwritten = 0 if self._outlet.close(_PATIENCE) else self._outlet.waiting + 1
        if (lost := unwritten + self._outlet.take_lost()) and not self.reader_left:
            log.warning("%s had not been read at the end", counted(lost, "result"))

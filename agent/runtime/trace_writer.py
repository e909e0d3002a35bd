"""One agent's trace, written by a thread so that no disk or pipe can hold up a round."""

from collections.abc import Sequence
from contextlib import suppress
from io import BytesIO
from math import inf
from pathlib import Path
from typing import BinaryIO, TypeAlias

from agent.config.files import check_writable, replacing
from agent.errors import Repeats, counted, log
from agent.protocol.exact.mass import Mass
from agent.results.trace import Trace
from agent.runtime.background import BackgroundQueue
from agent.values import AgentId

_Rounds: TypeAlias = BackgroundQueue[tuple[int, Mass]]

_ROUNDS_KEPT = 65536
_WRITE_GAP = 0.2
_PATIENCE = 1.0
_REMINDER_SECONDS = 60.0


class _Abandoned(Exception):
    """The run did not end, so its trace must not appear."""


class TraceWriter:
    """A trace that `grows` can be read at any time. Any other appears whole, or not at all."""

    def __init__(
        self, path: Path, force: bool, id: AgentId, names: Sequence[str], grows: bool
    ) -> None:
        check_writable(path, force)
        self._path, self._force, self._grows = path, force, grows
        self._id, self._names = id, names
        self._abandoned = False
        self._lost = Repeats(_REMINDER_SECONDS)

    def start(self) -> None:
        self._rounds: _Rounds = BackgroundQueue(
            self._grow if self._grows else self._replace, _ROUNDS_KEPT
        )

    def add(self, round: int, mass: Mass) -> None:
        if not self._rounds.error:
            self._rounds.put((round, mass))
            self._tell_lost(self._lost.add(self._rounds.take_lost()))

    async def finish(self, keep: bool) -> None:
        """Without `keep`, a trace that has not appeared yet never does."""
        self._abandoned = not keep
        written = await self._rounds.finish(inf if keep and not self._grows else _PATIENCE)
        self._tell_lost(self._lost.untold + (self._rounds.waiting if not written else 0))
        error = self._rounds.error
        if error and keep and not isinstance(error, OSError):
            raise error

    def _tell_lost(self, count: int) -> None:
        if count:
            log.warning(
                "%s: %s left out, since it is written too slowly",
                self._path,
                counted(count, "round"),
            )

    def _replace(self, rounds: _Rounds) -> None:
        with replacing(self._path, self._force) as file:
            self._copy(rounds, file)
            if self._abandoned:
                raise _Abandoned

    def _grow(self, rounds: _Rounds) -> None:
        try:
            with self._path.open("wb", buffering=0) as file:
                self._copy(rounds, file)
        except OSError as error:
            log.warning("%s: cannot write it (%s): the trace ends here", self._path, error.strerror)
            raise

    def _copy(self, rounds: _Rounds, file: BinaryIO) -> None:
        rows = BytesIO()
        trace = Trace(rows, [self._id], self._names)
        while True:
            _append(file, rows.getvalue())
            rows.seek(0)
            rows.truncate()
            rounds.pause(_WRITE_GAP)
            if not (batch := rounds.take()):
                return
            for round, mass in batch:
                trace.add(0, round, mass)
            trace.flush(inf)


def _append(file: BinaryIO, rows: bytes) -> None:
    """Whole rows in one write. A disk that fills up must not leave a torn number behind."""
    written = 0
    try:
        while written < len(rows):
            written += file.write(rows[written:])
    except OSError:
        with suppress(OSError):
            file.truncate(file.tell() - written)
        raise

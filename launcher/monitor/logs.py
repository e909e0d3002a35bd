"""Logs: every agent's JSON lines as they come, and a line for each incident."""

import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from agent.config.files import check_output, read_text
from agent.errors import InputError, log
from agent.results.wording import json_line
from agent.runtime.background import BackgroundQueue
from agent.values import AgentId

# A larger log is read line by line, and must be UTF-8, as the launcher writes it.
_READ_WHOLE = 16 * 2**20
_LONGEST_LINE = 8 * 2**20
# A batch holds the lines of a tenth of a second.
_BATCHES_KEPT = 600
_CLOSING_SECONDS = 5.0
_LONGEST_ECHO = 160
_PHRASES = {
    "cut": "cut {id} → {value}",
    "mend": "mend {id} → {value}",
    "died": "{id} {value}",
    "skipped": "skipped: {value}",
}


class LoggedIncident(NamedTuple):
    """An `Incident` as a line of the log."""

    time: float
    id: AgentId
    event: str
    value: Any = None
    elapsed: float = 0.0
    # What a bare number has set, where an agent has several inputs.
    key: str | None = None

    def __str__(self) -> str:
        if self.event == "set":
            subject = f"the {self.key} of {self.id}" if self.key else self.id
            value = json_line(self.value)
            return f"set {subject} to {value[:_LONGEST_ECHO]}{'…' if value[_LONGEST_ECHO:] else ''}"
        return _PHRASES.get(self.event, f"{self.event} {{id}}").format(id=self.id, value=self.value)

    def as_dict(self) -> dict[str, Any]:
        return {name: x for name, x in self._asdict().items() if name != "key" or x}


class LogFile:
    """A thread writes whole lines, so that the file can be read at any time, and a slow disk or
    pipe holds up nothing."""

    def __init__(self, path: Path, force: bool) -> None:
        check_output(path, force)
        self._path = path
        self._lines: list[str] = []
        try:
            self._file = path.open("wb", buffering=0)
        except OSError as error:
            raise self._unwritable(error) from None
        self._spool = BackgroundQueue(self._write, _BATCHES_KEPT)

    def add(self, entry: dict[str, Any]) -> None:
        self._lines.append(f"{json_line(entry)}\n")

    def flush(self) -> None:
        """Raises `InputError` once a write has failed."""
        if self._spool.error:
            raise self._spool.error
        lines, self._lines = self._lines, []
        if lines:
            self._spool.put("".join(lines).encode())

    def close(self) -> None:
        self.flush()
        if not self._spool.close(_CLOSING_SECONDS) or self._spool.take_lost():
            log.warning("%s: could not be written fast enough, and lacks some lines", self._path)
        self.flush()

    def _write(self, batches: BackgroundQueue[bytes]) -> None:
        size = 0
        with self._file as file:
            try:
                while batch := batches.take(1):
                    rest = memoryview(batch[0])
                    while rest:
                        rest = rest[file.write(rest) :]
                    size += len(batch[0])
            except OSError as error:
                with suppress(OSError):
                    file.truncate(size)
                raise self._unwritable(error) from None

    def _unwritable(self, error: OSError) -> InputError:
        return InputError(f"{self._path}: cannot write it ({error.strerror}): choose another place")


def is_log(path: Path) -> bool:
    """A trace begins with its headings."""
    return next((line for line in _lines(path) if line.strip()), "").lstrip().startswith("{")


def entries(path: Path) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each object, with the number of its line."""
    for number, line in enumerate(_lines(path), 1):
        if not line.strip():
            continue
        try:
            entry = json.loads(line)
        except (ValueError, RecursionError):
            entry = None
            if number > 1 and not line.endswith("\n") and len(line) < _LONGEST_LINE:
                log.warning("%s: line %d is cut short, and left out", path, number)
                return
        if not isinstance(entry, dict):
            raise InputError(f"{path}: line {number} is no JSON object: give a file from --log")
        yield number, entry


def _lines(path: Path) -> Iterator[str]:
    try:
        if not path.is_file() or path.stat().st_size <= _READ_WHOLE or path.suffix == ".gz":
            *whole, last = read_text(path).split("\n")
            yield from (f"{line}\n" for line in whole)
            yield last
            return
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            while line := file.readline(_LONGEST_LINE):
                yield line
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror}): check the path") from None

"""A file that tells a supervisor whether it may restart the next agent."""

from contextlib import suppress
from pathlib import Path

from agent.config.files import check_writable
from agent.errors import InputError, log
from agent.results.result import Result


class ReadyFile:
    """It is empty. One that exists at the start is left until the agent has been ready."""

    def __init__(self, path: Path) -> None:
        check_writable(path, force=True)
        if path.is_file() and path.stat().st_size:
            raise InputError(f"{path}: is not empty, and --ready-file removes it: name another")
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is a pipe or a device: name a file for --ready-file")
        self._path = path
        self._is_ready = False
        self._rejected = 0

    def note(self, result: Result) -> None:
        # Agents with another config or key must be restarted before this one can have a result.
        hears_strangers, self._rejected = result.rejected > self._rejected, result.rejected
        is_ready = result.status != "timeout" or hears_strangers
        if is_ready == self._is_ready:
            return
        self._is_ready = is_ready
        try:
            if is_ready:
                self._path.touch()
            else:
                self._path.unlink(missing_ok=True)
        except OSError as error:
            log.warning("%s: cannot write it (%s), so it misleads", self._path, error.strerror)

    def close(self) -> None:
        with suppress(OSError):
            self._path.unlink()

"""Lines for standard output or error, written by a thread so that no reader can block the agent."""

import os
import time
from collections.abc import Callable
from typing import TextIO

from agent.runtime.background import POLL_SECONDS, BackgroundQueue


class Outlet(BackgroundQueue[str]):
    """`notice` makes the line that stands in for those that were dropped.

    A line that cannot be written is lost, and `failure` holds the cause until one can.
    """

    def __init__(
        self, stream: TextIO, room: int, notice: Callable[[int], str] | None = None
    ) -> None:
        self.failure: OSError | None = None
        # The unbuffered file has no lock, which a blocked thread would hold as Python exits.
        self._file = getattr(stream.buffer, "raw", stream.buffer)
        self._encoding = stream.encoding
        self._notice = notice
        self._torn = False
        super().__init__(self._keep_writing, room)

    def _keep_writing(self, lines: BackgroundQueue[str]) -> None:
        while batch := lines.take(1):
            if self._notice and (lost := lines.take_lost()):
                self._write(self._notice(lost))
            self._write(batch[0])

    def _write(self, line: str) -> None:
        # One write, so that the lines of agents that share a terminal stay whole.
        text = os.linesep * self._torn + line + os.linesep
        rest = text.encode(self._encoding, "backslashreplace")
        try:
            while rest:
                if written := self._file.write(rest):
                    rest = rest[written:]
                    self._torn = bool(rest)
                else:  # whoever shares the pipe has made it non-blocking
                    time.sleep(POLL_SECONDS)
        except OSError as error:
            self.failure = error
        else:
            self.failure = None

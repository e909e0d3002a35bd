"""The programs' output, with each line marked by its agent's id."""

import os
import subprocess
import sys
import threading
import time
from typing import IO

from agent.errors import InputError
from agent.values import AgentId

_TICK_SECONDS = 0.02
_LAST_LINES_SECONDS = 1.0
_LONGEST_LINE = 1 << 24


class Output:
    """Passes on each program's lines whole, to the stream that it wrote them to."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._readers: list[threading.Thread] = []
        self._fault: OSError | None = None

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        """Waits for a slow reader of ours, but not for a daemon that has kept a program's pipe."""
        patience = _LAST_LINES_SECONDS
        while patience > 0 and any(reader.is_alive() for reader in self._readers):
            time.sleep(_TICK_SECONDS)
            if kind or not self._lock.locked():
                patience -= _TICK_SECONDS
        if not kind:
            self.check()

    def follow(self, id: AgentId, program: "subprocess.Popen[bytes]") -> None:
        mark = f"[{id}] ".encode(sys.stdout.encoding, "backslashreplace")
        for pipe, target in ((program.stdout, 1), (program.stderr, 2)):
            reader = threading.Thread(target=self._copy, args=(mark, pipe, target), daemon=True)
            reader.start()
            self._readers.append(reader)

    def check(self) -> None:
        if isinstance(self._fault, BrokenPipeError):
            raise self._fault
        if self._fault:
            raise InputError(f"cannot write the programs' output: {self._fault.strerror}")

    def _copy(self, mark: bytes, pipe: IO[bytes], target: int) -> None:
        with pipe:
            while line := pipe.readline(_LONGEST_LINE):
                rest = memoryview(mark + line.removesuffix(b"\n") + b"\n")
                # Unbuffered, so that a thread stuck here holds no lock that Python needs to exit.
                with self._lock:
                    try:
                        while rest:
                            rest = rest[os.write(target, rest) :]
                    except OSError as error:
                        self._fault = error

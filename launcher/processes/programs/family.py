"""Users' programs, and whatever they start, as one process group that never outlives us."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Self

# The group's leader. Its input closes when the launcher ends, even by SIGKILL.
_GUARD = """
import os, shutil, signal, sys
for number in signal.SIGTERM, signal.SIGINT, signal.SIGHUP:
    signal.signal(number, signal.SIG_IGN)
os.read(0, 1)
shutil.rmtree(sys.argv[1], ignore_errors=True)
os.killpg(0, signal.SIGKILL)
"""
_STOP_SECONDS = 2.0


class Family:
    """Windows has no such groups, so there only the programs themselves are ended."""

    def __init__(self, folder: Path) -> None:
        """`folder` is removed if the launcher is killed."""
        self._programs: list[subprocess.Popen[bytes]] = []
        self._guard = None
        if sys.platform != "win32":
            guard = [sys.executable, "-I", "-S", "-c", _GUARD, str(folder)]
            self._guard = subprocess.Popen(guard, stdin=subprocess.PIPE, process_group=0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self._signal(signal.SIGTERM)
            deadline = time.monotonic() + _STOP_SECONDS
            while time.monotonic() < deadline and any(p.poll() is None for p in self._programs):
                time.sleep(0.02)
        finally:
            if self._guard:
                self._signal(signal.SIGKILL)
                self._guard.communicate()
            for program in self._programs:  # one may have left the group
                program.kill()
                program.wait()

    def start(
        self, command: Sequence[str], environment: Mapping[str, str]
    ) -> "subprocess.Popen[bytes]":
        program = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=environment,
            process_group=self._guard.pid if self._guard else None,
        )
        self._programs.append(program)
        return program

    def _signal(self, number: int) -> None:
        if self._guard:
            # Until the guard is waited for, no other group can take its number.
            with suppress(OSError):
                os.killpg(self._guard.pid, number)
        else:
            for program in self._programs:
                program.terminate()

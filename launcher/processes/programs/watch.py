"""Waiting for the programs to end, and starting those that fail again."""

import signal
import subprocess
import time
from collections import Counter
from collections.abc import Callable, Iterable
from math import inf

from agent.errors import log
from agent.values import AgentId
from launcher.processes.programs.output import Output

_TICK_SECONDS = 0.02
# How long the others have to meet a failure themselves, and say so.
_GRACE_SECONDS = 2.0


class Watch:
    def __init__(
        self,
        ids: Iterable[AgentId],
        start: Callable[[AgentId], "subprocess.Popen[bytes]"],
        most_restarts: int,
    ) -> None:
        """It starts a program for each agent."""
        self.running = {id: start(id) for id in ids}
        # The exit codes of those that have failed for good, the first first.
        self.failures: dict[AgentId, int] = {}
        self._start = start
        self._most_restarts = most_restarts
        self._restarts: Counter[AgentId] = Counter()
        self._is_over = False

    def wait(self, failures_allowed: int, output: Output) -> None:
        """Until all have ended or too many have failed."""
        deadline = inf
        while self.running and time.monotonic() < deadline:
            time.sleep(_TICK_SECONDS)
            output.check()
            self._review()
            if len(self.failures) > failures_allowed:
                self._is_over, deadline = True, min(deadline, time.monotonic() + _GRACE_SECONDS)

    def _review(self) -> None:
        ended = [id for id, program in self.running.items() if program.poll() is not None]
        codes = {id: self.running.pop(id).returncode for id in ended}
        # Once a program has finished, there is no loop left to come back to.
        self._is_over |= 0 in codes.values()
        for id, code in codes.items():
            if code and not self._is_over and self._restarts[id] < self._most_restarts:
                self._restart(id, code)
            elif code:
                self.failures[id] = code

    def _restart(self, id: AgentId, code: int) -> None:
        self._restarts[id] += 1
        count = f"{self._restarts[id]} of {self._most_restarts}"
        log.warning("agent %s ended with %s: starting it again (%s)", id, ending(code), count)
        self.running[id] = self._start(id)


def ending(code: int) -> str:
    return f"exit code {code}" if code > 0 else f"signal {-code} ({signal.strsignal(-code)})"

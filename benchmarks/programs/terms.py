"""The numbers that every contender sums, and the check of each total."""

from typing import Any

import numpy as np

from benchmarks.programs.control import Timeline

# The peers add in floats, and the totals grow with each call.
_TOLERANCE = 1e-6


class Terms:
    """Floats with full mantissas. They differ from call to call, so a stale total is noticed."""

    def __init__(self, rank: int, agents: int, numbers: int) -> None:
        table = np.sin(1.0 + np.arange(agents * numbers)).reshape(agents, numbers)
        self._own, self._total = table[rank], table.sum(axis=0)
        self._agents = agents
        self._call = 0
        self._timeline = Timeline()

    def next(self) -> Any:
        self._call += 1
        return self._own + self._call

    def check(self, total: Any) -> None:
        error = abs(self._total + self._agents * self._call - total).max()
        assert error <= _TOLERANCE, f"the total of call {self._call} is off by {error}"
        self._timeline.note_result()

"""Each link's recent loss, from the counts in its receiver's lines."""

from collections import deque

from agent.results.result import Result

_WINDOW_SECONDS = 10.0
_SAMPLE_SECONDS = 1.0


class LossMeter:
    """For the links into one agent."""

    def __init__(self) -> None:
        self._samples: deque[tuple[float, Result]] = deque()
        self._latest: Result | None = None

    def add(self, line: Result, now: float) -> None:
        samples, latest = self._samples, self._latest
        if latest and (line.pid != latest.pid or line.received < latest.received):  # a restart
            samples.clear()
        self._latest = line
        if not samples or now - samples[-1][0] >= _SAMPLE_SECONDS:
            samples.append((now, line))
        while len(samples) > 1 and now - samples[1][0] >= _WINDOW_SECONDS:
            samples.popleft()

    def losses(self) -> dict[str, float]:
        """By the sender's id as text. A link on which nothing has arrived lately has lost all."""
        if self._latest is None:
            return {}
        earlier = self._samples[0][1].links if len(self._samples) > 1 else {}
        found = {}
        for sender, counts in self._latest.links.items():
            before = earlier.get(sender, {"received": 0, "lost": 0})
            # A packet that comes late takes back its loss.
            received, lost = (max(counts[key] - before[key], 0) for key in ("received", "lost"))
            found[sender] = lost / (lost + received) if received else 1.0
        return found

"""What one agent has found out and all are to act on, for a limited time."""

from math import inf


class Rumour:
    """Stamps pass on the seconds for which it still holds, so it ends everywhere at once."""

    def __init__(self, seconds: float) -> None:
        # As of the last `review`, or of what was heard since.
        self.holds = False
        self._seconds = seconds
        self._until = -inf

    def start(self, now: float) -> None:
        self.holds, self._until = True, max(self._until, now + self._seconds)

    def hear(self, seconds_left: float, lag: float, now: float) -> None:
        """Without the packet's lag, it would gain time on each way round a cycle."""
        until = now + seconds_left - lag
        if until > max(self._until, now):
            self.holds, self._until = True, until

    def seconds_left(self, now: float) -> float:
        return max(self._until - now, 0.0)

    def review(self, now: float) -> None:
        self.holds = now < self._until

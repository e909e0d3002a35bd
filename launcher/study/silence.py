"""How often a lossy link will seem dead by chance."""

from math import ceil, floor, log
from typing import NamedTuple

_HOUR = 3600
_DAY = 24 * _HOUR


class Silence(NamedTuple):
    """Runs of lost packets on a link that carries one packet every `round_seconds`."""

    drop: float
    round_seconds: float
    burst: float | None = None

    @property
    def _persistence(self) -> float:
        """The chance that a lost round is followed by another."""
        return self.drop if self.burst is None else 1 - 1 / self.burst

    def chance(self, seconds: float) -> float:
        """That every round within this time is lost."""
        rounds = floor(seconds / self.round_seconds + 1e-9)
        return self.drop * self._persistence ** (rounds - 1) if rounds else float(self.drop > 0)

    def hourly(self, seconds: float) -> float:
        """How many such runs an hour brings. Each follows a packet that arrived."""
        return _HOUR / self.round_seconds * (1 - self._persistence) * self.chance(seconds)

    def is_likely(self, seconds: float) -> bool:
        # A link that hardly ever delivers has few silences, because each is so long.
        return self.hourly(seconds) >= 1 or self.chance(seconds) >= 0.01

    def safe_seconds(self) -> int:
        """A time for which the link is silent less than once a day."""
        rarity = self.round_seconds / _DAY / self.drop
        further = log(rarity) / log(self._persistence) if self._persistence else 1
        rounds = 1 + max(0, ceil(further))
        return ceil(rounds * self.round_seconds)

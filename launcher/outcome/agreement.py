"""The network's results, from the lines of following agents. It reads no clock."""

from collections import Counter
from collections.abc import Hashable
from math import inf

from agent.config.network import Config
from agent.errors import named
from agent.results.result import Result
from agent.values import by_name
from launcher.outcome.combining import (
    Outcome,
    is_good,
    lost_quorum,
    obituary,
    with_result,
    without_result,
)

# Agents show life at least once a second.
SILENT_SECONDS = 5.0
# A result does not wait for the last member's line once another has given this many.
_LINES_AHEAD = 3
_LEAST_GAP = 1.0


class Agreement:
    """A result is new when all its members have told it, so that their setpoints belong together.

    `down` holds the agents that are known not to run, each with the reason.
    """

    def __init__(self, config: Config, now: float) -> None:
        self.lines: dict[int, Result] = {}
        self.down: dict[int, str] = {}
        self.outcome: Outcome | None = None
        # When the snapshot behind a good outcome was taken, at the earliest.
        self.sampled_at = now
        self._config = config
        self._heard_at = dict.fromkeys(range(len(config.ids)), now)
        # What each agent has told since the last outcome, and in how many lines.
        self._told: dict[int, Hashable] = {}
        self._votes: Counter[Hashable] = Counter()
        self._ahead: Counter[int] = Counter()
        self._given_at, self._gap = now, 0.0
        self._trouble: object = None

    def hear(self, index: int, now: float) -> None:
        self._heard_at[index] = now

    def is_silent(self, index: int, now: float) -> bool:
        return now - self._heard_at[index] > SILENT_SECONDS

    def add(self, index: int, line: Result, now: float) -> Outcome | None:
        self.hear(index, now)
        if index in self.down:
            return None
        if (earlier := self.lines.get(index)) and earlier.absent != line.absent:
            del self._ahead[index]  # its lines about other members say nothing of who lags now
        self.lines[index] = line
        self._retract(index)
        if not is_good(line):
            return None
        self._told[index] = told = _gist(line)
        self._votes[told] += 1
        self._ahead[index] += 1
        unanimous = self._votes[told] >= len(self._config.ids) - len(line.absent or ())
        overdue = self._ahead[index] >= _LINES_AHEAD and now - self._given_at >= _LEAST_GAP
        return self._conclude(line, now) if unanimous or overdue else None

    def lose(self, index: int, reason: str) -> None:
        self.down[index] = reason
        self.lines.pop(index, None)
        self._retract(index)

    def regain(self, index: int, now: float) -> None:
        self.down.pop(index, None)
        self.hear(index, now)

    def check(self, now: float) -> Outcome | None:
        """Call a few times a second. Gives a timeout or a failure when there can be no result."""
        config, lines = self._config, self._present(now)
        silent = [i for i in config.order if i not in self.down and self.is_silent(i, now)]
        bad = [line for line in lines.values() if not is_good(line)]
        hopeful = len(config.ids) - len(bad)
        if hopeful >= config.quorum and hopeful > len(silent):
            self._trouble = None
            return None
        trouble = bad, silent
        if self._trouble and (trouble == self._trouble or now - self._given_at < _LEAST_GAP):
            return None
        causes = [silent and f"no word from {named('agent', [config.ids[i] for i in silent])}"]
        causes.append(lost_quorum(config, len(self.down)))
        unheard = "; ".join(cause for cause in causes if cause)
        self._trouble, self._given_at, self.sampled_at = trouble, now, -inf
        self.outcome = without_result(config, lines, unheard)
        return self.outcome

    def _conclude(self, line: Result, now: float) -> Outcome | None:
        absent = set(line.absent or ())
        for index in [i for i in self._told if self._config.ids[i] not in absent]:
            self._retract(index)
            del self._ahead[index]
        if self._is_outnumbered(line, now):
            return None
        self._gap, self._given_at = now - self._given_at, now
        self.sampled_at = now - (line.age or 0)
        # A member that lags has no line here: its setpoint belongs to another result.
        gist = _gist(line)
        lines = {
            index: other
            for index, other in self._present(now).items()
            if not is_good(other) or other.id in absent or _gist(other) == gist
        }
        self.outcome = with_result(self._config, lines, line)
        return self.outcome

    def _is_outnumbered(self, line: Result, now: float) -> bool:
        """With a small quorum, both sides of a partition have results. The larger one is shown."""
        if not (self.outcome and (shown := self.outcome.absent) and line.absent):
            return False
        return (
            len({*shown, *line.absent}) == len(self._config.ids)
            and len(line.absent) >= len(shown)
            and now - self._given_at < max(SILENT_SECONDS, 3 * self._gap)
        )

    def _present(self, now: float) -> dict[int, Result]:
        lost = {i: obituary(self._config, i, why) for i, why in self.down.items()}
        return {i: line for i, line in self.lines.items() if not self.is_silent(i, now)} | lost

    def _retract(self, index: int) -> None:
        if (told := self._told.pop(index, None)) is not None:
            self._votes[told] -= 1
            if not self._votes[told]:
                del self._votes[told]


def _gist(line: Result) -> Hashable:
    """What is the same in all lines of one result."""
    bounds = (*by_name(line.lower).values(), *by_name(line.upper).values())
    return line.status, line.absent, bounds, line.cost, line.shortfall, line.prices

"""A following network on this machine, and the control over it."""

from collections.abc import Mapping, Sequence
from threading import TIMEOUT_MAX
from typing import Any

from agent.values import AgentId
from launcher.monitor.following import Monitor
from launcher.outcome.combining import Outcome
from launcher.sources.local import LocalSource


class LiveNetwork(Monitor):
    """Get one from `follow`. Its agents run while its `with` block is open.

    An action that cannot be done raises `InputError`, and changes nothing.
    """

    _source: LocalSource

    def set_input(self, agent: AgentId, value: float | Sequence[float] | Mapping[str, Any]) -> None:
        """As `Agent.set_input`. An agent that is down starts with it."""
        self.act("set", agent, value)

    def kill(self, agent: AgentId) -> None:
        """SIGKILL."""
        self.act("kill", agent)

    def stop(self, agent: AgentId) -> None:
        """SIGTERM, upon which the agent announces its departure."""
        self.act("stop", agent)

    def start(self, agent: AgentId) -> None:
        """Start an agent again, with its last input."""
        self.act("start", agent)

    def cut(self, sender: AgentId, receiver: AgentId) -> None:
        """Lose every packet on a one-way link."""
        self.act("cut", sender, receiver)

    def mend(self, sender: AgentId, receiver: AgentId) -> None:
        self.act("mend", sender, receiver)

    def result(self, timeout: float | None = None) -> Outcome:
        """A certified, feasible or infeasible outcome, from inputs sampled after the last action.

        Raises `TimeoutError` after `timeout` seconds, which is the config's by default.
        """
        self._require_start()
        seconds = self.config.spec.timeout if timeout is None else timeout
        with self._changed:
            self._changed.wait_for(
                lambda: self._settled() or self._ended, min(seconds, TIMEOUT_MAX)
            )
            if self._error:
                raise self._error
            if outcome := self._settled():
                return outcome
            reason = self.latest and self.latest.reason
        raise TimeoutError(reason or f"no result for {seconds:g} s")

    def _settled(self) -> Outcome | None:
        outcome = self.latest
        fresh = self._board.agreement.sampled_at > self._source.settled_at
        good = outcome and outcome.status in ("certified", "feasible", "infeasible")
        return outcome if fresh and good else None

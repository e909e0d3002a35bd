"""A following network on this machine, and the control over it."""

from collections.abc import Mapping
from contextlib import ExitStack
from math import inf
from numbers import Real
from pathlib import Path
from threading import TIMEOUT_MAX
from time import monotonic, time
from typing import Any

from agent import values
from agent.config.network import Config
from agent.config.planning import plan_all
from agent.errors import InputError
from agent.runtime.report_format import limits_of
from agent.values import AgentId
from launcher.monitor.board import Event
from launcher.monitor.session import TICK_SECONDS, Session
from launcher.outcome.combining import Outcome, broken
from launcher.processes.channel import Job
from launcher.processes.fleet import Fleet, death, private_run
from launcher.sources import supervisor
from launcher.sources.actions import Action, Controls, Player
from launcher.sources.scenario import read_scenario


class LiveNetwork(Session):
    """Get one from `follow`. Its agents run while its `with` block is open.

    An action that cannot be done raises `InputError`, and changes nothing.
    """

    def __init__(
        self,
        config: Config,
        period: float,
        play: Path | None,
        log: Path | None,
        force: bool,
        address: str | None,
    ) -> None:
        values.check_period(period)
        fresh, key = private_run(config)
        plans = plan_all(fresh, period=period)
        scenario = read_scenario(play, config, plans) if play else []
        super().__init__(config, log, force, address)
        self._player = Player(scenario)
        self._fleet = Fleet(fresh, Job(plans, supervisor.CAN_FORK, True, False, key))
        self._controls = Controls(config, plans, self._fleet)
        self._board.limits = {index: limits_of(plan.input) for index, plan in enumerate(plans)}
        # When the last action took effect, and the orders that each agent has yet to obey.
        self._acted_at = -inf
        self._owed: dict[int, int] = {}

    def set_input(self, agent: AgentId, value: float | Mapping[str, Any]) -> None:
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
        """A certified or infeasible outcome, from inputs that were sampled after the last action.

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

    def act(self, verb: str, agent: object, value: object = None) -> None:
        """An action in a scenario's words. The value of `set` may be the text of an input line."""
        self._require_start()
        if verb == "set" and isinstance(value, str):
            value = self._controls.parse(value)
        action = self._controls.action(verb, agent, value)
        with self._changed:
            if self._ended or not self._fleet.begun:
                raise InputError("the network is not running")
            self._apply(action)

    def cuts(self) -> set[tuple[int, int]]:
        with self._changed:
            return set(self._controls.cuts)

    def _settled(self) -> Outcome | None:
        outcome = self.latest
        fresh = not self._owed and self._board.agreement.sampled_at > self._acted_at
        good = outcome and outcome.status in ("certified", "infeasible")
        return outcome if fresh and good else None

    def _open(self, stack: ExitStack) -> None:
        stack.enter_context(self._fleet)

    def _is_up(self) -> bool:
        return self._fleet.begun

    def _driver(self) -> None:
        fleet = self._fleet
        give_up = monotonic() + supervisor.START_SECONDS + len(self.config.ids)
        while not self._closing:
            taken = fleet.take(self._player.wait(TICK_SECONDS))
            with self._changed:
                if event := fleet.digest(taken):
                    self._handle(*event)
                if fleet.is_bound:
                    self._play()
                elif monotonic() > give_up:
                    late = next(i for i in self.config.order if i not in fleet.pids)
                    self._handle("broken", late, "did not start in time")
            self._tick()

    def _play(self) -> None:
        for action in self._player.due():
            try:
                self._apply(action)
            except InputError as error:  # someone else has acted meanwhile
                self._happened(action.agent, "skipped", str(error))
        if not self._fleet.begun:
            self._fleet.begin()
            for index in self.config.order:
                self._board.agreement.hear(index, monotonic())
            self._changed.notify_all()

    def _apply(self, action: Action) -> None:
        verb, index, value, _ = action
        if (told := self._controls.apply(action)) is not None:
            self._owed[told] = self._owed.get(told, 0) + 1
        self._acted_at = monotonic()
        if verb == "set":
            self._board.limits[index] = limits_of(self._controls.inputs[index])
            value = _as_json(value)
        elif verb in ("cut", "mend"):
            value = self.config.ids[value]
        elif verb == "start":
            self._board.agreement.regain(index, monotonic())
        else:
            self._lose(index)
        self._happened(index, verb, value)

    def _happened(self, index: int, kind: str, value: Any) -> None:
        elapsed = round(self._player.elapsed(), 3)
        self._record(Event(time(), self.config.ids[index], kind, value, elapsed))

    def _lose(self, index: int) -> None:
        self._owed.pop(index, None)
        self._acted_at = monotonic()
        self._board.agreement.lose(index, self._controls.down[index])

    def _handle(self, kind: str, index: int, content: Any) -> None:
        if kind == "result":
            self._take(index, content)
        elif kind in ("progress", "bound"):
            self._board.agreement.hear(index, monotonic())
        elif kind == "obeyed" and index in self._owed:
            self._acted_at = monotonic()
            self._owed[index] -= 1
            if not self._owed[index]:
                del self._owed[index]
        elif kind in ("crashed", "ended") and index not in self._controls.down:
            reason = content if kind == "crashed" else death(content)
            self._controls.down[index] = reason
            self._lose(index)
            self._happened(index, "died", reason)
        elif kind == "broken" and not self._closing:
            self._closing = self.is_broken = True
            self._board.announce(broken(self.config, {}, index, content))


def _as_json(value: object) -> Any:
    """A copy of an accepted input, without NumPy's numbers."""
    if isinstance(value, Mapping):
        return {str(key): _as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_json(item) for item in value]
    return values.number(value) if isinstance(value, Real) else value

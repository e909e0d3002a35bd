"""The events of agents that run on this machine, and the actions on them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from math import inf
from time import monotonic
from typing import Self

from agent import values
from agent.config.network import Config
from agent.config.plan import Plan
from agent.config.planning import LOOPBACK_ROUND_TIMEOUT
from agent.errors import InputError
from agent.protocol.role import Mode
from launcher.events import Began, Broken, Down, Event, Incident, Limited, Reported, Restarted
from launcher.processes.channel import Ended, Obeyed
from launcher.processes.fleet import Fleet
from launcher.sources.actions import Action, Controls, Player
from launcher.sources.base import Source
from launcher.sources.typed import TypedInputs

# With a second more for each agent.
_START_SECONDS = 60.0
# How long after the timeout the agents have to explain it themselves.
_GRACE_SECONDS = 3.0
# A crowd needs a longer wait, because its first round waits for the last agent to get going.
_STARTS_A_SECOND = 100


class LocalSource(Source):
    """One process an agent, over loopback UDP. It acts out the `scenario` as it is read."""

    def __init__(
        self,
        config: Config,
        plans: list[Plan],
        key: bytes | None,
        scenario: Sequence[Action] = (),
        traced: bool = False,
        typed: TypedInputs | None = None,
    ) -> None:
        """`typed` is what has read the scenario, so that later inputs keep to its units."""
        self.config = config
        self.player = Player(scenario)
        self._following = plans[0].role.mode is Mode.FOLLOW
        if not self._following:
            plans = _patient(config, plans)
        self.fleet = Fleet(config, plans, key, self._following or bool(scenario), traced)
        self._controls = Controls(config, plans)
        self._typed = typed or TypedInputs(config)
        self._pending: list[Event] = [
            Limited(index, plan.input.limits) for index, plan in enumerate(plans)
        ]
        # Those whose part in a run that stops is over.
        self._finished: set[int] = set()
        # When the last action took effect, and the orders that each agent has yet to obey.
        self._acted_at = -inf
        self._owed: Counter[int] = Counter()

    def __enter__(self) -> Self:
        self.deadline = monotonic() + _START_SECONDS + len(self.config.ids)
        self.fleet.open()
        return self

    def __exit__(self, *exception: object) -> None:
        self.fleet.close()

    @property
    def settled_at(self) -> float:
        """Inputs that are sampled after this time show every action so far."""
        return inf if self._owed.total() else self._acted_at

    def wait(self, seconds: float) -> None:
        if not self._pending:
            self.fleet.wait(self.player.wait(seconds))

    def events(self) -> list[Event]:
        for message in self.fleet.messages():
            match message:
                case Obeyed(index):
                    if self._owed[index]:
                        self._owed[index] -= 1
                        self._acted_at = monotonic()
                case Ended():
                    self._note_end(message)
                case Reported() if not self._following:
                    self._note_final(message)
                case _:
                    self._pending.append(message)
        if self.fleet.is_bound:
            self._play()
        elif self._following and monotonic() > self.deadline:
            late = next(index for index in self.config.order if index not in self.fleet.pids)
            self._pending.append(Broken(late, "did not start in time"))
        return self._hand_over()

    def cuts(self) -> set[tuple[int, int]]:
        return set(self._controls.cuts)

    def act(self, verb: str, agent: object, value: object) -> list[Event]:
        """The value of `set` may be the text of an input line."""
        action = self._controls.action(verb, agent, value)
        if verb == "set" and isinstance(value, str):
            action = action._replace(value=self._typed.read(action.agent, value))
        self._apply(action)
        return self._hand_over()

    def _hand_over(self) -> list[Event]:
        events, self._pending = self._pending, []
        return events

    def _play(self) -> None:
        for action in self.player.due():
            if action.agent in self._finished and action.verb in ("kill", "stop", "start"):
                continue
            try:
                self._apply(action)
            except InputError as error:  # the agent has died, or someone else has acted
                self._tell(action.agent, "skipped", str(error))
        if not self.fleet.begun:
            self.fleet.begin()
            allowance = _GRACE_SECONDS + len(self.config.ids) / _STARTS_A_SECOND
            self.deadline = monotonic() + self.config.spec.timeout + allowance
            self._pending.append(Began())

    def _apply(self, action: Action) -> None:
        self._controls.apply(action)
        self._acted_at = monotonic()
        verb, index, value, _ = action
        if verb == "set":
            self._steer(index)
            self._pending.append(Limited(index, self._controls.inputs[index].limits))
            value = values.as_json(value)
        elif verb in ("cut", "mend"):
            self._steer(value)
            value = self.config.ids[value]
        elif verb == "start":
            self.fleet.start(index)
            self._pending.append(Restarted(index))
        else:
            self.fleet.end(index, politely=verb == "stop")
            if self._following:  # or the agent's result may still be on its way
                self._lose(index, self._controls.down[index])
        self._tell(index, verb, value)

    def _steer(self, index: int) -> None:
        cut = frozenset(sender for sender, receiver in self._controls.cuts if receiver == index)
        if self.fleet.steer(index, self._controls.inputs[index], cut):
            self._owed[index] += 1

    def _note_final(self, reported: Reported) -> None:
        self._finished.add(reported.agent)
        self._pending.append(reported)
        if reported.result.status == "timeout":  # on a busy machine, the others follow one by one
            soon = monotonic() + _GRACE_SECONDS
            all_needed = self.config.spec.absent_after is None
            self.deadline = soon if all_needed else max(soon, self.deadline)

    def _note_end(self, ended: Ended) -> None:
        index, down = ended.agent, self._controls.down
        if ended.cleanly and index in self._finished:
            return
        if index not in down:
            down[index] = ended.reason
            self._lose(index, ended.reason)
            self._tell(index, "died", ended.reason)
        elif not self._following:
            self._lose(index, ended.reason)

    def _lose(self, index: int, reason: str) -> None:
        del self._owed[index]
        self._acted_at = monotonic()
        self._pending.append(Down(index, reason, index in self.player.returning()))

    def _tell(self, index: int, kind: str, value: object) -> None:
        self._pending.append(Incident(index, kind, value, round(self.player.elapsed(), 3)))


def _patient(config: Config, plans: list[Plan]) -> list[Plan]:
    spec = config.spec
    if spec.round_timeout is not None or spec.drop_at == "sender" or spec.timing == "adaptive":
        return plans
    seconds = max(LOOPBACK_ROUND_TIMEOUT, len(plans) / _STARTS_A_SECOND)
    return [replace(plan, role=replace(plan.role, round_timeout=seconds)) for plan in plans]

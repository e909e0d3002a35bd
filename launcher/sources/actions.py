"""What a scenario, the page and Python can do to launched agents."""

from collections import deque
from collections.abc import Iterable, Sequence
from time import monotonic
from typing import Any, NamedTuple

from agent import values
from agent.config.network import Config
from agent.config.plan import Plan
from agent.errors import InputError, listing, shown

VERBS = ("set", "kill", "stop", "start", "cut", "mend")


class Action(NamedTuple):
    verb: str
    agent: int
    # The change for `set`, and the receiver's number for `cut` and `mend`.
    value: Any = None
    # In a scenario: seconds after all agents are up.
    time: float = 0.0


class Controls:
    """The agents' inputs, who is down, and which links are cut. All of it outlasts a restart."""

    def __init__(self, config: Config, plans: Sequence[Plan]) -> None:
        self.inputs = [plan.input for plan in plans]
        # Why each agent that is down is so.
        self.down: dict[int, str] = {}
        self.cuts: set[tuple[int, int]] = set()
        self._config = config
        self._plans = plans

    def action(self, verb: str, agent: object, value: object = None) -> Action:
        """From a user's words. Raises `InputError`."""
        if verb not in VERBS:
            raise InputError(f"there is no action {shown(verb)}: use one of {listing(VERBS)}")
        index = self._index(agent)
        if verb in ("cut", "mend"):
            if value is None:
                raise InputError(f"{verb} needs the agent at the link's other end as its value")
            return Action(verb, index, self._receiver(index, value))
        if verb == "set" and value is None:
            raise InputError("set needs the new input as its value")
        if verb != "set" and value is not None:
            raise InputError(f"{verb} takes no value: remove {shown(value)}")
        return Action(verb, index, value)

    def apply(self, action: Action) -> None:
        """Check the action and note its effect. An `InputError` changes nothing."""
        verb, index, value, _ = action
        id = self._config.ids[index]
        if verb == "set":
            self.inputs[index] = self._plans[index].updated(self.inputs[index], value)
        elif verb in ("cut", "mend"):
            if ((index, value) in self.cuts) == (verb == "cut"):
                state = "cut already" if verb == "cut" else "not cut"
                raise InputError(f"the link from {id} to {self._config.ids[value]} is {state}")
            self.cuts ^= {(index, value)}
        elif verb == "start":
            if self.down.pop(index, None) is None:
                raise InputError(f"agent {id} is running: kill or stop it first")
        elif index in self.down:
            raise InputError(f"agent {id} is not running: start it first")
        else:
            self.down[index] = "was killed" if verb == "kill" else "was stopped"

    def _index(self, id: object) -> int:
        name = values.agent_id(id)
        try:
            return self._config.index(name)
        except InputError:
            known = listing(self._config.listed_ids)
            raise InputError(f"there is no agent {shown(name)}: use one of {known}") from None

    def _receiver(self, sender: int, id: object) -> int:
        ids, receivers = self._config.ids, self._config.out_links[sender]
        if (receiver := self._index(id)) not in receivers:
            others = listing([ids[index] for index in receivers]) or "nobody"
            raise InputError(
                f"there is no link from {ids[sender]} to {ids[receiver]}: "
                f"{ids[sender]} sends to {others}"
            )
        return receiver


class Player:
    """Hands out a scenario's actions as their time comes. The first call starts the clock."""

    def __init__(self, actions: Iterable[Action] = ()) -> None:
        self.left = deque(actions)
        self._start: float | None = None

    def due(self) -> list[Action]:
        if self._start is None:
            self._start = monotonic()
        due = []
        while self.left and self.left[0].time <= self.elapsed():
            due.append(self.left.popleft())
        return due

    def elapsed(self) -> float:
        return 0.0 if self._start is None else monotonic() - self._start

    def wait(self, longest: float) -> float:
        """How long there is nothing to do."""
        if not self.left or self._start is None:
            return longest
        return min(longest, max(self.left[0].time - self.elapsed(), 0))

    def returning(self) -> set[int]:
        return {action.agent for action in self.left if action.verb == "start"}

"""An agent's own input: where it starts from, what was set since, and whether it is too old."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import inf
from time import monotonic, time
from typing import Any

from agent import values
from agent.config.network import Config
from agent.config.plan import Plan
from agent.config.planning import plan_one
from agent.errors import InputError, listing, log
from agent.protocol.problems import Input
from agent.runtime.state import Saved, StateFile

# The clock may be set back a little between a save and a restart.
_CLOCK_SLACK = 1.0


class NoValue(InputError):
    """The agent has nothing to start from."""


class BadValue(InputError):
    """The `value` that an agent was made with cannot be used."""


class Inputs:
    """The config's input, then `value`, then the saved input, then the live ones.

    In an average each named value has its own age, and one that is too old makes the whole input
    stale, since they share one weight. Any other input is as old as its last change: a limit that
    was set once is a setting, and no reading.
    """

    def __init__(
        self,
        config: Config,
        index: int,
        value: object,
        *,
        names: Sequence[str],
        rounds: int | None,
        period: float | None,
        traced: bool,
        timeout: float | None,
        state: StateFile | None,
    ) -> None:
        self._timeout, self._state = timeout, state
        problem = self._problem = config.problem
        saved = state.load() if state else None
        first = saved.input if saved and value is None else value
        first_names = first if isinstance(first, Mapping) else ()
        plan = self._plan = plan_one(
            config, index, tuple(names) or first_names, rounds, period, traced
        )
        if names and {values.label(name) for name in names} != set(plan.names):
            raise InputError(f"names: the config's values are {listing(plan.names) or 'not named'}")
        self._current: Input = plan.input
        # All that was set while running, in the user's terms.
        self._live: Any = None
        self._saved_at = -inf
        keys = config.keys[plan.id]
        # When each part of the input came. A relay has no input that could grow old.
        self._came = dict.fromkeys(() if problem.is_relay(keys) else plan.names or ("",), -inf)
        if not problem.lacks_input(keys):
            self._came = dict.fromkeys(self._came, inf)
        if value is not None:
            try:
                self._take(value, inf)
            except InputError as error:
                raise BadValue(error) from None
        if state and saved:
            self._restore(state, saved)
        self._missing = {name for name, came in self._came.items() if came == -inf}
        if saved:
            self._missing -= set(self._parts(self._live))
        if self._missing and timeout is None:
            if value is not None:
                raise BadValue(f"the first value must give all of {listing(plan.names)}")
            raise NoValue(config.error(f'agent {plan.id} has no "value": add one, or pass --value'))
        try:
            problem.check_start(plan.id, self._current)
        except InputError as error:
            raise config.error(f"{error}, or pass it with --value") from None
        self._stale = bool(self._overdue())

    @property
    def plan(self) -> Plan:
        return replace(self._plan, input=self.counted)

    @property
    def stale(self) -> bool | None:
        return None if self._timeout is None else self._stale

    @property
    def counted(self) -> Input:
        """What the protocol gets."""
        return self._problem.when_stale(self._current) if self._stale else self._current

    @property
    def seconds_left(self) -> float:
        """Until the input turns stale."""
        if self._timeout is None or self._stale:
            return inf
        return min(self._came.values(), default=inf) + self._timeout - monotonic()

    def start(self) -> None:
        """The input that the agent starts with is as old as the agent."""
        now = monotonic()
        self._came = {name: min(came, now) for name, came in self._came.items()}
        self._stale = bool(self._overdue())
        if self._state and self._live is not None:
            self._say("starts from %s, saved in %s", json.dumps(self._live), self._state.path)
        if self._missing:
            self._say("no input yet, so it only relays until one comes")
        elif self._stale:
            self._warn("the saved input is older than %g s")

    def set(self, change: Any) -> None:
        """Raises `InputError`, and then changes nothing."""
        change = self._take(change, monotonic())
        before = self._live
        both_named = isinstance(before, dict) and isinstance(change, dict)
        self._live = self._problem.merged(before, change) if both_named else change
        if self._stale and not self._overdue():
            self._stale = False
            self._say("has a fresh input")
        # An input that stays the same is saved again only to show that it is fresh.
        if self._live != before or monotonic() > self._saved_at + (self._timeout or inf) / 4:
            self._save()

    def expire(self) -> bool:
        """True if the input has just turned stale."""
        if self._stale or not (overdue := self._overdue()):
            return False
        self._stale = True
        subject = listing(overdue).replace("%", "%%") or "input"
        self._warn(f"no new {subject} for %g s")
        return True

    def _take(self, change: object, now: float) -> Any:
        """Returns the change as plain JSON data."""
        current = self._plan.updated(self._current, change)
        plain = values.as_json(self._problem.by_key(change))
        self._current = current
        self._came |= dict.fromkeys(self._parts(plain), now)
        return plain

    def _parts(self, change: Any) -> list[str]:
        return [name for name in self._came if not name or name in change]

    def _restore(self, state: StateFile, saved: Saved) -> None:
        age = time() - saved.time
        # A device without a clock of its own may start in the past. The age is then unknown.
        came = monotonic() - max(age, 0) if age > -_CLOCK_SLACK else -inf
        try:
            self._live = self._take(saved.input, came)
        except InputError as error:
            raise state.error(f"its input does not fit this agent ({error})") from None

    def _save(self) -> None:
        if self._state and self._live != {}:
            now = self._saved_at = monotonic()
            oldest = min((self._came[name] for name in self._parts(self._live)), default=now)
            self._state.save(Saved(self._live, round(max(time() - (now - oldest), 0), 3)))

    def _overdue(self) -> list[str]:
        if self._timeout is None:
            return []
        return [name for name, came in self._came.items() if came + self._timeout <= monotonic()]

    def _say(self, message: str, *arguments: object) -> None:
        log.info(f"agent %s: {message}", self._plan.id, *arguments)

    def _warn(self, cause: str) -> None:
        relays = self._problem.relays_when_stale
        effect = "it only relays" if relays else "its last one stays, marked as stale,"
        message = f"agent %s: {cause}, so {effect} until a fresh input comes"
        log.warning(message, self._plan.id, self._timeout)

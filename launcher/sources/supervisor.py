"""Seeing a launched run that stops to its end."""

import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from math import inf
from time import monotonic
from typing import Any

from agent.config.network import Config
from agent.config.plan import Plan
from agent.errors import InputError, counted, log
from agent.runtime.results import Result
from agent.runtime.trace import Trace
from launcher.outcome.combining import Outcome, Progress, broken, combine, is_good
from launcher.outcome.waiting import lost_quorum, patience
from launcher.processes.channel import Job
from launcher.processes.fleet import Fleet, death
from launcher.sources.actions import Action, Controls, Player

# Python's docs call forking unsafe on macOS.
CAN_FORK = hasattr(os, "fork") and sys.platform != "darwin"
# With a second more for each agent.
START_SECONDS = 60.0

# Loopback loses a packet only when a buffer overflows, so waiting costs nothing and keeps runs
# repeatable on a busy machine.
_LOOPBACK_ROUND_TIMEOUT = 2.0
# A crowd needs longer, because its first round waits for the last agent to get going.
_STARTS_A_SECOND = 100
# How long after the timeout the agents have to explain it themselves.
_GRACE_SECONDS = 3.0
_LOOK_SECONDS = 0.05


class Launch:
    def __init__(
        self,
        config: Config,
        trace: Trace | None,
        progress: Progress | None,
        scenario: Sequence[Action] = (),
    ) -> None:
        self._config = config
        self._trace = trace
        self._progress = progress
        self._player = Player(scenario)
        self._position = {index: position for position, index in enumerate(config.order)}
        self._results: dict[int, Result] = {}
        self._dead: dict[int, str] = {}
        # Why the processes cannot go on, whatever the config tolerates.
        self._broken: tuple[int, str] | None = None
        self._deadline = monotonic() + START_SECONDS + len(config.ids)
        self._news_at = inf

    def run(self, plans: list[Plan], key: bytes | None) -> Outcome:
        config, spec = self._config, self._config.spec
        if spec.round_timeout is None and spec.drop_at != "sender" and spec.timing != "adaptive":
            patient = max(_LOOPBACK_ROUND_TIMEOUT, len(plans) / _STARTS_A_SECOND)
            plans = [replace(p, role=replace(p.role, round_timeout=patient)) for p in plans]
        job = Job(plans, CAN_FORK, bool(self._player.left), bool(self._trace), key)
        with Fleet(config, job) as fleet:
            self._controls = Controls(config, plans, fleet)
            self._collect(fleet)
        if self._broken:
            outcome = broken(config, self._results, *self._broken)
        else:
            outcome = combine(config, self._results, self._lost_quorum(), self._dead)
        if (left := self._player.left) and is_good(outcome):
            log.warning(
                "the run ended before %s of the scenario, from %g s on: add --follow to play all",
                counted(len(left), "action"),
                left[0].time,
            )
        pids = map(fleet.pids.get, config.order)
        agents = (replace(own, pid=pid) for own, pid in zip(outcome.agents, pids, strict=True))
        return replace(outcome, agents=tuple(agents))

    def _collect(self, fleet: Fleet) -> None:
        look_at, agents = 0.0, len(self._config.ids)
        while len(self._results) < agents and not self._broken:
            if event := fleet.digest(fleet.take(self._player.wait(_LOOK_SECONDS))):
                self._handle(*event)
            if fleet.is_bound:
                for action in self._player.due():
                    self._act(action)
                if not fleet.begun:
                    fleet.begin()
                    timeout = self._config.spec.timeout
                    self._deadline = monotonic() + timeout + _GRACE_SECONDS + agents / 100
            if (now := monotonic()) > look_at:
                look_at = now + _LOOK_SECONDS
                if self._is_over(now, fleet.is_quiet):
                    return

    def _is_over(self, now: float, quiet: bool) -> bool:
        gone = self._gone()
        if gone and self._config.spec.absent_after is None:
            return True
        wait = _GRACE_SECONDS if self._lost_quorum() else inf
        if (short := patience(self._config, self._results, gone)) is not None:
            wait = min(wait, short)
        return quiet and now > min(self._deadline, self._news_at + wait)

    def _gone(self) -> set[int]:
        return self._dead.keys() - self._player.returning()

    def _lost_quorum(self) -> str:
        return lost_quorum(self._config, len(self._gone() - self._results.keys()))

    def _act(self, action: Action) -> None:
        if action.agent in self._results and action.verb in ("kill", "stop", "start"):
            return  # its part is over
        with suppress(InputError):  # the agent has died by itself
            self._controls.apply(action)
        if action.verb == "start":
            self._dead.pop(action.agent, None)

    def _handle(self, kind: str, index: int, content: Any) -> None:
        if kind == "trace" and self._trace:
            for round, mass in content:
                self._trace.add(self._position[index], round, mass)
        elif kind == "progress" and self._progress:
            self._progress(*content)
        elif kind == "result":
            self._results[index], self._news_at = content, monotonic()
            if content.status == "timeout":  # on a busy machine, the others follow one by one
                soon = self._news_at + _GRACE_SECONDS
                all_needed = self._config.spec.absent_after is None
                self._deadline = soon if all_needed else max(soon, self._deadline)
        elif kind == "broken":
            self._broken = index, content
        elif kind == "crashed" or (kind == "ended" and (content or index not in self._results)):
            self._dead.setdefault(index, content if kind == "crashed" else death(content))
            self._controls.down.setdefault(index, self._dead[index])
            self._news_at = monotonic()

"""The work of an agent that solves a problem: its input goes in, and verdicts come out."""

from collections.abc import Callable
from math import inf
from typing import Any

from agent.protocol.exact.bounds import empty
from agent.protocol.exact.mass import Mass
from agent.protocol.life import Life
from agent.protocol.membership.base import Membership
from agent.protocol.observer import Observer
from agent.protocol.packet import FINAL, GOODBYE, LEAVING, Message, RoundPacket
from agent.protocol.problems import Input
from agent.protocol.problems.base import Task
from agent.protocol.role import Mode
from agent.protocol.sums.base import Completion, Ending, Method, Sum, Verdict
from agent.protocol.sums.consensus import Consensus, PlainConsensus
from agent.protocol.sums.tree import TreeSum

_ITERATIONS = {"robust": Consensus, "plain": PlainConsensus}


class Solving:
    """A driver takes the `verdicts`, and runs each task."""

    def __init__(
        self,
        life: Life,
        membership: Membership,
        own_input: Input,
        observer: Callable[[int, Mass], None] | None,
    ) -> None:
        """`observer` is shown the mass at the start of every round, up to the result."""
        self.input = own_input
        self.verdicts: list[Verdict] = []
        self.observer = Observer(observer) if observer or life.role.rounds else None
        self._life = life
        self._role = life.role
        self._membership = membership
        self._begun = False
        # The last verdict's `since`.
        self._since = -inf
        self._search = own_input.search(life.role.tolerance)
        self._renew()

    @property
    def pace(self) -> float:
        if self._role.period and not self.is_midway:
            return self._role.period
        return 0.0 if self._membership.quorate else self._role.round_wait

    @property
    def is_busy(self) -> bool:
        task = self._search.task
        return task is not None and not task.is_done

    @property
    def is_midway(self) -> bool:
        """Whether it is among the many sums of one answer."""
        return self._search.is_midway

    def take_task(self) -> Task[Any] | None:
        task = self._search.task
        if task is None or task.is_taken:
            return None
        task.is_taken = True
        return task

    @property
    def needs_rounds(self) -> bool:
        return self._role.mode is Mode.ROUNDS or self._life.results_are_about

    def set_input(self, own_input: Input) -> None:
        self.input = own_input
        if self._begun:
            self._method.set_input(self._input_among(self._membership.view.members))
        else:  # no mass has left yet, so the first snapshot can still have the new input
            self._renew()

    def admits(self, packet: Message, now: float) -> bool:
        return True

    def hear_result(self, packet: RoundPacket, now: float) -> None:
        takes_one = self._role.mode is Mode.ONCE and self._life.phase < FINAL
        if takes_one and (verdict := self._method.adopt(packet)):
            # Those that have finished may have left the view, but the result counts their shares.
            own = self._input_among(verdict.completion.counted)
            self._finish(verdict._replace(completion=verdict.completion._replace(input=own)), now)

    def change_view(self) -> None:
        """What was found for other members must not show beside these."""
        self._renew()
        if self.observer:
            self.observer.last_good = 0

    def conclude(self, now: float) -> None:
        for verdict in self._method.conclude(now):
            self.latest, self._since, self.settled = verdict.completion, verdict.since, True
            if self._role.mode is Mode.FOLLOW:
                self.verdicts.append(verdict)
            elif self._role.mode is Mode.ONCE and verdict.status != "tracking":
                self._finish(verdict, now)
                return

    def reach_round(self, number: int, now: float) -> None:
        if not self._begun:
            self._begun = True
            self._since = self._method.since = self._life.started_at
        if self.observer:
            self.observer.see(number, self._method.mass())
        if 0 < self._role.rounds <= number:
            status: Ending = "finished" if self._membership.quorate else "no quorum"
            self.verdicts.append(Verdict(status, self.latest, self._since))
            self._life.end()

    def stop(self) -> None:
        """Where the others can go on without this agent, a few steps tell them."""
        life = self._life
        if self._role.absent_after and life.phase < GOODBYE:
            life.leave((self._role.index, 0))
        elif life.phase != LEAVING:
            life.end()

    def _renew(self) -> None:
        role, own = self._role, self._input_among(self._membership.view.members)
        place = role, self._membership.view, self._life.roster
        if role.algorithm == "tree":
            self._method: Method = TreeSum(*place, own, self._search)
        else:
            self._method = _ITERATIONS[role.algorithm](*place, own)
        self._method.since = self._since
        self.sum: Sum = self._method.sum
        self.latest = Completion(0, 0, empty(self.input.quantities), self.input)
        self.settled = False

    def _input_among(self, members: int) -> Input:
        if not self._role.leader:
            return self.input
        return self.input.with_share(self._role.leader.share(self._role.index, members))

    def _finish(self, verdict: Verdict, now: float) -> None:
        self.verdicts.append(verdict)
        self.latest = verdict.completion
        self._life.finish(verdict.completion.counted, now)

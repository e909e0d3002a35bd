"""A problem solved by tree sums: exact, and in about two crossings of the network for each.

A problem may need several sums for one answer. An agent's input is taken as it contributes to the
first of them, and stands until the answer.
"""

from contextlib import suppress
from math import inf
from typing import Any

from agent.protocol.exact.contribution import Summand
from agent.protocol.exact.mass import Mass
from agent.protocol.membership.view import View
from agent.protocol.packet import TreePacket
from agent.protocol.problems import Answer, Input
from agent.protocol.problems.base import Search
from agent.protocol.role import Role
from agent.protocol.roster import Roster
from agent.protocol.sums.base import Completion, Verdict
from agent.protocol.sums.slices import Tally
from agent.protocol.sums.stages import Stages


class TreeSum:
    """It is the contributor to its own stages."""

    def __init__(
        self, role: Role, view: View, roster: Roster, own_input: Input, search: Search[Any, Any]
    ) -> None:
        self.input = own_input
        self.since = -inf
        self._search = search
        self.start_over()
        self.sum = Stages(role, view, roster, self)
        self._view = view
        self._verdicts: list[Verdict] = []
        # The last total that gave an answer, and that answer.
        self._solved: tuple[Summand, Answer] | None = None
        self._contributed_at = -inf

    @property
    def is_ready(self) -> bool:
        return self._search.task is None or self._search.task.is_done

    @property
    def is_midway(self) -> bool:
        return self._search.is_midway

    def set_input(self, own_input: Input) -> None:
        self.input = own_input

    def conclude(self, now: float) -> list[Verdict]:
        self.sum.add_up(now)
        verdicts, self._verdicts = self._verdicts, []
        return verdicts

    def adopt(self, packet: TreePacket) -> Verdict | None:
        found = self.sum.whole_total(packet)
        if not found or not self.sum.roster.counts_me(found[0].counted):
            return None
        total, data = found
        with suppress(ValueError, ArithmeticError):  # no agent that runs this code sent it
            if answer := self._search.adopt(self.input, total.numbers):
                inherited = self._taken is None and not self._view.key
                place = packet.generation, max(packet.stage - 1, 0)
                verdict = self._verdict(place, self.input, total, answer)
                self.sum.generation = packet.generation
                self.sum.enter(packet.stage, data)
                return verdict._replace(inherited=inherited)
        return None

    def mass(self) -> Mass:
        """Its input, then its subtotal, then the total."""
        if self._solved:
            return self._search.traced(self.input, *self._solved)
        subtotal = self.sum.subtotal
        return self._search.traced(self.input, subtotal.numbers if subtotal else None, None)

    def start_over(self) -> bool:
        # The input behind the answer that is being sought.
        self._taken: Input | None = None
        self._search.start_over()
        return True

    def contribution(self, now: float) -> Any:
        self._taken = self._taken or self.input
        self._contributed_at = now
        return self._search.contribution(self._taken)

    def read(self, data: bytes) -> Any:
        return self._search.read(data)

    def total_of(self, subtotal: Tally[Any]) -> Tally[Any]:
        return subtotal._replace(numbers=self._search.total_of(subtotal.numbers))

    def use(self, total: Tally[Any]) -> None:
        assert self._taken
        answer = self._search.use(self._taken, total.numbers)
        if answer:
            place = self.sum.generation, self.sum.stage
            self._verdicts.append(self._verdict(place, self._taken, total, answer))
            # Nobody could have this total, and so take a new input, before this agent was in it.
            self._taken, self.since = None, self._contributed_at

    def _verdict(
        self, place: tuple[int, int], own: Input, total: Tally[Any], answer: Answer
    ) -> Verdict:
        self._solved = total.numbers, answer
        completion = Completion(*place, answer.bounds, own, total.counted, answer)
        return Verdict(answer.status, completion, self.since)

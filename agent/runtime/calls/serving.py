"""The driver of a program's agent: its calls' deadlines, and why they fail."""

from collections import deque
from math import inf
from time import monotonic

from agent.config.plan import Plan
from agent.errors import LeftOut, NetworkError
from agent.protocol.calls.chain import Calls, End, Why
from agent.protocol.calls.program import OUT, Program
from agent.protocol.calls.requests import Answer, Request
from agent.protocol.packet import HELLO
from agent.runtime.calls.tickets import Ticket
from agent.runtime.diagnosis import hindrance
from agent.runtime.driver import Driver, new_incarnation

_WHAT_HAPPENED = {
    Why.LEFT: "has left its block",
    Why.RESTARTED: "was restarted, and has lost its program's state",
    Why.GAVE_UP: "waited for a total until its timeout",
    Why.OUTNUMBERED: "has given way to a larger part of the network",
}


class CallDriver(Driver[Calls]):
    def __init__(self, plan: Plan) -> None:
        self._program = Program(plan.role, new_incarnation(), plan.positions[plan.role.index])
        super().__init__(plan, self._program.node, self._program)
        self.answered_at = -inf
        # The open calls, each with its deadline.
        self._open: deque[tuple[Ticket, float]] = deque()
        # After this, no call can succeed.
        self._fault: Exception | None = None
        self._cause_of_timeout = ""
        self._leaves_at = inf

    def submit(self, request: Request, ticket: Ticket) -> None:
        """Only the first request with a ticket counts."""
        self._begin_change()
        if ticket.is_used:
            pass
        elif self._fault:
            ticket.settle(self._fault)
        else:
            self._open.append((ticket, monotonic() + self.plan.timeout))
            self._program.call(request)
        ticket.is_used = True
        self._is_changing = False

    def close(self, seconds: float) -> None:
        self._leaves_at = min(self._leaves_at, monotonic() + seconds)
        self._program.close()
        self.rouse()

    def fail(self, fault: Exception) -> None:
        self._fault = self._fault or fault
        while self._open:
            self._open.popleft()[0].settle(self._fault)

    def end(self) -> None:
        """The agent has left, so all further calls fail for the same cause."""
        self._after_step(monotonic())
        self.fail(self._error(self._program.end))

    def _abandon(self) -> None:
        self.fail(NetworkError(f"agent {self.plan.id} was interrupted in a call: run all again"))
        self._program.stop()

    def _after_step(self, now: float) -> None:
        program = self._program
        if program.node is not self.node:
            self.node = self.diagnosis.node = program.node
        while program.outcomes and self._open:
            (ticket, _), outcome = self._open.popleft(), program.outcomes.pop(0)
            if isinstance(outcome, End):
                ticket.settle(self._error(outcome))
                continue
            if isinstance(outcome, Answer):
                self.diagnosis.note_members(outcome.total.counted)
            self.answered_at = now
            ticket.settle(outcome)

    def _goes_on(self, now: float) -> bool:
        if self._open or self.node.life.phase == HELLO:
            self.diagnosis.check(now)
        if self._open and now > self._open[0][1] and self._program.standing is not OUT:
            self._time_out(now)
        if now > self._leaves_at:
            self._program.stop()
        return True

    def _time_out(self, now: float) -> None:
        """A wait to come in is not ended by `LeftOut`, or a program's loop would never end."""
        program, seconds = self._program, f"{self.plan.timeout:g} s"
        if not program.waits_to_come_in:
            self._cause_of_timeout = (
                f"no total for {seconds}: {self.diagnosis.explain(now)}. "
                "If a program computes for longer, raise timeout"
            )
            program.give_up(Why.GAVE_UP)
            return
        if program.doors.are_heard(now):
            cause = "it hears them, but they do not hear it, or have not called admit again"
        else:
            cause = self.diagnosis.explain(now)
        self._cause_of_timeout = (
            f"agent {self.plan.id} has waited {seconds} to join the others: {cause}. "
            "To wait longer, raise timeout or call admit again"
        )
        program.give_up(Why.GAVE_UP)
        program.outcomes.clear()
        while self._open:
            self._open.popleft()[0].settle(NetworkError(self._cause_of_timeout))

    def _error(self, end: End) -> NetworkError:
        kind = LeftOut if self.plan.role.absent_after else NetworkError
        return kind(self._explained(end))

    def _explained(self, end: End) -> str:
        plan, me = self.plan, self.plan.role.index
        if end == (me, Why.GAVE_UP):
            return self._cause_of_timeout
        if end.why == Why.NO_QUORUM:
            return f"agent {plan.id} cannot go on: {hindrance(plan, self.node)}"
        if end == (me, Why.RESTARTED):
            cure = ", or call admit first" if plan.role.absent_after else ""
            return (
                f"the others went ahead without this process of agent {plan.id}: "
                f"run all again{cure}"
            )
        cure = "" if end.agent == me else ": to go on without such agents, set absent_after"
        return f"agent {plan.ids[end.agent]} {_WHAT_HAPPENED[end.why]}{cure}"

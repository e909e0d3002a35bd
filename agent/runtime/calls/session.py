"""What a `Collective` does for its program, whether that awaits its calls or blocks in them."""

import asyncio
import os
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any, NamedTuple, TypeVar

from agent.config.plan import Plan
from agent.errors import InputError, counted
from agent.protocol.calls.requests import Admit, Answer, Exchange, Heard, Request
from agent.protocol.calls.summands import Parcel
from agent.protocol.roster import ones
from agent.runtime.calls import exchanging, packing
from agent.runtime.calls.arguments import Call, Refusal, disagreement
from agent.runtime.calls.calling import CallingThread
from agent.runtime.calls.tickets import Settled, Ticket
from agent.runtime.connection.wiring import Site
from agent.values import AgentId

R = TypeVar("R", bound=Request)

# How long a program that has raised still hands on the last total.
_HANDOVER_SECONDS = 2.0
_REFUSAL = Refusal()


class Pending(NamedTuple):
    """Wait for the ticket, and `finish` turns its outcome into the program's answer."""

    ticket: Ticket
    finish: Callable[[Settled], Any]


class Session:
    def __init__(self, plan: Plan, wiring: Site) -> None:
        self.plan = plan
        self._wiring = wiring
        self._thread: CallingThread | None = None
        self._is_open = False
        self._process = 0
        self._absent = 0
        # The lossy exchanges of the present chain.
        self._exchanges = 0
        # Of an admit whose answer the program has not taken.
        self._admission: Ticket | None = None

    @property
    def size(self) -> int:
        return self.plan.role.agents - self._absent.bit_count()

    @property
    def absent(self) -> tuple[AgentId, ...]:
        return self.plan.in_config_order(ones(self._absent))

    @property
    def is_in_a_child(self) -> bool:
        """A fork copies the block, but not the agent's thread."""
        return self._process != os.getpid()

    def open(self, program_loop: asyncio.AbstractEventLoop | None) -> Future[None]:
        if self._thread:
            raise RuntimeError("a Collective runs once: make a new one")
        self._thread = CallingThread(self.plan, self._wiring, program_loop)
        self._is_open, self._process = True, os.getpid()
        return self._thread.opened

    def close(self, has_raised: bool) -> Future[None]:
        """Leave once the others have the last answer."""
        assert self._thread
        self._is_open, timeout = False, self.plan.timeout
        self._thread.close(min(timeout, _HANDOVER_SECONDS) if has_raised else timeout)
        return self._thread.ended

    def abort(self) -> None:
        assert self._thread
        self._is_open = False
        self._thread.close(0)

    def call(self, operation: str, value: object) -> Pending:
        return self._sum(operation, partial(Call, operation, value))

    def exchange(self, value: object, reliable: bool) -> Pending:
        if reliable:
            return self._sum("exchange", partial(exchanging.Reliable, self.plan, value))
        self._check_ready("exchange")
        self._exchanges += 1
        ticket = Ticket()
        self._submit("exchange", partial(exchanging.lossy, value), ticket, Exchange(b""))

        def finish(outcome: Settled) -> Any:
            if isinstance(outcome, Exception):
                raise outcome
            assert isinstance(outcome, Heard)
            self._note_members(outcome.members)
            return exchanging.of_neighbours(self.plan, outcome.values)

        return Pending(ticket, finish)

    def admit(self, state: object) -> Pending:
        """It takes up an admit that was interrupted, if there is one."""
        self._check_open()
        if not self.plan.role.absent_after:
            raise InputError(
                'admit needs "absent_after" in the config, or --absent-after for `launcher exec`: '
                "set it to the seconds of silence after which the others go on without an agent"
            )
        interrupted = self._admission
        ticket = self._admission = interrupted or Ticket()
        try:
            self._submit("admit", lambda: Admit(packing.packed(state)), ticket, _REFUSAL)
        except InputError:
            self._admission = interrupted
            raise

        def finish(outcome: Settled) -> Any:
            # Until a newcomer has read the others' state, it must make no other call.
            if not isinstance(outcome, Answer) or outcome.state is None:
                self._admission = None
            answer = self._taken(outcome)
            if not isinstance(answer.total.numbers, Parcel):
                raise disagreement(answer.total.numbers)
            if answer.begins_a_chain:
                self._exchanges = 0
            own = state
            if answer.state is not None:
                own = packing.like(state, packing.unpacked(answer.state))
            self._admission = None
            return own

        return Pending(ticket, finish)

    def _sum(self, operation: str, make: Callable[[str], Call | exchanging.Reliable]) -> Pending:
        """After an exchange where the others made a sum, later sums would pair with wrong ones.

        So sums name the count of exchanges, and fail for as long as that differs.
        """
        self._check_ready(operation)
        context = f" after {counted(self._exchanges, 'exchange')}" if self._exchanges else ""
        ticket = Ticket()
        call = self._submit(operation, partial(make, context), ticket, _REFUSAL)

        def finish(outcome: Settled) -> Any:
            total = self._taken(outcome).total
            return call.answer(total.numbers, self.size)

        return Pending(ticket, finish)

    def _check_ready(self, operation: str) -> None:
        self._check_open()
        if self._admission:
            raise RuntimeError(
                f"{operation}: the last admit has not returned, so the state may be out of date: "
                "wait for it, or call admit again if it was interrupted"
            )

    def _check_open(self) -> None:
        if not self._is_open:
            raise RuntimeError(
                "calls belong inside `with Collective() as peers`, or `async with` for await"
            )
        if self.is_in_a_child:
            raise RuntimeError(
                "a forked process cannot use its parent's Collective: make calls in the parent"
            )

    def _submit(
        self, operation: str, make: Callable[[], R], ticket: Ticket, stand_in: Request
    ) -> R:
        """Whatever goes wrong, the call is made. Or the next would pair with the others' last."""
        assert self._thread
        try:
            request = _made(operation, make)
            self._thread.call(request, ticket)
        except BaseException:
            self._thread.call(stand_in, ticket)
            raise
        return request

    def _taken(self, outcome: Settled) -> Answer:
        if isinstance(outcome, Exception):
            raise outcome
        assert isinstance(outcome, Answer)
        self._note_members(outcome.total.counted)
        return outcome

    def _note_members(self, members: int) -> None:
        self._absent = (1 << self.plan.role.agents) - 1 & ~members


def _made(operation: str, make: Callable[[], R]) -> R:
    try:
        return make()
    except InputError as error:
        raise InputError(f"{operation}: {error}") from None
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise InputError(
            f"{operation}: the argument cannot be read ({cause}): convert it to floats"
        ) from error

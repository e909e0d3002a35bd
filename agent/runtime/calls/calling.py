"""The agent behind a `Collective`. It has a thread and a loop of its own, so that it goes on
relaying while the program computes.
"""

import asyncio
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from math import inf
from time import monotonic
from typing import Any

from agent.config.plan import Plan
from agent.errors import NetworkError
from agent.protocol.assembly import calling_node
from agent.protocol.calls import Calls, End, Why
from agent.protocol.exact.contribution import Contribution
from agent.protocol.packet import HELLO
from agent.protocol.sums.slices import Tally
from agent.runtime.calls.loan import Loan
from agent.runtime.connection.keeper import connect
from agent.runtime.connection.wiring import Site
from agent.runtime.diagnosis import hindrance
from agent.runtime.driver import Driver, new_incarnation
from agent.runtime.loops import run_loop

# Calls that follow so many seconds after an answer are worth a loan of the agent.
_CLOSELY = 0.001


class CallingThread:
    """The program's side."""

    def __init__(self, plan: Plan, wiring: Site) -> None:
        # Neither can be cancelled.
        self.opened: Future[None] = _running()
        self.ended: Future[None] = _running()
        self._driver = _CallDriver(plan)
        self._wiring = wiring
        self._program_loop = asyncio.get_running_loop()
        self._loop: asyncio.AbstractEventLoop | None = None
        self._loan: Loan | None = None
        self._closed = asyncio.Event()
        threading.Thread(target=self._work, name=f"agent {plan.id}", daemon=True).start()

    def call(self, contribution: Contribution) -> asyncio.Future[Tally]:
        """The call goes on even if the future is cancelled."""
        assert self._loan
        total: asyncio.Future[Tally] = asyncio.get_running_loop().create_future()
        follows_closely = monotonic() < self._driver.answered_at + _CLOSELY
        self._loan.act(partial(self._driver.submit, contribution, total), follows_closely)
        return total

    def close(self, seconds: float) -> None:
        """Leave once all have the last total, or after so long."""
        if self._loan:
            self._loan.end()
        self.opened.add_done_callback(lambda _: self._tell(self._close, seconds))

    def _tell(self, action: Callable[..., None], *arguments: object) -> None:
        assert self._loop
        with suppress(RuntimeError):  # the loop has closed
            self._loop.call_soon_threadsafe(action, *arguments)

    def _close(self, seconds: float) -> None:
        self._driver.close(seconds)
        self._closed.set()

    def _work(self) -> None:
        try:
            run_loop(self._main())
        except Exception as error:
            if not self.opened.done():
                self.opened.set_exception(error)
        self.ended.set_result(None)

    async def _main(self) -> None:
        self._loop, driver = asyncio.get_running_loop(), self._driver
        async with driver.endpoint:
            await connect(driver, self._wiring)
            self._loan = Loan(driver, self._program_loop)
            self.opened.set_result(None)
            try:
                await driver.run()
            except Exception as crash:
                driver.fail(crash)
            await self._closed.wait()  # until then, it answers calls with its error


def _settle(total: asyncio.Future[Tally], outcome: Tally | Exception) -> None:
    """From either thread."""
    loop = total.get_loop()
    if loop is not asyncio.get_running_loop():
        with suppress(RuntimeError):  # the program's loop has closed
            loop.call_soon_threadsafe(_settle, total, outcome)
    elif total.cancelled():
        return
    elif isinstance(outcome, Exception):
        total.set_exception(outcome)
    else:
        total.set_result(outcome)


def _running() -> Future[Any]:
    future: Future[Any] = Future()
    future.set_running_or_notify_cancel()
    return future


class _CallDriver(Driver[Calls]):
    def __init__(self, plan: Plan) -> None:
        super().__init__(plan, calling_node(plan.role, new_incarnation()))
        # The open calls, each with its deadline.
        self._open: deque[tuple[asyncio.Future[Tally], float]] = deque()
        self._error: Exception | None = None
        self._leaves_at = inf
        self.answered_at = -inf

    def submit(self, contribution: Contribution, total: asyncio.Future[Tally]) -> None:
        self._begin_change()
        if self._error:
            _settle(total, self._error)
        else:
            self._open.append((total, monotonic() + self.plan.timeout))
            self.node.work.call(contribution)
        self._is_changing = False

    def close(self, seconds: float) -> None:
        self._leaves_at = min(self._leaves_at, monotonic() + seconds)
        self.node.work.close()
        self.rouse()

    def fail(self, error: Exception) -> None:
        self._error = self._error or error
        while self._open:
            _settle(self._open.popleft()[0], self._error)

    def _abandon(self) -> None:
        super()._abandon()
        self.node.work.totals.clear()
        self.fail(NetworkError(f"agent {self.plan.id} was interrupted in a call: run all again"))

    def _after_step(self, now: float) -> None:
        totals = self.node.work.totals
        for total in totals:
            self.diagnosis.note_members(total.counted)
            self.answered_at = now
            _settle(self._open.popleft()[0], total)
        totals.clear()
        if self.node.work.end and not self._error:
            self.fail(NetworkError(self._explained(self.node.work.end)))

    def _goes_on(self, now: float) -> bool:
        node = self.node
        if self._open or node.life.phase == HELLO:
            self.diagnosis.check(now)
        if self._open and now > self._open[0][1] and not node.work.end:
            cause = f"no total for {self.plan.timeout:g} s: {self.diagnosis.explain(now)}"
            self.fail(NetworkError(f"{cause}. If a program computes for longer, raise timeout"))
            node.work.give_up(End(self.plan.role.index, Why.GAVE_UP))
        if now > self._leaves_at:
            node.work.stop()
        return True

    def _explained(self, end: End) -> str:
        plan = self.plan
        if end.why == Why.NO_QUORUM:
            return f"agent {plan.id} cannot go on: {hindrance(plan, self.node)}"
        if end == (plan.role.index, Why.RESTARTED):
            return f"the others went ahead without this process of agent {plan.id}: run all again"
        what = {
            Why.LEFT: "has left its block",
            Why.RESTARTED: "was restarted, and has lost its program's state",
            Why.GAVE_UP: "waited for a total until its timeout",
        }[end.why]
        is_own = end.agent == plan.role.index
        cure = "" if is_own else ": to go on without such agents, set absent_after"
        return f"agent {plan.ids[end.agent]} {what}{cure}"

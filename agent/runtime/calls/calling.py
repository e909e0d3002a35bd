"""The agent behind a `Collective`. It has a thread and a loop of its own, so that it goes on
relaying while the program computes.
"""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from time import monotonic
from typing import Any

from agent.config.plan import Plan
from agent.protocol.calls.requests import Request
from agent.runtime.calls.loan import Loan
from agent.runtime.calls.serving import CallDriver
from agent.runtime.calls.tickets import Ticket
from agent.runtime.connection.keeper import connect
from agent.runtime.connection.wiring import Site
from agent.runtime.loops import run_loop

# Calls that follow so many seconds after an answer are worth a loan of the agent.
_CLOSELY = 0.001


class CallingThread:
    """The program's side."""

    def __init__(
        self, plan: Plan, wiring: Site, program_loop: asyncio.AbstractEventLoop | None
    ) -> None:
        """A program that makes blocking calls has no loop."""
        # Neither can be cancelled.
        self.opened: Future[None] = _running()
        self.ended: Future[None] = _running()
        self._driver = CallDriver(plan)
        self._wiring = wiring
        self._program_loop = program_loop
        self._loop: asyncio.AbstractEventLoop | None = None
        self._loan: Loan | None = None
        self._closed = asyncio.Event()
        threading.Thread(target=self._work, name=f"agent {plan.id}", daemon=True).start()

    def call(self, request: Request, ticket: Ticket) -> None:
        submit = partial(self._driver.submit, request, ticket)
        if self._loan:
            self._loan.act(submit, monotonic() < self._driver.answered_at + _CLOSELY)
        else:
            self._tell(self._submit, submit)

    def close(self, seconds: float) -> None:
        """Leave once all have the last total, or after so long."""
        if self._loan:
            self._loan.end()
        self.opened.add_done_callback(lambda _: self._tell(self._close, seconds))

    def _tell(self, action: Callable[..., None], *arguments: object) -> None:
        assert self._loop
        with suppress(RuntimeError):  # the loop has closed
            self._loop.call_soon_threadsafe(action, *arguments)

    def _submit(self, submit: Callable[[], None]) -> None:
        submit()
        self._driver.advance_at_once()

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
            if self._program_loop:
                self._loan = Loan(driver, self._program_loop)
            self.opened.set_result(None)
            try:
                await driver.run()
            except Exception as crash:
                driver.fail(crash)
            driver.end()
            await self._closed.wait()  # until then, it answers calls with its error


def _running() -> Future[Any]:
    future: Future[Any] = Future()
    future.set_running_or_notify_cancel()
    return future

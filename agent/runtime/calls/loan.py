"""Lending an agent to its program's own event loop, for calls that follow closely on each other.

Handing a call to the agent's thread, and its total back, takes longer than the sum itself on a fast
network. So while calls keep coming, that thread sleeps, and the program's loop reads the socket and
keeps the timer. The loan ends by itself when the program stops calling or blocks its loop.

The program's side touches the driver only while it is lent, and holds the lock meanwhile.
"""

import asyncio
import os
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from time import monotonic
from typing import Any

from agent.network.forks import keep_from_children, keep_loop_from_children
from agent.network.seal import MAX_DATAGRAM
from agent.runtime.alarm import Alarm
from agent.runtime.driver import Driver

# A loan lasts for a lease beyond its last use, and the agent is deaf for that long if the program
# turns to computing. The lease grows with the loan, and stays within a round's wait.
_FIRST_LEASE = 0.005
_LONGEST_LEASE = 0.05
_LEASE_SHARE = 1 / 4
# After so many seconds, the agent's thread takes a turn for its checks and its lookups of names.
_LONGEST_LOAN = 2.0
# So that a flood cannot hold up the program's loop.
_DATAGRAMS_AT_ONCE = 64


class Loan:
    """Every action on the driver that the program's side asks for goes through `act`."""

    def __init__(self, driver: Driver[Any], program_loop: asyncio.AbstractEventLoop) -> None:
        """Make it in the agent's thread."""
        self._driver = driver
        self._agent_loop = asyncio.get_running_loop()
        self._loop = program_loop
        keep_loop_from_children(program_loop)
        self._process = os.getpid()
        self._lock = threading.Lock()
        self._is_lent = False
        self._recalled = threading.Event()
        self._used_at = 0.0
        self._alarm = Alarm(program_loop, self._ring)
        # The socket that the program's loop watches, and the copy by which it does. The agent's
        # thread may close its own after a loan, if the host's address has changed.
        self._watched: tuple[socket.socket, socket.socket] | None = None
        # The default loop of Windows cannot watch a socket.
        self._is_possible = (
            type(program_loop).add_reader is not asyncio.AbstractEventLoop.add_reader
        )
        # How many actions were posted to the agent's thread, and how many of those it has done.
        self._posted = self._done = 0

    def act(self, action: Callable[[], None], borrow: bool) -> None:
        """At once if the agent is lent, and otherwise in its thread, which may then lend it."""
        is_at_home = self._is_possible and asyncio.get_running_loop() is self._loop
        # No action may overtake one that is still on its way to the thread.
        if is_at_home and self._posted == self._done and self._serve(action):
            return
        self._posted += 1
        self._recalled.set()
        self._agent_loop.call_soon_threadsafe(self._do, action, borrow and is_at_home)

    def end(self) -> None:
        """In the program's loop, before the socket is closed. Nothing is lent from then on."""
        self._is_possible = False
        self._recalled.set()
        self._stop_reading()

    def _do(self, action: Callable[[], None], lends: bool) -> None:
        action()
        self._driver.advance_at_once()
        self._done += 1
        if lends:
            self._agent_loop.call_soon(self._lend)

    def _lend(self) -> None:
        """The agent's thread sleeps until the loan ends."""
        self._recalled.clear()  # before the test, so that no recall is missed
        can_lend = self._is_possible and self._driver.endpoint.listening
        if self._posted != self._done or not can_lend:
            return
        if self._driver.endpoint.has_backlog:  # later datagrams would overtake it during the loan
            self._agent_loop.call_soon(self._lend)
            return
        began = self._used_at = monotonic()
        self._is_lent = True
        with suppress(RuntimeError):  # the program's loop has closed
            self._loop.call_soon_threadsafe(self._ring)
        while (left := self._end_of_loan(began) - monotonic()) > 0:
            if self._recalled.wait(left):
                break
        with self._lock:
            self._is_lent = False
        self._driver.rouse()

    def _end_of_loan(self, began: float) -> float:
        plan = self._driver.plan
        lease = max(_FIRST_LEASE, _LEASE_SHARE * (self._used_at - began))
        lease = min(lease, _LONGEST_LEASE, plan.role.round_wait)
        return min(self._used_at + lease, began + min(_LONGEST_LOAN, plan.timeout / 4))

    def _serve(self, action: Callable[[], bool | None]) -> bool:
        """In the program's loop: act on the driver. False if it is not lent.

        It is then advanced, unless the action returns False.
        """
        if os.getpid() != self._process:  # a fork has copied the loop, with the loan's timer in it
            return False
        with self._lock:
            if not (self._is_possible and self._is_lent):
                self._stop_reading()
                return False
            is_needed = action() is not False
            self._used_at = now = monotonic()
            if is_needed:
                self._watch(self._driver.advance(now), now)
        return True

    def _watch(self, due: float, now: float) -> None:
        sock = self._driver.endpoint.listening
        assert sock
        if not self._watched or self._watched[0] is not sock:
            self._stop_reading()
            self._watched = sock, keep_from_children(sock.dup())
            self._loop.add_reader(self._watched[1].fileno(), self._serve, self._read)
        if due <= now:
            self._loop.call_soon(self._ring)
        else:
            self._alarm.set(due, now)

    def _ring(self) -> None:
        def read_and_advance() -> None:
            self._read()

        self._serve(read_and_advance)

    def _read(self) -> bool:
        """True once a datagram is worth advancing for."""
        sock = self._driver.endpoint.listening
        assert sock
        for _ in range(_DATAGRAMS_AT_ONCE):
            try:
                datagram, source = sock.recvfrom(2 * MAX_DATAGRAM)
            except OSError:  # none is left, or it tells the fate of one that was sent
                break
            if self._driver.take(datagram, source):
                return True
        return False

    def _stop_reading(self) -> None:
        self._alarm.cancel()
        if self._watched:
            (_, copy), self._watched = self._watched, None
            self._loop.remove_reader(copy.fileno())
            copy.close()

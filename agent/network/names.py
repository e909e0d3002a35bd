"""Host names: looked up off the event loop, retried until they exist, and refreshed."""

import asyncio
import socket
import threading
from collections.abc import Awaitable, Callable
from contextlib import suppress

from agent.network.address import Address
from agent.network.sockets import SocketAddress

RETRY_SECONDS = 0.25
REFRESH_SECONDS = 2.0
_LOOKUPS_AT_ONCE = 16


class Resolver:
    def __init__(self) -> None:
        self._slots = asyncio.Semaphore(_LOOKUPS_AT_ONCE)

    async def look_up(self, address: Address) -> SocketAddress | None:
        """Runs in a daemon thread: the loop's executor would hold up the exit for a slow server."""
        loop = asyncio.get_running_loop()
        answers: asyncio.Queue[SocketAddress | None] = asyncio.Queue()

        def work() -> None:
            answer = _routable(address)
            with suppress(RuntimeError):  # the loop has closed
                loop.call_soon_threadsafe(answers.put_nowait, answer)

        async with self._slots:
            threading.Thread(target=work, daemon=True).start()
            return await answers.get()

    async def follow(
        self, address: Address, found: Callable[[SocketAddress], Awaitable[None]]
    ) -> None:
        """Report the name's address again and again. A failed lookup changes nothing."""
        failures = 0
        while True:
            if answer := await self.look_up(address):
                await found(answer)
            failures = 0 if answer else failures + 1
            await asyncio.sleep(min(failures * RETRY_SECONDS or REFRESH_SECONDS, REFRESH_SECONDS))


def _routable(address: Address) -> SocketAddress | None:
    """The first of the name's addresses that this host has a route to, IPv4 before IPv6."""
    try:
        answers = socket.getaddrinfo(address.host, address.port, type=socket.SOCK_DGRAM)
    except (OSError, UnicodeError):
        return None
    for family, kind, _, _, target in sorted(answers, key=lambda answer: answer[0]):
        with suppress(OSError), socket.socket(family, kind) as probe:
            probe.connect(target)  # consults the routing table, and sends nothing
            return target
    return None

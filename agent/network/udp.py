"""Datagrams in, through asyncio-dgram, and out."""

import asyncio
import socket
import sys
from collections.abc import Callable, Coroutine, Iterable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, Self, TypeAlias

import asyncio_dgram
from asyncio_dgram.aio import DatagramServer

from agent.network.address import LOOPBACK, Address
from agent.network.names import Resolver
from agent.network.sender import Sender
from agent.network.sockets import SocketAddress, new_socket, socket_address

Receiver: TypeAlias = Callable[[bytes, SocketAddress], None]


class Endpoint:
    """Sockets, the tasks that drain them, and the routes to numbered peers.

    Every socket is drained all the time, because asyncio-dgram's queue has no bound. All are
    unconnected, so that a peer's closed port raises nothing.

    Datagrams go straight to the kernel. A transport would queue them without bound, make the
    sender wait, and on Windows discard its queue as it closes.
    """

    def __init__(self, receive: Receiver) -> None:
        # Set if a background task dies, which is a bug.
        self.crash: BaseException | None = None
        self.unresolved: dict[int, Address] = {}
        self._receive = receive
        self._streams: dict[DatagramServer, Sender] = {}
        self._tasks: list[asyncio.Task[None]] = []
        self._routes: dict[int, tuple[Sender, SocketAddress]] = {}
        # By (IPv6, loopback): a socket reaches only peers of its own kind.
        self._senders: dict[tuple[bool, bool], Sender] = {}

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        for task in self._tasks:
            task.cancel()
        for stream, sender in self._streams.items():
            sender.close_spare()
            stream.close()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        await asyncio.sleep(0)  # the loop closes the sockets on its next turn

    async def listen(self, sock: socket.socket, sends: bool = True) -> None:
        own = Address(*sock.getsockname()[:2])
        sender = await self._adopt(sock)
        # On Windows, sending to a closed port can end all receiving on the same socket.
        if sends and sys.platform != "win32":
            self._senders[own.is_v6, own.is_loopback] = sender

    async def route_through(self, peer: int, sock: socket.socket, address: Address) -> None:
        target = socket_address(address)
        # A group needs no ARP, so a full buffer means a full link, which spares would not mend.
        self._routes[peer] = await self._adopt(sock, spares=False), target

    async def add_peers(self, peers: Mapping[int, Address]) -> None:
        resolver = Resolver()
        for peer, address in peers.items():
            if address.ip:
                await self._route(peer, socket_address(address))
            else:
                self.unresolved[peer] = address
                self._start(resolver.follow(address, partial(self._route, peer)))

    def send(self, datagram: bytes, peers: Iterable[int]) -> int:
        """Never waits. Returns how many datagrams left: one that cannot is as good as lost."""
        sent = 0
        for peer in peers:
            if route := self._routes.get(peer):
                sender, target = route
                try:
                    sender.socket.sendto(datagram, target)
                except BlockingIOError:
                    sent += sender.overflow(datagram, target)
                except OSError:
                    pass
                else:
                    sent += 1
        return sent

    async def _route(self, peer: int, target: SocketAddress) -> None:
        self.unresolved.pop(peer, None)
        address = Address(*target[:2])
        v6, loopback = kind = address.is_v6, address.is_loopback
        if kind not in self._senders:
            try:
                sock = new_socket(v6)
            except OSError:  # this host lacks the family
                return
            with suppress(OSError):
                sock.bind((("::1" if v6 else LOOPBACK) if loopback else "", 0))
            self._senders[kind] = await self._adopt(sock)
        self._routes[peer] = self._senders[kind], target

    async def _adopt(self, sock: socket.socket, spares: bool = True) -> Sender:
        sock.setblocking(False)
        stream = await asyncio_dgram.from_socket(sock)
        assert isinstance(stream, DatagramServer)
        self._streams[stream] = Sender(sock, spares)
        self._start(self._drain(stream))
        return self._streams[stream]

    async def _drain(self, stream: DatagramServer) -> None:
        receive = self._receive
        while True:
            try:
                datagram, source = await stream.recv()
            except OSError:  # the fate of a datagram that was sent earlier
                continue
            receive(datagram, source)  # type: ignore[arg-type]

    def _start(self, work: Coroutine[Any, Any, None]) -> None:
        def ended(task: asyncio.Task[None]) -> None:
            if not task.cancelled():
                self.crash = task.exception()

        self._tasks.append(asyncio.create_task(work))
        self._tasks[-1].add_done_callback(ended)

"""Datagrams in, through asyncio-dgram, and out."""

import asyncio
import socket
import sys
from collections.abc import Callable, Coroutine, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, Self, TypeAlias

import asyncio_dgram
from asyncio_dgram.aio import DatagramServer

from agent.errors import InputError
from agent.network.address import LOOPBACK, Address
from agent.network.sender import Sender
from agent.network.sockets import SocketAddress, new_socket, socket_address
from agent.network.targets import Peer, Targets

Receiver: TypeAlias = Callable[[bytes, SocketAddress], None]

# How a socket of both families shows an IPv4 address.
_MAPPED = "::ffff:"


class _Kind(NamedTuple):
    """A socket reaches only peers of its own kind."""

    is_v6: bool
    is_loopback: bool
    is_fresh: bool


class Endpoint:
    """Sockets, the tasks that drain them, and the routes to peers.

    Every socket is drained all the time, because asyncio-dgram's queue has no bound. All are
    unconnected, so that a peer's closed port raises nothing.

    Datagrams go straight to the kernel. A transport would queue them without bound, make the
    sender wait, and on Windows discard its queue as it closes.
    """

    def __init__(self, receive: Receiver) -> None:
        # Set if a background task dies, which is a bug.
        self.crash: BaseException | None = None
        self.listening: socket.socket | None = None
        self.targets = Targets(self.start, self._route)
        self._receive = receive
        self._streams: dict[Sender, tuple[DatagramServer, asyncio.Task[None]]] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        self._routes: dict[Peer, list[tuple[Sender, SocketAddress]]] = {}
        self._senders: dict[_Kind, Sender] = {}
        # The peers that are sent to from a fresh port.
        self._detoured: set[Peer] = set()

    @property
    def has_backlog(self) -> bool:
        """Whether a datagram has been read but not handed on."""
        return any(not _backlog(stream).empty() for stream, _ in self._streams.values())

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        tasks = list(self._tasks)
        for task in tasks:
            task.cancel()
        for sender in list(self._streams):
            self._close(sender)
        await asyncio.gather(*tasks, return_exceptions=True)
        await asyncio.sleep(0)  # the loop closes the sockets on its next turn

    async def listen(self, sock: socket.socket, sends: bool = True) -> None:
        """In the place of the socket that has listened so far."""
        own = Address(*sock.getsockname()[:2])
        sender = await self._adopt(sock)
        for former in list(self._streams):
            if former.socket is self.listening:
                self._close(former)
        self.listening = sock
        # On Windows, sending to a closed port can end all receiving on the same socket.
        if sends and sys.platform != "win32":
            kind = _Kind(own.is_v6, own.is_loopback, False)
            if kind in self._senders:
                self._close(self._senders[kind])
            self._senders[kind] = sender
        await self._renew_fresh_ports()

    async def route_through(self, peer: int, sock: socket.socket, address: Address) -> None:
        """In the place of the socket that has served the peer so far."""
        # A group needs no ARP, so a full buffer means a full link, which spares would not mend.
        sender = await self._adopt(sock, spares=False)
        for former, _ in self._routes.pop(peer, ()):
            self._close(former)
        with suppress(InputError):  # its interface has gone again
            self._routes[peer] = [(sender, socket_address(address))]

    async def add_peers(self, peers: Mapping[int, Address]) -> None:
        for peer, address in peers.items():
            await self.set_addresses(peer, [address])

    async def set_addresses(self, peer: Peer, addresses: Sequence[Address]) -> None:
        """What is sent to the peer goes to each of them."""
        if self.targets.set(peer, addresses):
            await self._route(peer)

    async def use_fresh_port(self, peers: Iterable[Peer]) -> None:
        self._detoured.update(peers)
        await self._renew_fresh_ports()

    async def use_usual_port(self, peers: Iterable[Peer]) -> None:
        for peer in self._detoured.intersection(peers):
            self._detoured.remove(peer)
            await self._route(peer)

    def send(self, datagram: bytes, peers: Iterable[Peer]) -> int:
        """Never waits. Returns how many datagrams left: one that cannot is as good as lost."""
        sent = 0
        for peer in peers:
            for sender, target in self._routes.get(peer, ()):
                try:
                    sender.socket.sendto(datagram, target)
                except BlockingIOError:
                    sent += sender.overflow(datagram, target)
                except OSError:
                    pass
                else:
                    sent += 1
        return sent

    async def reply(self, datagram: bytes, source: SocketAddress) -> None:
        if source[0].startswith(_MAPPED) and "." in source[0]:
            source = source[0].removeprefix(_MAPPED), source[1]
        if sender := await self._sender_to(source, False):
            with suppress(OSError):
                sender.socket.sendto(datagram, source)

    def start(self, work: Coroutine[Any, Any, None]) -> "asyncio.Task[None]":
        """A task that ends with the endpoint."""

        def ended(task: asyncio.Task[None]) -> None:
            self._tasks.remove(task)
            if not task.cancelled():
                self.crash = self.crash or task.exception()

        task = asyncio.create_task(work)
        task.add_done_callback(ended)
        self._tasks.add(task)
        return task

    async def _renew_fresh_ports(self) -> None:
        for kind, sender in list(self._senders.items()):
            if kind.is_fresh:
                self._close(sender)
        for peer in self.targets.peers():
            await self._route(peer)

    async def _route(self, peer: Peer) -> None:
        routes = []
        for target in self.targets.of(peer):
            if sender := await self._sender_to(target, peer in self._detoured):
                routes.append((sender, target))
        self._routes[peer] = routes

    async def _sender_to(self, target: SocketAddress, is_fresh: bool) -> Sender | None:
        address = Address(*target[:2])
        # No NAT lies on the way to loopback.
        kind = _Kind(address.is_v6, address.is_loopback, is_fresh and not address.is_loopback)
        if kind not in self._senders:
            try:
                sock = new_socket(kind.is_v6)
            except OSError:  # this host lacks the family
                return None
            with suppress(OSError):
                sock.bind(self._source_for(kind))
            sender = await self._adopt(sock)
            if self._senders.setdefault(kind, sender) is not sender:  # another task was quicker
                self._close(sender)
        return self._senders[kind]

    def _source_for(self, kind: _Kind) -> SocketAddress:
        if kind.is_loopback:
            return "::1" if kind.is_v6 else LOOPBACK, 0
        if usual := self._senders.get(kind._replace(is_fresh=False)):
            host, _, *scope = usual.socket.getsockname()
            return host, 0, *scope
        return "", 0

    def _close(self, sender: Sender) -> None:
        """A route that still has it loses its datagrams, until it is made anew."""
        stream, draining = self._streams.pop(sender)
        draining.cancel()
        sender.close_spare()
        stream.close()
        self._senders = {kind: s for kind, s in self._senders.items() if s is not sender}

    async def _adopt(self, sock: socket.socket, spares: bool = True) -> Sender:
        sock.setblocking(False)
        stream = await asyncio_dgram.from_socket(sock)
        assert isinstance(stream, DatagramServer)
        sender = Sender(sock, spares)
        self._streams[sender] = stream, self.start(self._drain(stream))
        return sender

    async def _drain(self, stream: DatagramServer) -> None:
        receive, backlog = self._receive, _backlog(stream)
        while True:
            try:
                datagram, source = await stream.recv()
            except OSError:  # the fate of a datagram that was sent earlier
                continue
            receive(datagram, source)  # type: ignore[arg-type]
            # Each `recv` raises and catches an exception, which the rest need not pay for.
            while not backlog.empty():
                receive(*backlog.get_nowait())


def _backlog(stream: DatagramServer) -> "asyncio.Queue[tuple[bytes, SocketAddress]]":
    """What the stream has read. asyncio-dgram has no public name for it."""
    return stream._recvq  # type: ignore[attr-defined, no-any-return]

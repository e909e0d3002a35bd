"""Sending that neither waits nor queues."""

import socket
from contextlib import suppress

from agent.network.forks import keep_from_children
from agent.network.sockets import SocketAddress, new_socket


class Sender:
    """A non-blocking socket, and a way round it for when its buffer is full.

    Datagrams to a host on the own subnet that is switched off wait for ARP, and meanwhile count
    against the buffer. A few such hosts fill it, which would cut off all the others. So the
    overflow leaves through a spare socket, and a full spare is replaced. The kernel bounds what
    waits for each host.
    """

    def __init__(self, sock: socket.socket, spares: bool) -> None:
        self.socket = keep_from_children(sock)
        self._spares = spares
        self._spare: socket.socket | None = None

    def overflow(self, datagram: bytes, target: SocketAddress) -> bool:
        """Send what the socket had no room for. False if it is lost."""
        if not self._spares:
            return False
        try:
            if self._spare:
                with suppress(BlockingIOError):
                    self._spare.sendto(datagram, target)
                    return True
            self.close_spare()
            self._spare = spare = new_socket(self.socket.family == socket.AF_INET6)
            keep_from_children(spare)
            spare.setblocking(False)
            host, _, *scope = self.socket.getsockname()
            spare.bind((host, 0, *scope))
            spare.sendto(datagram, target)
        except OSError:
            return False
        return True

    def close_spare(self) -> None:
        if self._spare:
            self._spare.close()
            self._spare = None

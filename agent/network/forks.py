"""A forked child holds none of an agent's sockets, so it keeps no port from being used again."""

import os
import socket
from weakref import WeakSet

_sockets: WeakSet[socket.socket] = WeakSet()


def keep_from_children(sock: socket.socket) -> socket.socket:
    _sockets.add(sock)
    return sock


def _let_go() -> None:
    """Each number stays taken, since the copy of an event loop may yet close it."""
    numbers = [sock.fileno() for sock in list(_sockets) if sock.fileno() >= 0]
    _sockets.clear()
    if numbers:
        with socket.socket(type=socket.SOCK_DGRAM) as unbound:
            for number in numbers:
                os.dup2(unbound.fileno(), number, inheritable=False)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_let_go)

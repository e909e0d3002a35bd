"""A forked child holds none of an agent's sockets, so it keeps no port from being used again."""

import asyncio
import os
import selectors
import socket
from contextlib import suppress
from typing import Any
from weakref import WeakSet

_sockets: WeakSet[socket.socket] = WeakSet()
_selectors: WeakSet[Any] = WeakSet()


def keep_from_children(sock: socket.socket) -> socket.socket:
    _sockets.add(sock)
    return sock


def keep_loop_from_children(loop: asyncio.AbstractEventLoop) -> None:
    """On Linux, a child that closes its copy of an asyncio loop also stops the parent's from being
    woken by other threads, since the two share one epoll."""
    selector = getattr(loop, "_selector", None)
    if isinstance(selector, getattr(selectors, "EpollSelector", ())):
        _selectors.add(selector)


def _let_go_of_loops() -> None:
    for selector in list(_selectors):
        with suppress(ValueError), type(selector)() as own:  # it may be closed
            os.dup2(own.fileno(), selector.fileno(), inheritable=False)
    _selectors.clear()


def _let_go_of_sockets() -> None:
    """Each number stays taken, since the copy of an event loop may yet close it."""
    numbers = [sock.fileno() for sock in list(_sockets) if sock.fileno() >= 0]
    _sockets.clear()
    if numbers:
        with socket.socket(type=socket.SOCK_DGRAM) as unbound:
            for number in numbers:
                os.dup2(unbound.fileno(), number, inheritable=False)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_let_go_of_sockets)
    os.register_at_fork(after_in_child=_let_go_of_loops)

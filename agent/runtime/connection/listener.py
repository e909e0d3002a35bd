"""An agent's own sockets, which follow its host's addresses and interfaces."""

import socket
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress

from agent.errors import InputError, log
from agent.network import sockets
from agent.network.address import LOOPBACK, Address
from agent.runtime.connection.bearings import Bearings
from agent.runtime.connection.wiring import Site


class Listener(ABC):
    def __init__(self, speaker: str, site: Site, bearings: Bearings) -> None:
        # Why the others cannot be heard, if this host is to blame.
        self.trouble: str | None = None
        self._speaker = speaker
        self._site = site
        self._bearings = bearings
        # What the open sockets were made for.
        self._made_for: object = None

    @abstractmethod
    async def review(self) -> Sequence[socket.socket]:
        """Sockets to take the place of those before, or none if nothing has changed.

        The first call raises `InputError` for a fault that waiting would not mend.
        """


class UnicastListener(Listener):
    async def review(self) -> Sequence[socket.socket]:
        site, wanted, is_first = self._site, self._site.listen, self._made_for is None
        assert wanted
        self._made_for, self.trouble = self._made_for or (), None
        may_move = site.learns and not site.is_bound
        if sockets.is_local(wanted) or (is_first and not may_move):
            return self._listen(wanted, site.takes_any_port, is_first)
        absence = f"{wanted.host} is no address of this host"
        if not may_move:
            cure = "--bind" if site.is_bound else "the config, or give the network a key"
            self.trouble = f"{absence} any more: change {cure}"
        elif source := await self._bearings.source():
            moved = self._listen(Address(source, wanted.port), True, False)
            if moved:
                log.warning(
                    "%s: %s, so it listens on %s. Only if it is behind NAT, add --bind 0.0.0.0:%d",
                    self._speaker,
                    absence,
                    source,
                    wanted.port,
                )
            return moved
        else:
            self.trouble = f"{absence}, and no route leads to another agent"
        return []

    def _listen(self, address: Address, any_port: bool, must: bool) -> Sequence[socket.socket]:
        try:
            # An interface that was made anew has its old name, but another number.
            place = sockets.socket_address(address)
            if place == self._made_for:
                return []
            sock = _listening_socket(address, any_port)
        except InputError as error:
            if must:
                raise
            self.trouble = str(error)
            return []
        self._made_for = place
        return [sock]


class MulticastListener(Listener):
    """The agent's own address only chooses the interface. An IPv6 group names that itself."""

    async def review(self) -> Sequence[socket.socket]:
        assert self._site.multicast
        self.trouble = None
        interface = await self._interface(self._site.multicast)
        place = interface, sockets.interfaces()
        if place == self._made_for:
            return []
        try:
            opened = sockets.join(self._site.multicast, interface)
        except sockets.PortError:
            if self._made_for is None:
                raise
            return []
        except InputError as error:
            self._made_for, self.trouble = (), str(error)
            return []
        self._made_for = place
        return opened

    async def _interface(self, group: Address) -> str | None:
        site, own = self._site, self._site.listen
        if group.is_v6:
            return None
        if not own or own.is_v6 or (own.ip and own.ip.is_unspecified):
            return sockets.source_towards(group) or await self._bearings.source(v4=True)
        if own.ip and (site.is_bound or sockets.is_local(own)):
            return own.host
        resolved, peers = await self._bearings.own(), site.peers.values()
        if resolved and resolved.is_loopback and peers and all(peer.is_loopback for peer in peers):
            return LOOPBACK
        source = await self._bearings.source(group, v4=True)
        if source and Address(source, 0).is_loopback:
            self.trouble = (
                f"no route leads from {own.host} to a neighbour or to the group, so only agents "
                "on this host are heard: give --bind the address of the right interface"
            )
        return source


def _listening_socket(address: Address, any_port: bool) -> socket.socket:
    if any_port:
        with suppress(sockets.PortError):
            return sockets.listen(address)
        address = address._replace(port=0)
    return sockets.listen(address)

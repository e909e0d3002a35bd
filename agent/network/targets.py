"""Each peer's addresses as sockets take them."""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine, Hashable, Iterator, Sequence
from functools import partial
from typing import Any, TypeAlias

from agent.network.address import Address
from agent.network.names import Resolver
from agent.network.sockets import SocketAddress, address_of

# An agent's number, or any other name for a destination.
Peer: TypeAlias = Hashable
Starter: TypeAlias = Callable[[Coroutine[Any, Any, None]], "asyncio.Task[None]"]


class Targets:
    """A host name is looked up again and again. So is the interface of a link-local address, which
    gets a new number when it is plugged in again."""

    def __init__(self, start: Starter, on_change: Callable[[Peer], Awaitable[None]]) -> None:
        self._start = start
        self._on_change = on_change
        self._resolver = Resolver()
        # None for an address that has not been found yet.
        self._found: dict[Peer, dict[Address, SocketAddress | None]] = {}
        self._lookups: dict[tuple[Peer, Address], asyncio.Task[None]] = {}

    def set(self, peer: Peer, addresses: Sequence[Address]) -> bool:
        """False if nothing has changed."""
        found = self._found.setdefault(peer, {})
        if found.keys() == set(addresses):
            return False
        for address in found.keys() - addresses:
            del found[address]
            if lookup := self._lookups.pop((peer, address), None):
                lookup.cancel()
        for address in addresses:
            if address.ip and not address.zone:
                found[address] = address.host, address.port
            elif address not in found:
                found[address] = None
                following = self._resolver.follow(address, partial(self._note, peer, address))
                self._lookups[peer, address] = self._start(following)
        return True

    def of(self, peer: Peer) -> list[SocketAddress]:
        """Each once, though a name and an address may stand for the same."""
        places = filter(None, self._found.get(peer, {}).values())
        return list({place[:2]: place for place in places}.values())

    def peers(self) -> list[Peer]:
        return list(self._found)

    def of_agents(self) -> Iterator[Address]:
        for peer in self._found:
            if isinstance(peer, int):
                yield from map(address_of, self.of(peer))

    def unresolved(self) -> list[str]:
        """The host names of the peers that have no address at all."""
        lost = (found for found in self._found.values() if not any(found.values()))
        return list(dict.fromkeys(address.host for found in lost for address in found))

    async def _note(self, peer: Peer, address: Address, place: SocketAddress) -> None:
        if self._found[peer][address] != place:
            self._found[peer][address] = place
            await self._on_change(peer)

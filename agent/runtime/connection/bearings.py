"""Where this host is on the network, as its routing table tells."""

from itertools import chain, islice

from agent.network import sockets
from agent.network.address import Address
from agent.network.udp import Endpoint
from agent.runtime.connection.wiring import Site

_LANDMARKS = 4
_MOST_PROBES = 12


class Bearings:
    """Names are looked up in the background, so a first answer may be a poorer one."""

    def __init__(self, site: Site, index: int, endpoint: Endpoint) -> None:
        self._endpoint = endpoint
        self._own = site.listen if site.multicast else site.configured.get(index)
        others = (address for i, address in site.configured.items() if i != index)
        self._landmarks = [*site.joins, *islice(others, _LANDMARKS)]

    async def own(self) -> Address | None:
        """What the agent's address in the config stands for."""
        return next(iter(await self._resolved([self._own] if self._own else [])), None)

    async def source(self, last_resort: Address | None = None, v4: bool = False) -> str | None:
        """The address of this host that the others can reach.

        Loopback serves only if nothing else does. Debian gives a host's own name the address
        127.0.1.1, where no other host is heard.
        """
        own = await self.own()
        if own and not own.is_loopback and not (v4 and own.is_v6) and sockets.is_local(own):
            return own.host
        peers = chain(await self._resolved(self._landmarks), self._endpoint.targets.of_agents())
        targets = [*islice(peers, _MOST_PROBES), *filter(None, [own, last_resort])]
        on_loopback = None
        for target in targets:
            if (v4 and target.is_v6) or (on_loopback and target.is_loopback):
                continue
            source = sockets.source_towards(target)
            if source and not Address(source, 0).is_loopback:
                return source
            on_loopback = on_loopback or source
        return on_loopback

    async def _resolved(self, addresses: list[Address]) -> list[Address]:
        found: list[Address] = []
        for address in addresses:
            await self._endpoint.set_addresses(address, [address])
            found += map(sockets.address_of, self._endpoint.targets.of(address))
        return found

"""Which address an agent announces, if any."""

from agent.network import sockets
from agent.network.address import Address
from agent.network.udp import Endpoint
from agent.runtime.connection.bearings import Bearings
from agent.runtime.connection.wiring import Site


class Claim:
    def __init__(self, site: Site, index: int, endpoint: Endpoint, bearings: Bearings) -> None:
        self._site = site
        self._configured = site.configured.get(index)
        self._endpoint = endpoint
        self._bearings = bearings

    @property
    def is_needed(self) -> bool:
        return not (self._configured or self._site.advertise)

    async def address(self, is_unheard_of: bool) -> Address | None:
        """None if the config's address holds, or if this host has none yet.

        A name, or an address beside --bind, may lead here through NAT without the host knowing.
        Such an address is doubted only if the agent `is_unheard_of`.
        """
        site, configured = self._site, self._configured
        if site.advertise:
            return None if site.advertise == configured else site.advertise
        may_be_translated = configured and (site.is_bound or not configured.ip)
        if (may_be_translated and not is_unheard_of) or not self._endpoint.listening:
            return None
        here = sockets.address_of(self._endpoint.listening.getsockname())
        if here.ip and here.ip.is_unspecified:
            source = await self._bearings.source(v4=not here.is_v6)
            if source is None:
                return None
            here = Address(source, here.port)
        if here == configured or (may_be_translated and await self._stands_for(here)):
            return None
        return here

    async def _stands_for(self, here: Address) -> bool:
        resolved = await self._bearings.own()
        return resolved is not None and resolved.in_zone("") == here.in_zone("")

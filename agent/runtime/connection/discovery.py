"""Drives the directory: its listings go over the sockets, and its addresses into the routes."""

from collections.abc import Iterable
from time import time

from agent.config.plan import Plan
from agent.errors import listing, log
from agent.network.address import Address
from agent.network.listings import ListingCodec
from agent.network.udp import Endpoint
from agent.protocol.directory.gossip import Directory, Listing, Post
from agent.runtime.connection.wiring import JOIN_OPTION, Site
from agent.runtime.driver import new_incarnation

# For how long a second process of this agent is still taken to be running.
_TWIN_SECONDS = 15.0


class Discovery:
    def __init__(self, plan: Plan, site: Site, endpoint: Endpoint) -> None:
        assert site.key
        self.codec = ListingCodec(plan.role.agents, plan.fingerprint, site.key)
        self._plan = plan
        self._site = site
        self._endpoint = endpoint
        self._own: Address | None = None
        # By agent: the learned addresses that its route has.
        self._in_use: dict[int, list[str]] = {}
        self._twin: int | None = None
        self.directory = self._new_directory()

    def locate(self, address: Address | None, now: float) -> None:
        """None if the config's address holds."""
        if self._own and not address and not self.directory.has_heard:
            self.directory = self._new_directory()  # nobody has to be told of a withdrawal
        if address and address != self._own:
            log.info("agent %s: announces its address as %s", self._plan.id, address)
        self._own = address
        self.directory.locate(str(address.in_zone("")) if address else "", now)

    async def hear(self, page: Listing, now: float) -> None:
        await self._carry_out(self.directory.receive(page, now), now)

    async def wake(self, now: float) -> None:
        await self._carry_out(self.directory.wake(now), now)

    async def drop_old_addresses(self, now: float) -> None:
        for agent in list(self._in_use):
            await self._route(agent, now)

    def causes(self, now: float) -> list[str]:
        """What a timeout should say."""
        causes = []
        if lacking := self.directory.lacking():
            causes.append(f"no address is known for {self._plan.agents(lacking)}: {self._cure()}")
        if (twin := self.directory.twin) and now < twin[1] + _TWIN_SECONDS:
            causes.append(self._twin_text(twin[0].address))
        return causes

    def _cure(self) -> str:
        site, index = self._site, self._plan.role.index
        asked = [*site.joins, *(address for i, address in site.configured.items() if i != index)]
        if self.directory.has_heard or not asked:
            return (
                'start each where it can reach an agent that has an "address" in the config, give '
                f"it one there, or add {JOIN_OPTION} with the address of any running agent"
            )
        return (
            f"no agent at {listing(asked, 3)} answers. Start it, open the firewall, or add "
            f"{JOIN_OPTION} with the address of any running agent. If the others cannot reach "
            f"this one at {self._own or 'its address'}, as behind NAT, give the right address to "
            "--advertise"
        )

    def _new_directory(self) -> Directory:
        site, clock = self._site, max(int(1000 * time()), 0)
        return Directory(
            self._plan.role, new_incarnation(), clock, site.configured, len(site.joins)
        )

    async def _carry_out(self, posts: Iterable[Post], now: float) -> None:
        role, directory, endpoint = self._plan.role, self.directory, self._endpoint
        changed, directory.changed = directory.changed - {role.index}, set()
        for agent in sorted(changed):
            if agent in role.out_links or agent in role.in_links or agent in self._in_use:
                await self._route(agent, now)
        if directory.twin and directory.twin[0].incarnation != self._twin:
            self._twin = directory.twin[0].incarnation
            log.warning("agent %s: %s", self._plan.id, self._twin_text(directory.twin[0].address))
        for page, peer, also in posts:
            if peer not in self._in_use:
                await self._route(peer, now)
            await endpoint.set_addresses((peer, "also"), list(map(self._address, also)))
            endpoint.send(self.codec.encode(page), [peer, (peer, "also")])

    async def _route(self, peer: int, now: float) -> None:
        """A learned address is used beside the config's, and never in its place."""
        plan, site = self._plan, self._site
        learned, before = self.directory.table.addresses(peer, now), self._in_use.get(peer)
        if learned == before:
            return
        self._in_use[peer] = learned
        is_neighbour = peer in plan.role.out_links or peer in plan.role.in_links
        if is_neighbour and learned and learned[0] not in (before or ()):
            log.info("agent %s: agent %s is at %s", plan.id, plan.ids[peer], learned[0])
        joined = peer - plan.role.agents
        given = site.joins[joined] if joined >= 0 else site.configured.get(peer)
        addresses = [*filter(None, [given]), *map(self._address, learned)]
        await self._endpoint.set_addresses(peer, addresses)

    def _address(self, text: str) -> Address:
        """A link-local address is on the interface by which this host reaches the others."""
        address, site = Address.parse(text), self._site
        if not (address.is_v6 and address.ip and address.ip.is_link_local):
            return address
        known = filter(None, [self._own, site.listen, *site.joins, *site.configured.values()])
        return address.in_zone(next((other.zone for other in known if other.zone), ""))

    def _twin_text(self, address: str) -> str:
        return (
            f"another process runs as agent {self._plan.id} too, at "
            f"{address or 'its address in the config'}: stop one, or give it its own --id"
        )

"""Keeps one agent on the network."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from time import monotonic
from typing import Any

from agent.errors import log
from agent.network import sockets
from agent.protocol.packet import HELLO, Refused
from agent.runtime.connection.bearings import Bearings
from agent.runtime.connection.claim import Claim
from agent.runtime.connection.detours import Detours
from agent.runtime.connection.discovery import Discovery
from agent.runtime.connection.listener import MulticastListener, UnicastListener
from agent.runtime.connection.rebuffs import Rebuffs
from agent.runtime.connection.wiring import Site
from agent.runtime.driver import Driver
from agent.runtime.loops import SHORTEST_DELAY

# Between looks at the host and the neighbours, in seconds. The first ones wait for names.
_FIRST_GAP = 0.01
_GAP_WITHOUT_A_PLACE = 0.25
_GAP = 1.0
# For how long an agent hears nobody before it doubts its address in the config.
_DEAF_SECONDS = 3.0
# A trouble that passes sooner is not worth a warning.
_TROUBLE_SECONDS = 1.0
_MOST_ERRANDS = 1024


async def connect(driver: Driver[Any], site: Site) -> None:
    """Call within `async with driver.endpoint`, which also ends the keeping."""
    await _Keeper(driver, site).open()


class _Keeper:
    def __init__(self, driver: Driver[Any], site: Site) -> None:
        plan, endpoint = driver.plan, driver.endpoint
        bearings = Bearings(site, plan.role.index, endpoint)
        kind = MulticastListener if site.multicast else UnicastListener
        self._driver = driver
        self._site = site
        self._listener = kind(f"agent {plan.id}", site, bearings)
        self._claim = Claim(site, plan.role.index, endpoint, bearings)
        self._discovery = Discovery(plan, site, endpoint) if site.learns else None
        self._detours = Detours(plan.role, endpoint)
        self._rebuffs = Rebuffs(plan.fingerprint, site.key)
        self._loop = asyncio.get_running_loop()
        # What datagrams have asked for. A program's thread may add to it, during a loan.
        self._errands: deque[Callable[[], Awaitable[None]]] = deque(maxlen=_MOST_ERRANDS)
        self._roused = asyncio.Event()
        self._heard_at = self._untroubled_at = monotonic()
        self._is_unheard_of = False
        self._told: str | None = None

    async def open(self) -> None:
        driver = self._driver
        driver.side_channel = self._take
        driver.diagnosis.other_causes = self._causes
        await driver.open(self._site, await self._listener.review())
        driver.endpoint.start(self._keep())

    async def _keep(self) -> None:
        look_at, gap = monotonic(), _FIRST_GAP
        while True:
            self._roused.clear()
            while self._errands:
                await self._errands.popleft()()
            if monotonic() >= look_at:
                has_a_place = await self._look(monotonic())
                look_at = monotonic() + gap
                gap = min(2 * gap, _GAP if has_a_place else _GAP_WITHOUT_A_PLACE)
            due = look_at
            if self._discovery:
                await self._discovery.wake(monotonic())
                due = min(due, self._discovery.directory.due)
            with suppress(TimeoutError):
                async with asyncio.timeout(max(due - monotonic(), SHORTEST_DELAY)):
                    await self._roused.wait()

    async def _look(self, now: float) -> bool:
        """False while the agent has no address at which it could be reached."""
        driver = self._driver
        await driver.use_sockets(await self._listener.review())
        self._tell_trouble(now)
        driver.diagnosis.observe(now)
        unreached = driver.diagnosis.unreached(now)
        await self._detours.review(unreached, now)
        if self._discovery and not await self._review_directory(self._discovery, unreached, now):
            return False
        return not self._listener.trouble

    async def _review_directory(
        self, discovery: Discovery, unreached: list[int], now: float
    ) -> bool:
        node, silent = self._driver.node, self._driver.diagnosis.silent(now)
        hears = len(silent) < len(node.role.in_links) or not silent
        if hears:
            # If it was an entry that helped, that has come back by the second look.
            if now < self._heard_at + _DEAF_SECONDS and not discovery.directory.has_heard:
                self._is_unheard_of = False
            self._heard_at = now
        self._is_unheard_of |= now > self._heard_at + _DEAF_SECONDS
        address = await self._claim.address(self._is_unheard_of)
        if address or not self._claim.is_needed:
            discovery.locate(address, now)
        discovery.directory.worry([*silent, *unreached], not hears or node.life.phase == HELLO, now)
        await discovery.drop_old_addresses(now)
        return bool(address) or not self._claim.is_needed

    def _take(self, datagram: bytes, source: sockets.SocketAddress, refusal: Refused) -> bool:
        """True if a datagram that the protocol has refused is meant for the directory."""
        discovery = self._discovery
        if discovery and discovery.codec.envelope.fits(datagram):
            with suppress(Refused):
                self._post(partial(discovery.hear, discovery.codec.decode(datagram), monotonic()))
                return True
        # In a multicast group, the stranger hears the others anyway.
        if self._site.multicast:
            return False
        if answer := self._rebuffs.answer(datagram, refusal.kind, monotonic()):
            self._post(partial(self._driver.endpoint.reply, answer, source))
        return False

    def _post(self, errand: Callable[[], Awaitable[None]]) -> None:
        self._errands.append(errand)
        if len(self._errands) == 1:
            self._loop.call_soon_threadsafe(self._roused.set)

    def _tell_trouble(self, now: float) -> None:
        trouble = self._listener.trouble
        if not trouble:
            self._untroubled_at, self._told = now, None
        elif trouble != self._told and now > self._untroubled_at + _TROUBLE_SECONDS:
            self._told = trouble
            log.warning("agent %s: %s", self._driver.plan.id, trouble)

    def _causes(self, now: float) -> list[str]:
        own = [self._listener.trouble] if self._listener.trouble else []
        return own + (self._discovery.causes(now) if self._discovery else [])

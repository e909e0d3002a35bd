"""Drives one `Node` with sockets and a timer: datagrams in, and datagrams out."""

import asyncio
import os
import socket
from collections.abc import Callable, Sequence
from math import inf
from time import monotonic
from typing import Any, Generic, Protocol

from agent.config.plan import Plan, Wiring
from agent.network.codec import Coding, codec_for
from agent.network.sockets import SocketAddress
from agent.network.udp import Endpoint
from agent.protocol.node import Node, W
from agent.protocol.packet import Announcement, Broadcast, Refused
from agent.runtime.alarm import Alarm
from agent.runtime.diagnosis import Diagnosis

_CHECK_SECONDS = 0.25
_GROUP = (-1,)


def new_incarnation() -> int:
    return int.from_bytes(os.urandom(7))


def new_codec(plan: Plan, key: bytes | None) -> Coding:
    """It would serve any agent of the plan's network."""
    return codec_for(plan.role, plan.input.quantities, plan.fingerprint, key)


class Machine(Protocol):
    """A node, or what drives one node after another."""

    @property
    def gone(self) -> bool: ...

    @property
    def due(self) -> float: ...

    def receive(self, packet: Any, now: float) -> bool: ...

    def wake(self, now: float) -> Sequence[Announcement | Broadcast]: ...


class Driver(Generic[W]):
    def __init__(self, plan: Plan, node: Node[W], machine: Machine | None = None) -> None:
        self.plan = plan
        self.node = node
        self._machine = machine or node
        self.endpoint = Endpoint(self._receive)
        # In-neighbours whose packets are thrown away, to act out a cut link.
        self.cut: set[int] = set()
        self.diagnosis = Diagnosis(plan, node, self.endpoint.targets.unresolved, monotonic())
        # It is shown each datagram that the protocol refuses, and returns True for one of its own.
        self.side_channel: Callable[[bytes, SocketAddress, Refused], bool] | None = None
        self._wake: asyncio.Future[None] | None = None
        # While `run` is under way.
        self._alarm: Alarm | None = None
        self._check_at = -inf
        self._is_changing = False

    def _after_step(self, now: float) -> None:
        """Take what the node has found."""
        raise NotImplementedError

    def _goes_on(self, now: float) -> bool:
        """Asked a few times a second."""
        raise NotImplementedError

    async def open(
        self, wiring: Wiring, opened: Sequence[socket.socket], codec: Coding | None = None
    ) -> None:
        """Call within `async with self.endpoint`, with the sockets that listen and multicast."""
        self._codec = codec or new_codec(self.plan, wiring.key)
        self._multicast = wiring.multicast
        await self.use_sockets(opened)
        if not wiring.multicast:
            await self.endpoint.add_peers(wiring.peers)

    async def use_sockets(self, opened: Sequence[socket.socket]) -> None:
        """In the place of those before. Without any, nothing changes."""
        if not opened:
            return
        await self.endpoint.listen(opened[0], sends=not self._multicast)
        if self._multicast:
            await self.endpoint.route_through(_GROUP[0], opened[1], self._multicast)

    async def run(self) -> None:
        """Returns when the agent leaves."""
        loop = asyncio.get_running_loop()
        self._alarm = alarm = Alarm(loop, self.rouse)
        self._check_at = -inf
        try:
            while not self._machine.gone and self._passes_checks():
                now = monotonic()
                due = self.advance(now)
                if now >= due or self._machine.gone:
                    await asyncio.sleep(0)  # sending never yields, and others need their turn
                    continue
                alarm.set(min(due, self._check_at), now)
                self._wake = loop.create_future()
                await self._wake
                # A packet that came while this process had no processor is not lost: read it first.
                await asyncio.sleep(0)
        finally:
            alarm.cancel()
            self._alarm = None

    def take(self, datagram: bytes, source: SocketAddress) -> bool:
        """True if it is worth advancing."""
        self._begin_change()
        try:
            packet = self._codec.decode(datagram)
            now = monotonic()
            self.diagnosis.symptoms.hear(packet, len(datagram), now)
            is_worth_it = packet.sender not in self.cut and self._machine.receive(packet, now)
        except Refused as refusal:
            self._refuse(datagram, source, refusal)
            is_worth_it = False
        self._is_changing = False
        return is_worth_it

    def _refuse(self, datagram: bytes, source: SocketAddress, refusal: Refused) -> None:
        if self._multicast and refusal.kind == "stranger":  # everybody hears everybody there
            return
        if not (self.side_channel and self.side_channel(datagram, source, refusal)):
            self.node.links.counts.rejected += 1
            self.diagnosis.refused(refusal, source)

    def advance(self, now: float) -> float:
        """Do what is due, and return when more will be."""
        self._begin_change()
        broadcasts = self._machine.wake(now)
        self._after_step(now)
        for packet, receivers in broadcasts:
            peers = _GROUP if self._multicast else receivers
            datagram = self._codec.encode(packet)
            self.diagnosis.symptoms.send(len(datagram))
            self.node.links.counts.sent += self.endpoint.send(datagram, peers)
        self._is_changing = False
        return self._machine.due

    def rouse(self) -> None:
        if self._wake and not self._wake.done():
            self._wake.set_result(None)

    def _begin_change(self) -> None:
        """In the main thread, a signal's handler can raise anywhere, and leave the node half
        changed. It might then count an input twice, so it must take no further part."""
        if self._is_changing:
            self._abandon()
        self._is_changing = True

    def _abandon(self) -> None:
        self.node.work.stop()

    def _passes_checks(self) -> bool:
        if self.endpoint.crash:
            raise self.endpoint.crash
        now = monotonic()
        if now < self._check_at:
            return True
        # Patient agents, such as a thousand on one machine, have no need to wake often.
        gap = min(max(_CHECK_SECONDS, self.plan.role.round_wait), self.plan.timeout / 4)
        self._check_at = now + gap
        return self._goes_on(now)

    def _receive(self, datagram: bytes, source: SocketAddress) -> None:
        if self.take(datagram, source):
            self.advance_at_once()

    def advance_at_once(self) -> None:
        """Without the turn of the loop that it takes to rouse `run`."""
        if not self._alarm:
            return
        now = monotonic()
        due = self.advance(now)
        if now >= due or self._machine.gone:
            self.rouse()
        else:
            self._alarm.set(min(due, self._check_at), now)

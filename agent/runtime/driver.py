"""Drives one `Node` with sockets and a timer: datagrams in, and datagrams out."""

import asyncio
import os
import socket
from collections.abc import Sequence
from math import inf
from time import monotonic
from typing import Generic

from agent.config.plan import Plan, Wiring
from agent.network.codec import codec_for
from agent.network.sockets import SocketAddress
from agent.network.udp import Endpoint
from agent.protocol.node import Node, W
from agent.protocol.packet import Refused
from agent.runtime.diagnosis import Diagnosis
from agent.runtime.loops import SHORTEST_DELAY

_CHECK_SECONDS = 0.25
_GROUP = (-1,)


def new_incarnation() -> int:
    return int.from_bytes(os.urandom(7))


class Driver(Generic[W]):
    def __init__(self, plan: Plan, node: Node[W]) -> None:
        self.plan = plan
        self.node = node
        self.endpoint = Endpoint(self._receive)
        # In-neighbours whose packets are thrown away, to act out a cut link.
        self.cut: set[int] = set()
        self.diagnosis = Diagnosis(plan, node, self.endpoint.unresolved, monotonic())
        self._wake: asyncio.Future[None] | None = None
        self._alarm: asyncio.TimerHandle | None = None
        self._alarm_at = inf

    def _after_step(self, now: float) -> None:
        """Take what the node has found."""
        raise NotImplementedError

    def _goes_on(self, now: float) -> bool:
        """Asked a few times a second."""
        raise NotImplementedError

    async def open(self, wiring: Wiring, opened: Sequence[socket.socket]) -> None:
        """Call within `async with self.endpoint`, with the sockets that listen and multicast."""
        plan, endpoint = self.plan, self.endpoint
        self._codec = codec_for(plan.role, plan.input.quantities, plan.fingerprint, wiring.key)
        self._multicast = wiring.multicast is not None
        await endpoint.listen(opened[0], sends=not self._multicast)
        if wiring.multicast:
            await endpoint.route_through(_GROUP[0], opened[1], wiring.multicast)
        else:
            endpoint.add_peers(wiring.peers)

    async def run(self) -> None:
        """Returns when the agent leaves."""
        node, encode, send = self.node, self._codec.encode, self.endpoint.send
        check_at = monotonic()
        # Patient agents, such as a thousand on one machine, have no need to wake often.
        check_gap = min(max(_CHECK_SECONDS, self.plan.role.round_wait), self.plan.timeout / 4)
        try:
            while not node.gone:
                now = monotonic()
                if now >= check_at:
                    check_at = now + check_gap
                    if self.endpoint.crash:
                        raise self.endpoint.crash
                    if not self._goes_on(now):
                        return
                due = node.due
                if now >= due:
                    broadcasts = node.wake(now)
                    self._after_step(now)
                    for packet, receivers in broadcasts:
                        peers = _GROUP if self._multicast else receivers
                        node.links.counts.sent += await send(encode(packet), peers)
                    due = node.due
                if now >= due or node.gone:
                    await asyncio.sleep(0)  # sending never yields, and others need their turn
                else:
                    await self._sleep(min(due, check_at), now)
        finally:
            if self._alarm:
                self._alarm.cancel()
            self._alarm_at = inf

    def _receive(self, datagram: bytes, source: SocketAddress) -> None:
        try:
            packet = self._codec.decode(datagram)
            if packet.sender not in self.cut and self.node.receive(packet, monotonic()):
                self._rouse()
        except Refused as refusal:
            # In a multicast group, everybody hears everybody.
            if not (self._multicast and refusal.kind == "stranger"):
                self.node.links.counts.rejected += 1
                self.diagnosis.refused(refusal, source)

    def _sleep(self, until: float, now: float) -> asyncio.Future[None]:
        """Most rounds end before their deadline, so one alarm is left to serve many."""
        loop = asyncio.get_running_loop()
        if until < self._alarm_at:
            if self._alarm:
                self._alarm.cancel()
            self._alarm = loop.call_later(max(until - now, SHORTEST_DELAY), self._ring)
            self._alarm_at = until
        self._wake = loop.create_future()
        return self._wake

    def _ring(self) -> None:
        self._alarm_at = inf
        self._rouse()

    def _rouse(self) -> None:
        if self._wake and not self._wake.done():
            self._wake.set_result(None)

"""Reports to `launcher gather`. They travel apart from the protocol, which never waits for them."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from math import ceil
from time import monotonic

from agent.config.plan import Plan, Wiring
from agent.errors import log
from agent.network.udp import Endpoint
from agent.protocol.packet import Refused
from agent.results.report_format import (
    Brief,
    Slice,
    confirmation_envelope,
    needs_full_report,
    report_envelope,
    result_fields,
    slice_envelope,
    slices,
)
from agent.results.result import Result
from agent.runtime.solver import Solver

STATUS_SECONDS = 0.5
# How long a result is offered to a gatherer that has not confirmed it.
OFFER_SECONDS = 10.0
# Cluster DNS remembers for 30 s that a name was missing. The offer's time starts after that.
NAME_SECONDS = 45.0
_OFFER_TIMEOUT_SECONDS = 2.0
_OFFER_GAP = 0.1
# A wait that is longer than this is said.
_QUIET_SECONDS = 0.5
# A longer burst of slices would overflow a small receive buffer.
_BURST = 16
_BURST_GAP = 0.01


class _Courier:
    def __init__(self, plan: Plan, wiring: Wiring, solver: Solver) -> None:
        assert wiring.collector
        self.endpoint = Endpoint(self._receive)
        self.collector = {0: wiring.collector}
        self.confirmed = False
        self._plan = plan
        self._solver = solver
        self._numbers = {str(id): index for index, id in enumerate(plan.ids)}
        self._brief = report_envelope(plan.digest, wiring.key)
        self._slices = slice_envelope(plan.digest, wiring.key)
        self._confirmations = confirmation_envelope(plan.digest, wiring.key)

    def brief(self, result: Result | None) -> list[bytes]:
        plan, solver = self._plan, self._solver
        fields = result_fields(plan, result) if result else None
        report = Brief(plan.role.index, solver.incarnation, *solver.progress(), fields)
        return [self._brief.wrap(report)]

    def full(self, result: Result | None, following: bool, number: int) -> list[bytes]:
        limits = self._solver.input.limits
        parts = slices(self._plan, self._numbers, result, limits) if result else []
        head = self._plan.role.index, self._solver.incarnation, following, number
        return [
            self._slices.wrap(Slice(*head, position, len(parts), data))
            for position, data in enumerate(parts or [b""])
        ]

    async def send(self, datagrams: list[bytes]) -> None:
        for count, datagram in enumerate(datagrams, 1):
            self.endpoint.send(datagram, self.collector)
            if count % _BURST == 0:
                await asyncio.sleep(_BURST_GAP)

    def _receive(self, datagram: bytes, source: object) -> None:
        with suppress(Refused):
            self.confirmed |= self._confirmations.unwrap(datagram) == (self._solver.incarnation,)


async def keep_reporting(
    plan: Plan, wiring: Wiring, solver: Solver, final: Callable[[], Result | None]
) -> None:
    """Report progress until there is a final result, then offer that for a while."""
    courier = _Courier(plan, wiring, solver)
    async with courier.endpoint as endpoint:
        await endpoint.add_peers(courier.collector)
        beat = 0
        while (result := final()) is None:
            if beat % round(STATUS_SECONDS / _OFFER_GAP) == 0:
                await courier.send(courier.brief(None))
            beat += 1
            await asyncio.sleep(_OFFER_GAP)
        await _offer(plan, courier, result, wiring.collector_timeout)


async def _offer(plan: Plan, courier: _Courier, result: Result, patience: float | None) -> None:
    """Until the gatherer confirms the result, and never for longer than the `timeout`."""
    full = needs_full_report(plan, result)
    datagrams = courier.full(result, False, 0) if full else courier.brief(result)
    seconds = patience or (_OFFER_TIMEOUT_SECONDS if result.status == "timeout" else OFFER_SECONDS)
    began = offered_since = monotonic()
    gatherer, has_said_so = courier.collector[0], False
    while not courier.confirmed:
        now, unresolved = monotonic(), bool(courier.endpoint.targets.unresolved())
        if unresolved:
            offered_since = now
        give_up_at = began + NAME_SECONDS if unresolved else offered_since + seconds
        left = min(give_up_at, began + plan.timeout) - now
        whom = f"the name {gatherer.host} to exist" if unresolved else f"a gatherer at {gatherer}"
        if left <= 0:
            log.warning(
                'agent %s: waited in vain for %s: start `launcher gather`, or remove "collector"',
                plan.id,
                whom,
            )
            return
        if not has_said_so and now > began + _QUIET_SECONDS:
            log.info(
                "agent %s: has finished, and waits up to %d s for %s", plan.id, ceil(left), whom
            )
            has_said_so = True
        await courier.send(datagrams)
        await asyncio.sleep(_OFFER_GAP)


async def report_updates(
    plan: Plan, wiring: Wiring, solver: Solver, updates: AsyncIterator[Result]
) -> None:
    """Send each result of a following agent, and repeat the latest as a sign of life."""
    courier = _Courier(plan, wiring, solver)
    latest: Result | None = None
    count, news = 0, asyncio.Event()

    async def take() -> None:
        nonlocal latest, count
        async for result in updates:
            latest, count = result, count + 1
            news.set()

    async with courier.endpoint as endpoint:
        await endpoint.add_peers(courier.collector)
        taking = asyncio.create_task(take())
        try:
            while True:
                news.clear()
                await courier.send(courier.full(latest, True, count))
                await asyncio.sleep(_BURST_GAP)
                with suppress(TimeoutError):
                    async with asyncio.timeout(STATUS_SECONDS):
                        await news.wait()
        finally:
            taking.cancel()
            await asyncio.gather(taking, return_exceptions=True)

"""The events of agents that run elsewhere, from their reports."""

import select
from collections.abc import Container
from contextlib import suppress
from math import inf
from time import monotonic
from typing import Self

from agent.config.keys import load_key
from agent.config.network import Config
from agent.errors import log, named
from agent.network import sockets
from agent.results.result import Result
from agent.runtime.connection.wiring import bind_address, warn_if_exposed
from launcher.events import Began, Event, Heard, Limited, Reported
from launcher.sources.base import Source
from launcher.sources.collector import Collector, Report

# Agents that started after the gatherer reach their own timeout later, and explain it best.
_GRACE_SECONDS = 5.0
# Stay a little, in case a confirmation was lost and its agent asks again.
_STAY_SECONDS = 0.3
_REMINDER_SECONDS = 10.0
_BATCH = 64
_LARGEST_DATAGRAM = 1 << 16


class RemoteSource(Source):
    """Agents that stop offer their result until it is confirmed. Those that follow never wait."""

    def __init__(self, config: Config, bind: str | None, following: bool) -> None:
        collector = config.spec.collector
        if not (address := bind_address(bind, collector) or collector):
            raise config.error('there is no "collector": add the host:port at which to gather')
        key = load_key(config.spec.key_file, config.path)
        warn_if_exposed("gather", address, key)
        self.config = config
        self._address = address
        self._following = following
        self._collector = Collector(config, key)
        self._pending: list[Event] = [Began()]
        self._heard: set[int] = set()
        self._heard_other_mode = False
        # Only of a run that stops.
        self._results: dict[int, Result] = {}
        self._stay_until = -inf

    def __enter__(self) -> Self:
        self._socket = sockets.listen(self._address)
        self._socket.setblocking(False)
        self.deadline = monotonic() + self.config.spec.timeout + _GRACE_SECONDS
        self._remind_at = inf if self._following else monotonic() + _REMINDER_SECONDS
        return self

    def __exit__(self, kind: object, *details: object) -> None:
        with self._socket:
            while kind is None and (left := self._stay_until - monotonic()) > 0:
                self.wait(left)
                self.events()

    def wait(self, seconds: float) -> None:
        if not self._pending:
            select.select([self._socket], [], [], seconds)

    def events(self) -> list[Event]:
        confirmations = {}
        for _ in range(_BATCH):
            try:
                datagram, sender = self._socket.recvfrom(_LARGEST_DATAGRAM)
            except OSError:  # nothing is left, or Windows tells the fate of a confirmation
                break
            if report := self._collector.read(datagram, sender):
                self._take(report)
                if report.delivered and not report.following and not self._following:
                    confirmations[report.agent] = self._collector.confirmation(report), sender
        for datagram, sender in confirmations.values():
            with suppress(OSError):  # the agent asks again
                self._socket.sendto(datagram, sender)
        if monotonic() > self._remind_at:
            self._remind_at = monotonic() + _REMINDER_SECONDS
            if unheard := self._all_but(self._heard):
                log.info("gather: no word from %s yet", unheard)
        events, self._pending = self._pending, []
        return events

    def causes(self) -> str:
        everyone = set(range(len(self.config.ids)))
        if self._results.keys() == everyone:
            return ""
        causes = []
        if unheard := self._all_but(self._heard):
            causes.append(f"no word from {unheard}")
        if unfinished := self._all_but(everyone - self._heard | self._results.keys()):
            causes.append(f"no result from {unfinished}")
        if self._heard_other_mode:
            causes.append("agents follow their inputs: add --follow")
        return "; ".join(causes + self._collector.refusals.causes())

    def _take(self, report: Report) -> None:
        index, result = report.agent, report.result
        self._heard.add(index)
        if report.following != self._following:
            self._warn_of_other_mode(index)
            return
        self._pending.append(Heard(index, report.progress))
        if not result:
            return
        if not self._following:
            earlier = self._results.get(index)
            # A good result is final, whatever becomes of a later process with the same id.
            if earlier and (earlier == result or not earlier.reason):
                return
            self._results[index] = result
            self._stay_until = monotonic() + _STAY_SECONDS
        self._pending += [Limited(index, report.limits), Reported(index, result)]

    def _warn_of_other_mode(self, index: int) -> None:
        if self._heard_other_mode:
            return
        self._heard_other_mode = True
        if self._following:
            log.warning(
                "gather: ignored: agent %s does not follow, or is of an earlier release: "
                "leave out --follow here, or upgrade the agent and add it there",
                self.config.ids[index],
            )
        else:
            log.warning("gather: agent %s follows: add --follow", self.config.ids[index])

    def _all_but(self, indices: Container[int]) -> str:
        ids = [self.config.ids[index] for index in self.config.order if index not in indices]
        return named("agent", ids) if ids else ""

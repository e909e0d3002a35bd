"""Collecting the results of a run that stops, from agents that run elsewhere."""

import asyncio
from math import inf
from time import monotonic

from agent.config.fingerprints import network_digest
from agent.config.network import Config
from agent.errors import log, named
from agent.network import sockets
from agent.network.udp import Endpoint
from agent.runtime.report_format import Limits, confirmation_envelope
from agent.runtime.results import Result
from launcher.outcome.combining import Outcome, Progress, combine
from launcher.outcome.waiting import patience
from launcher.sources.collector import Collector

_TICK_SECONDS = 0.05
# Agents that started after the gatherer reach their own timeout later, and explain it best.
_GRACE_SECONDS = 5.0
# Stay a little, in case a confirmation was lost and its agent asks again.
_STAY_SECONDS = 0.3
_REMINDER_SECONDS = 10.0


class Gatherer:
    def __init__(self, config: Config, bind: str | None, progress: Progress | None) -> None:
        # As the agents gave them, since their inputs need not be the config's.
        self.limits: dict[int, Limits] = {}
        self._config = config
        self._collector = Collector(config, bind)
        self._progress = progress
        self._confirmations = confirmation_envelope(network_digest(config), self._collector.key)
        self._heard: set[int] = set()
        self._following = False
        self._results: dict[int, Result] = {}
        self._news_at = inf
        self._to_confirm: dict[int, tuple[int, sockets.SocketAddress]] = {}

    async def run(self) -> Outcome:
        config = self._config
        deadline = monotonic() + config.spec.timeout + _GRACE_SECONDS
        remind_at = monotonic() + _REMINDER_SECONDS
        async with Endpoint(self._receive) as endpoint:
            stream = await endpoint.listen(sockets.listen(self._collector.listen))
            while (now := monotonic()) < min(deadline, self._done_at()):
                await asyncio.sleep(_TICK_SECONDS)
                if endpoint.crash:
                    raise endpoint.crash
                confirming, self._to_confirm = self._to_confirm, {}
                for incarnation, source in confirming.values():
                    await endpoint.try_to_send(
                        stream, self._confirmations.wrap((incarnation,)), source
                    )
                if now > remind_at and (unheard := self._unheard()):
                    remind_at = now + _REMINDER_SECONDS
                    log.info("gather: %s yet", unheard)
        return combine(config, self._results, self._causes())

    def _done_at(self) -> float:
        wait = patience(self._config, self._results)
        return inf if wait is None else self._news_at + max(wait, _STAY_SECONDS)

    def _causes(self) -> str:
        config = self._config
        if len(self._results) == len(config.ids):
            return ""
        running = self._heard - set(self._results)
        unfinished = [config.ids[index] for index in config.order if index in running]
        causes = [
            self._unheard(),
            unfinished and f"no result from {named('agent', unfinished)}",
            self._following and "agents follow their inputs: add --follow",
            *self._collector.refusals.causes(),
        ]
        return "; ".join(cause for cause in causes if cause)

    def _unheard(self) -> str:
        missing = [self._config.ids[i] for i in self._config.order if i not in self._heard]
        return f"no word from {named('agent', missing)}" if missing else ""

    def _receive(self, datagram: bytes, source: sockets.SocketAddress) -> None:
        if not (report := self._collector.read(datagram, source)):
            return
        index, result = report.agent, report.result
        self._heard.add(index)
        if report.following:
            if not self._following:
                log.warning("gather: agent %s follows: add --follow", self._config.ids[index])
            self._following = True
            return
        if report.delivered:
            self._to_confirm[index] = report.incarnation, source
        elif report.progress and self._progress:
            self._progress(*report.progress)
        earlier = self._results.get(index)
        # A good result is final, whatever becomes of a later process with the same id.
        if result and result != earlier and (earlier is None or earlier.reason):
            self._results[index], self._news_at = result, monotonic()
            if report.limits:
                self.limits[index] = report.limits

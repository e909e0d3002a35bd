"""Following agents that run elsewhere. They get no answer, and so never wait for one."""

import asyncio
from contextlib import ExitStack
from pathlib import Path
from time import monotonic

from agent.config.network import Config
from agent.errors import log
from agent.network import sockets
from agent.network.udp import Endpoint
from launcher.monitor.session import TICK_SECONDS, Session
from launcher.sources.collector import Collector


class GatheredNetwork(Session):
    def __init__(
        self, config: Config, bind: str | None, log: Path | None, force: bool, address: str | None
    ) -> None:
        self._collector = Collector(config, bind)
        self._warned = False
        super().__init__(config, log, force, address)

    def _open(self, stack: ExitStack) -> None:
        self._socket = stack.enter_context(sockets.listen(self._collector.listen))

    def _driver(self) -> None:
        asyncio.run(self._listen())

    async def _listen(self) -> None:
        async with Endpoint(self._receive) as endpoint:
            await endpoint.listen(self._socket)
            while not self._closing:
                await asyncio.sleep(TICK_SECONDS)
                if endpoint.crash:
                    raise endpoint.crash
                self._tick()

    def _receive(self, datagram: bytes, source: sockets.SocketAddress) -> None:
        if not (report := self._collector.read(datagram, source)):
            return
        if not report.following:
            if not self._warned:
                log.warning(
                    "gather: ignored: agent %s does not follow, or is of an earlier release: "
                    "leave out --follow here, or upgrade the agent and add it there",
                    self.config.ids[report.agent],
                )
            self._warned = True
            return
        with self._changed:
            self._board.agreement.hear(report.agent, monotonic())
            if report.result:
                self._board.limits[report.agent] = report.limits
                self._take(report.agent, report.result)

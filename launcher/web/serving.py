"""The HTTP server, in a thread of its own. Browsers ask for what they need, and nothing is
queued for them."""

import asyncio
import json
import logging
import threading
from base64 import b64encode
from hashlib import sha256
from importlib.resources import files
from time import monotonic

from aiohttp import web
from aiohttp.typedefs import Handler

from agent.errors import InputError, log
from agent.results.wording import json_line
from launcher.monitor.board import Snapshot
from launcher.monitor.following import Monitor
from launcher.web import metrics
from launcher.web.access import Gate, listen, listen_address
from launcher.web.state import View

_SCRIPTS = (
    "common.js",
    "layout.js",
    "topology.js",
    "chart.js",
    "power.js",
    "day.js",
    "agents.js",
    "main.js",
)
# However many browsers ask, the network is looked at no more often than this.
_FRESH_SECONDS = 0.2
_LONGEST_REQUEST = 1 << 16
_CLOSING_SECONDS = 0.5

# A client's broken request is answered with its error, and is no news for the terminal.
_quiet = logging.Logger("web")
_quiet.addHandler(logging.NullHandler())


class Server:
    def __init__(self, monitor: Monitor, address: str) -> None:
        self._monitor = monitor
        self._address = listen_address(address)
        self._gate = Gate(self._address)
        self._view = View(monitor.config)
        self._page, self._policy = _page()
        self._taken: tuple[float, Snapshot] | None = None

    def __enter__(self) -> str:
        self._socket = listen(self._address)
        address = self._address._replace(port=self._socket.getsockname()[1])
        if not address.is_loopback:
            log.warning(
                "the page is served beyond loopback, and plain HTTP does not hide its token: "
                "across a network that you do not trust, use a tunnel such as ssh -L"
            )
        self._loop, self._stop = asyncio.new_event_loop(), asyncio.Event()
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()
        if address.ip and address.ip.is_unspecified:
            address = address._replace(host="::1" if address.is_v6 else "127.0.0.1")
        return f"http://{address}/?token={self._gate.token}"

    def __exit__(self, *exception: object) -> None:
        self._loop.call_soon_threadsafe(self._stop.set)
        self._thread.join()

    def _work(self) -> None:
        with self._socket, asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._serve())

    async def _serve(self) -> None:
        @web.middleware
        async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
            self._gate.check(request)
            response = await handler(request)
            response.headers.update(
                {
                    "Content-Security-Policy": self._policy,
                    "Cache-Control": "no-store",
                    "Referrer-Policy": "same-origin",
                    "X-Content-Type-Options": "nosniff",
                }
            )
            return response

        app = web.Application(middlewares=[guard], client_max_size=_LONGEST_REQUEST)
        app.add_routes(
            [
                web.get("/", self._index),
                web.get("/network", self._network),
                web.get("/state", self._state),
                web.get("/metrics", self._metrics),
                web.post("/act", self._act),
            ]
        )
        runner = web.AppRunner(
            app, access_log=None, logger=_quiet, shutdown_timeout=_CLOSING_SECONDS
        )
        await runner.setup()
        try:
            await web.SockSite(runner, self._socket).start()
            await self._stop.wait()
        finally:
            await runner.cleanup()

    def _snapshot(self) -> Snapshot:
        if self._taken is None or monotonic() - self._taken[0] > _FRESH_SECONDS:
            self._taken = monotonic(), self._monitor.snapshot()
        return self._taken[1]

    async def _index(self, request: web.Request) -> web.Response:
        return web.Response(text=self._page, content_type="text/html")

    async def _network(self, request: web.Request) -> web.Response:
        steered = self._monitor.cuts() is not None
        return web.json_response(self._view.network(steered), dumps=json_line)

    async def _state(self, request: web.Request) -> web.Response:
        try:
            since = int(request.query.get("since", 0))
        except ValueError:
            raise web.HTTPBadRequest(text="since must be a whole number\n") from None
        state = self._view.state(self._snapshot(), self._monitor.cuts(), since)
        return web.json_response(state, dumps=json_line)

    async def _metrics(self, request: web.Request) -> web.Response:
        body = metrics.exposition(self._snapshot())
        return web.Response(body=body, headers={"Content-Type": metrics.CONTENT_TYPE})

    async def _act(self, request: web.Request) -> web.Response:
        if self._monitor.cuts() is None:
            raise web.HTTPForbidden(text="These agents run elsewhere, and can only be watched.\n")
        try:
            wish = json.loads(await request.read())
            verb, agent, value = wish["action"], wish["agent"], wish.get("value")
        except (ValueError, LookupError, TypeError, RecursionError):
            raise web.HTTPBadRequest(
                text='send JSON with "action", "agent" and "value"\n'
            ) from None
        try:
            self._monitor.act(verb, agent, value)
        except InputError as error:
            raise web.HTTPBadRequest(text=f"{error}\n") from None
        self._taken = None
        return web.Response(status=204)


def _page() -> tuple[str, str]:
    """One document with its style and scripts inside, and a policy that lets only those run."""

    def read(name: str) -> str:
        return files("launcher.web").joinpath("static", name).read_text("utf-8")

    def mark(text: str) -> str:
        return f"'sha256-{b64encode(sha256(text.encode()).digest()).decode()}'"

    style, script = read("page.css"), "\n".join(map(read, _SCRIPTS))
    page = read("page.html").replace("<style></style>", f"<style>{style}</style>")
    page = page.replace("</script>", f"{script}</script>")
    policy = (
        f"default-src 'none'; script-src {mark(script)}; style-src {mark(style)}; img-src data:; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    )
    return page, policy

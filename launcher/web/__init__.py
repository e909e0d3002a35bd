"""The live page and /metrics, from the `web` extra. Importing this package loads neither."""

from contextlib import AbstractContextManager
from typing import TYPE_CHECKING

from launcher import extras

if TYPE_CHECKING:
    from launcher.monitor.session import Session

TOKEN_VARIABLE = "CONSENSUS_WEB_TOKEN"


def server(session: "Session", address: str) -> AbstractContextManager[str]:
    """Serves while its block is open, and gives the URL. `address` is `[host:]port`."""
    with extras.web():
        from launcher.web.serving import Server

    return Server(session, address)

"""The optional libraries. Put `lab()` or `web()` around an import that needs that extra."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

from agent.errors import missing_extra


def lab() -> AbstractContextManager[None]:
    return _required("this", "lab", ("numpy", "scipy", "matplotlib", "networkx", "pydot"))


def web() -> AbstractContextManager[None]:
    return _required("--web", "web", ("aiohttp", "prometheus_client"))


@contextmanager
def _required(subject: str, extra: str, libraries: tuple[str, ...]) -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        library = (error.name or "").partition(".")[0]
        if library not in libraries:
            raise
        raise missing_extra(subject, library, extra, libraries) from None

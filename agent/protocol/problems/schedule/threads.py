"""Keeps BLAS to one thread while an agent works.

Its threads spin as they wait for each other, which makes small matrices many times slower on a
machine with other agents. The limit is the whole process's, so a user's own code gets its back.
threadpoolctl cannot limit Apple's Accelerate.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock

import scipy.linalg  # noqa: F401  # the controller knows only the libraries that are loaded
from threadpoolctl import ThreadpoolController

_controller = ThreadpoolController()
_limited = Lock()


@contextmanager
def one_thread() -> Iterator[None]:
    """Only the thread that has set the limit can lift it, as threadpoolctl requires.

    Others that come meanwhile share that limit. They do not wait, since one may be an event loop.
    """
    if not _limited.acquire(blocking=False):
        yield
        return
    try:
        with _controller.limit(limits=1, user_api="blas"):
            yield
    finally:
        _limited.release()

"""Keeps BLAS to one thread while an agent works.

Its threads spin as they wait for each other, which makes small matrices many times slower on a
machine with other agents. The limit is the whole process's, so a user's own code gets its back.
"""

from threading import Lock
from typing import Any

import scipy.linalg  # noqa: F401  # the controller knows only the libraries that are loaded
from threadpoolctl import ThreadpoolController


class _OneThread:
    """Several agents of one process may be inside at once."""

    def __init__(self) -> None:
        self._controller = ThreadpoolController()
        self._lock = Lock()
        self._inside = 0
        self._limit: Any = None

    def __enter__(self) -> None:
        with self._lock:
            self._inside += 1
            if self._inside == 1:
                self._limit = self._controller.limit(limits=1, user_api="blas")

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._inside -= 1
            if not self._inside:
                self._limit.restore_original_limits()


one_thread = _OneThread()

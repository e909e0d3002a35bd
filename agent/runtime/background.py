"""Work that may block, such as writing to a pipe or a disk, kept off the event loop."""

import asyncio
import threading
from collections import deque
from collections.abc import Callable
from math import inf
from time import monotonic
from typing import Generic, TypeVar

T = TypeVar("T")

POLL_SECONDS = 0.005


class BackgroundQueue(Generic[T]):
    """A bounded queue, and a thread that runs `work` to empty it with `take`.

    `put` never waits: a full queue loses its oldest item. The thread is a daemon, so a write that
    never returns cannot hold up the exit.
    """

    def __init__(self, work: Callable[["BackgroundQueue[T]"], None], room: int) -> None:
        # What ended the work, if anything did.
        self.error: Exception | None = None
        self._items: deque[T] = deque(maxlen=room)
        self._lost = 0
        self._closed = threading.Event()
        self._changed = threading.Condition()
        self._thread = threading.Thread(target=self._run, args=[work], daemon=True)
        self._thread.start()

    @property
    def waiting(self) -> int:
        return len(self._items)

    @property
    def full(self) -> bool:
        return len(self._items) == self._items.maxlen

    def put(self, item: T) -> None:
        with self._changed:
            self._lost += self.full
            self._items.append(item)
            self._changed.notify()

    def take_lost(self) -> int:
        """How many items were lost since the last call."""
        with self._changed:
            lost, self._lost = self._lost, 0
        return lost

    def take(self, most: float = inf) -> list[T]:
        """For the thread: wait for items. There are none once the queue is closed and empty."""
        with self._changed:
            self._changed.wait_for(lambda: self._items or self._closed.is_set())
            return [self._items.popleft() for _ in range(int(min(most, len(self._items))))]

    def pause(self, seconds: float) -> bool:
        """For the thread: let items gather. False, at once, if no more will come."""
        return not self._closed.wait(seconds)

    def close(self, patience: float = 0) -> bool:
        """Let the thread finish. True if it has done so within `patience` seconds."""
        with self._changed:
            self._closed.set()
            self._changed.notify()
        self._thread.join(patience)
        return not self._thread.is_alive()

    async def finish(self, patience: float = inf) -> bool:
        """`close`, without blocking the event loop."""
        deadline = monotonic() + patience
        while not (done := self.close()) and monotonic() < deadline:
            await asyncio.sleep(POLL_SECONDS)
        return done

    def _run(self, work: Callable[["BackgroundQueue[T]"], None]) -> None:
        try:
            work(self)
        except Exception as error:
            self.error = error

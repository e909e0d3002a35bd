"""The event loop that agents run on."""

import asyncio
from collections.abc import Coroutine
from typing import Any, TypeVar

T = TypeVar("T")

# uvloop rounds a shorter delay down to none, and would spin.
SHORTEST_DELAY = 0.001


def new_loop() -> asyncio.AbstractEventLoop:
    """Of uvloop, where that exists."""
    try:
        import uvloop
    except ImportError:
        return asyncio.new_event_loop()
    return uvloop.new_event_loop()


def run_loop(main: Coroutine[Any, Any, T]) -> T:
    with asyncio.Runner(loop_factory=new_loop) as runner:
        return runner.run(main)

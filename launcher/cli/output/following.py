"""`--follow` on the command line: show a network until its time is up or a signal comes."""

import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from math import inf
from time import monotonic
from typing import TypeAlias

from agent.console.entry import on_stop, reader_left
from agent.console.outlet import Outlet
from agent.errors import EXIT_CODES, INTERRUPTED, InputError, counted, log
from agent.results.changes import Changes
from agent.results.wording import json_line
from launcher.cli.output.screen import Screen, clock, note_text
from launcher.monitor.board import Note
from launcher.monitor.following import Monitor
from launcher.outcome.combining import Outcome
from launcher.outcome.wording import outcome_text

# False when there is nobody left to show the news to.
_Show: TypeAlias = Callable[[Sequence[Outcome | Note]], bool]

_POLL_SECONDS = 0.1
_FRAME_SECONDS = 0.25
# A plain line that says nothing new is repeated this often.
_REPEAT_SECONDS = 1.0
# An object of JSON counts as a line for each agent.
_LINES_KEPT = 10_000
_LAST_LINES_SECONDS = 2.0


def watch(monitor: Monitor, duration: float | None, json: bool, changes_only: bool = False) -> int:
    """Returns the exit code."""
    stopped_by = 0

    def stop(number: int, frame: object) -> None:
        nonlocal stopped_by
        if not stopped_by:  # a second signal must not cut the tidying short
            stopped_by = number
            raise KeyboardInterrupt

    on_stop(stop)
    screen = sys.stdout.isatty() and not json
    with suppress(KeyboardInterrupt), monitor:
        if monitor.url:
            log.info("the page is at %s", monitor.url)
        deadline, position = monotonic() + (duration or inf), 0
        with _screen(monitor) if screen else _lines(monitor, json, changes_only) as show:
            while (left := deadline - monotonic()) > 0:
                last = monitor.has_ended
                position, news = monitor.news(position, min(left, _POLL_SECONDS))
                if not show(news):
                    return 0
                if last:
                    break
        on_stop(signal.SIG_IGN)
    if stopped_by:
        return 0 if stopped_by == signal.SIGTERM else INTERRUPTED
    if monitor.has_had_result and not monitor.is_broken:
        return 0
    latest = monitor.latest
    log.error("%s", (latest and latest.reason) or f"no result for {duration:g} s: raise --duration")
    return EXIT_CODES[latest.status if latest else "timeout"]


@contextmanager
def _screen(monitor: Monitor) -> Iterator[_Show]:
    from rich.live import Live

    draw_at = 0.0

    def show(news: Sequence[Outcome | Note]) -> bool:
        nonlocal draw_at
        if monotonic() >= draw_at:
            draw_at = monotonic() + _FRAME_SECONDS
            live.update(Screen(monitor.snapshot()), refresh=True)
        return True

    with Live(auto_refresh=False) as live:
        yield show


@contextmanager
def _lines(monitor: Monitor, json: bool, changes_only: bool) -> Iterator[_Show]:
    def dropped(count: int) -> str:
        return f"warning: {counted(count, 'line')} dropped, because the reader is too slow"

    room = max(_LINES_KEPT // len(monitor.config.ids), 16) if json else _LINES_KEPT
    out, errors = Outlet(sys.stdout, room), Outlet(sys.stderr, _LINES_KEPT)
    said, said_at, warned_at = "", -inf, -inf
    changes = Changes()

    def show(news: Sequence[Outcome | Note]) -> bool:
        nonlocal said, said_at, warned_at
        for item in news:
            if isinstance(item, Note):
                (errors if json else out).put(note_text(item))
            elif changes_only and not changes.is_new(item.as_dict()):
                continue
            elif json:
                out.put(json_line(item.as_dict()))
            elif (text := outcome_text(item)) != said or monotonic() > said_at + _REPEAT_SECONDS:
                said, said_at = text, monotonic()
                out.put(f"{clock(item.time)} {text}")
        if monotonic() > warned_at + 60 and (lost := out.take_lost()):
            warned_at = monotonic()
            errors.put(dropped(lost))
        if (failure := out.failure) and not reader_left(failure):
            raise InputError(f"cannot write the output ({failure.strerror}): choose another place")
        return failure is None

    try:
        yield show
    finally:
        out.close(_LAST_LINES_SECONDS)
        errors.close(_LAST_LINES_SECONDS)

"""New inputs for a following agent, one a line."""

import asyncio
import codecs
import errno
import os
import re
import select
import signal
import sys
import threading
import time
from collections.abc import AsyncIterator, Callable, Iterable, Iterator
from contextlib import suppress
from itertools import chain
from typing import Any, NamedTuple, TypeVar

from agent.console.fields import LONGEST_LINE
from agent.console.lines import Lacking, LineReader
from agent.errors import InputError, Repeats, counted, log, shown

T = TypeVar("T")

# JSON may hold a schedule's lists.
LONGEST_JSON = 256 * 1024
_BACKGROUND_SECONDS = 0.25
_SKIPS_TOLD = 10
_REMINDER_SECONDS = 60.0
_ENDING = re.compile(r"\r\n?|\n")


class Text(NamedTuple):
    line: str
    # False for a last line without a line ending, which its writer may not have finished.
    ended: bool = True


class Feed:
    """The lines of a file descriptor. Bad ones are skipped, and reported without a flood."""

    def __init__(self, descriptor: int, reader: LineReader) -> None:
        self._lines = _lines_of(descriptor)
        self.reader = reader
        self._number = 0
        self._has_had_text = False
        self._told = 0
        self._skipped = Repeats(_REMINDER_SECONDS)
        self._lacking = Repeats(_REMINDER_SECONDS)
        self._taken_at = time.monotonic()
        self._has_told_lacking = False

    async def next(self, use: Callable[[Any], T]) -> T:
        """Hand the next good line to `use`. Raises `EOFError` at the end."""
        async for line, ended in self._lines:
            self._number += 1
            if not line.strip():
                continue
            first, self._has_had_text = not self._has_had_text, True
            try:
                longest = LONGEST_JSON if _may_hold_lists(line) else LONGEST_LINE
                if len(line) > longest:
                    raise InputError(f"it is longer than {longest} characters")
                # JSON shows its own end. A lone line is most likely from printf or echo -n.
                doubtful = not ended and not line.rstrip().endswith("}")
                if doubtful and not first:
                    self._warn(f"{shown(line)} has no line ending, so it may be cut short")
                    continue
                used = use(self.reader.read(line))
            except Lacking as error:
                self._note_lacking(error)
            except InputError as error:
                self._note_bad(error)
            else:
                if doubtful:
                    log.warning(
                        "the only input line, %s, is taken though it has no line ending: "
                        "end it with one to show that it is whole",
                        shown(line),
                    )
                self._taken_at = time.monotonic()
                return used
        raise EOFError

    def _note_bad(self, error: InputError) -> None:
        if self._told < _SKIPS_TOLD:
            self._told += 1
            self._warn(str(error))
            if self._told == _SKIPS_TOLD:
                self._skipped.add()
                log.warning("further bad input lines are reported once a minute")
        elif count := self._skipped.add():
            self._warn(f"{error} ({counted(count, 'bad line')} since the last report)")

    def _note_lacking(self, error: InputError) -> None:
        """Other devices' lines are normal, and worth a reminder only while nothing else comes."""
        starved = time.monotonic() > self._taken_at + _REMINDER_SECONDS
        if (starved or not self._has_told_lacking) and self._lacking.add():
            self._has_told_lacking = True
            self._warn(f"{error}. Such lines are skipped quietly from here on")

    def _warn(self, cause: str) -> None:
        log.warning("input line %d skipped: %s", self._number, cause)


def _may_hold_lists(line: str) -> bool:
    return line.lstrip().startswith(("{", "[")) and "[" in line


def split_lines(chunks: Iterable[bytes]) -> Iterator[list[Text]]:
    """The lines that each chunk completes. CR ends one at once, without waiting for an LF."""
    rest, after_cr = "", False
    for text in filter(None, _decoded(iter(chunks))):
        if after_cr:
            text = text.removeprefix("\n")
        after_cr = text.endswith("\r")
        *lines, rest = _ENDING.split(rest + text)
        rest = rest[: 4 * LONGEST_JSON]  # still too long, whatever `_mended` makes of it
        yield [Text(_mended(line)) for line in lines]
    if rest:
        yield [Text(_mended(rest), ended=False)]


def _decoded(chunks: Iterator[bytes]) -> Iterator[str]:
    """UTF-8, or the UTF-16 that PowerShell writes, which begins with a mark."""
    head = next(chunks, b"")
    if head in (b"\xff", b"\xfe"):
        head += next(chunks, b"")
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        decoder = codecs.getincrementaldecoder("utf-16")("replace")
    else:
        decoder = codecs.getincrementaldecoder("utf-8")("surrogateescape")
    yield from map(decoder.decode, chain([head], chunks))
    yield decoder.decode(b"", final=True)


def _mended(line: str) -> str:
    """Bytes that are no UTF-8 are read as Windows-1252, in which many devices write their °."""
    if not line.isascii():
        line = re.sub(
            "[\udc80-\udcff]",
            lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"),
            line,
        )
    return line.lstrip("\ufeff").rstrip("\x1a")


async def _lines_of(descriptor: int) -> AsyncIterator[Text]:
    """A thread reads, since only that works for files, pipes and terminals on every platform."""
    loop = asyncio.get_running_loop()
    batches: asyncio.Queue[list[Text] | None] = asyncio.Queue()
    room = threading.Semaphore(1)  # a fast writer waits, and fills no memory

    def work() -> None:
        with suppress(RuntimeError):  # the loop has closed
            for batch in chain(split_lines(iter(lambda: _read(descriptor), b"")), [None]):
                room.acquire()
                loop.call_soon_threadsafe(batches.put_nowait, batch)

    if sys.platform != "win32":  # or reading a terminal from the background would stop the agent
        signal.signal(signal.SIGTTIN, signal.SIG_IGN)
    threading.Thread(target=work, daemon=True).start()
    while (batch := await batches.get()) is not None:
        for line in batch:
            yield line
            await asyncio.sleep(0)  # a flood of lines must leave the rounds their turn
        room.release()


def _read(descriptor: int) -> bytes:
    while True:
        try:
            return os.read(descriptor, 1024)
        except BlockingIOError:
            select.select([descriptor], [], [])
        except OSError as error:
            if error.errno != errno.EIO or not os.isatty(descriptor):
                log.warning("cannot read standard input (%s)", error.strerror)
                return b""
            time.sleep(_BACKGROUND_SECONDS)  # until the job is brought to the foreground

"""What both commands do around their work: logging, signals, errors and exit codes."""

import errno
import gc
import logging
import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from io import TextIOWrapper
from types import FrameType
from typing import TYPE_CHECKING

from agent.errors import BAD_INPUT, INTERRUPTED, InputError, counted, log

if TYPE_CHECKING:
    from agent.console.outlet import Outlet

_MESSAGES_KEPT = 256
_PATIENCE = 1.0
# More objects than it takes to load a command.
_FIRST_COLLECTION = 100_000
_USUAL_THRESHOLDS = gc.get_threshold()


class _Stderr(logging.Handler):
    """Looks up `sys.stderr` each time, so that messages pass above a live display."""

    outlet: "Outlet | None" = None

    def emit(self, record: logging.LogRecord) -> None:
        prefix = {logging.WARNING: "warning: ", logging.ERROR: "error: "}.get(record.levelno, "")
        if self.outlet:
            self.outlet.put(f"{prefix}{record.getMessage()}")
            return
        with suppress(OSError, AttributeError):
            sys.stderr.write(f"{prefix}{record.getMessage()}\n")
            sys.stderr.flush()


_handler = _Stderr()


def never_wait_for_stderr() -> None:
    """From now on a thread writes the messages, and a reader that stops loses the oldest."""
    from agent.console.outlet import Outlet

    def notice(count: int) -> str:
        return f"warning: dropped {counted(count, 'old message')}, since the reader is too slow"

    _handler.outlet = _handler.outlet or Outlet(sys.stderr, _MESSAGES_KEPT, notice)


def on_stop(handler: Callable[[int, FrameType | None], object] | signal.Handlers) -> None:
    """Handle Ctrl-C, SIGTERM and a hangup, unless `nohup` has turned that off."""
    signal.signal(signal.SIGINT, handler)
    signal.signal(signal.SIGTERM, handler)
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal.signal(signal.SIGHUP, handler)


class _Stopped(KeyboardInterrupt):
    """Once a plain `KeyboardInterrupt` has passed through an `exec`, as when a dataclass is being
    made, Python may end itself with SIGINT, though the exception was caught."""


def _interrupt(number: int, frame: FrameType | None) -> None:
    raise _Stopped


def run_command(name: str, module: str) -> None:
    on_stop(_interrupt)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # asyncio looks for this one
    _delay_first_collection()
    _prepare_streams()
    log.addHandler(_handler)
    log.setLevel(logging.INFO)
    try:
        try:
            import_module(module).app(prog_name=name)
        except InputError as error:
            log.error("%s", error)
            sys.exit(BAD_INPUT)
        finally:
            sys.stdout.flush()
            on_stop(signal.SIG_IGN)  # a second signal must not change the exit code
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except OSError as error:
        if not reader_left(error):
            raise
        discard_output()
    finally:
        if _handler.outlet:
            _handler.outlet.close(_PATIENCE)
        gc.freeze()  # or Python would search all objects once more as it exits


def _delay_first_collection() -> None:
    """Loading code leaves little garbage, and searching for it takes a tenth of the start."""

    def restore(phase: str, details: object) -> None:
        gc.set_threshold(*_USUAL_THRESHOLDS)
        gc.callbacks.remove(restore)

    gc.callbacks.append(restore)
    gc.set_threshold(_FIRST_COLLECTION)


def finish_loading() -> None:
    """Collect garbage as usual from now on, but never search what has been loaded.

    An agent makes so little garbage that its first collection could otherwise be hours away.
    """
    gc.freeze()
    gc.set_threshold(*_USUAL_THRESHOLDS)


def _prepare_streams() -> None:
    # A socket would take the number of a closed stream, be read or written as that stream, and
    # make libuv abort when it is closed.
    for descriptor, name in enumerate(("stdin", "stdout", "stderr")):
        try:
            os.fstat(descriptor)
        except OSError:
            os.set_inheritable(os.open(os.devnull, os.O_RDWR), True)  # the lowest free number
            setattr(sys, name, os.fdopen(descriptor, "w" if descriptor else "r", closefd=False))
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, TextIOWrapper):
            # Files and pipes get UTF-8, whatever the locale or the console's code page.
            keep = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=None if keep else "utf-8", errors="backslashreplace")


def reader_left(error: BaseException | None) -> bool:
    """Whether a write failed because its pipe is closed, for which Windows gives EINVAL."""
    if sys.platform == "win32" and isinstance(error, OSError) and error.filename is None:
        return error.errno in (errno.EINVAL, errno.EPIPE)
    return isinstance(error, BrokenPipeError)


def discard_output() -> None:
    """The reader has gone. Without this, Python reports the broken pipe again as it exits."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())

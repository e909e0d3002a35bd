"""The launcher's hold on one worker process."""

import os
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from launcher.processes.channel import Message, messages, packed

_START = "import sys; sys.path[:] = sys.argv[1:]; import launcher.processes.worker as w; w.main()"
_early: list["subprocess.Popen[bytes]"] = []


def _start_worker() -> "subprocess.Popen[bytes]":
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _START, *sys.path],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        # Ctrl-C reaches the launcher alone, which then ends the agents in good order.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


@contextmanager
def early_worker() -> Iterator[None]:
    """Let the first worker load its code while the launcher still loads its own.

    That saves a quarter of a small run's time.
    """
    _early.append(_start_worker())
    try:
        yield
    finally:
        if _early:
            with _early.pop() as unused:
                unused.kill()


class Handle:
    def __init__(self, inbox: "queue.Queue[Message]") -> None:
        self._inbox = inbox
        self._closing = False
        self._process = _early.pop() if _early else _start_worker()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    @property
    def exit_code(self) -> int | None:
        return self._process.poll()

    @property
    def is_silent(self) -> bool:
        """All that it has said is in the queue, and it will say no more."""
        return not self._reader.is_alive()

    def end(self, politely: bool) -> None:
        (self._process.terminate if politely else self._process.kill)()

    def send(self, content: object) -> None:
        assert self._process.stdin
        with suppress(OSError, ValueError):  # its death is noticed by its exit code
            self._process.stdin.write(packed(content))
            self._process.stdin.flush()

    def dismiss(self) -> None:
        assert self._process.stdin
        self._closing = True
        with suppress(OSError):
            self._process.stdin.close()
        if sys.platform != "win32":  # a frozen process would not see that
            self._process.send_signal(signal.SIGCONT)

    def close(self) -> None:
        self.dismiss()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(10)
        if self._process.returncode != 0:  # it is stuck, or died and may have left agents
            with suppress(OSError):
                if sys.platform != "win32":
                    os.killpg(self._process.pid, signal.SIGKILL)
                self._process.kill()
            self._process.wait()
        self._reader.join()

    def _read(self) -> None:
        assert self._process.stdout
        with self._process.stdout as pipe:
            for message in messages(pipe):
                while not self._closing:  # a full queue slows the agents down to the trace's pace
                    with suppress(queue.Full):
                        self._inbox.put(message, timeout=0.1)
                        break

"""Messages between the launcher and its own child processes.

All forked agents write to one pipe, so that the launcher needs no file descriptor for each.
A message is cut into frames that are small enough for the pipe to keep whole.
"""

import os
import pickle
import select
import signal
import struct
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO, TYPE_CHECKING, Any, NamedTuple, TypeAlias

from launcher.events import Broken, Event

if TYPE_CHECKING:
    from agent.config.plan import Plan
    from agent.network.address import Address
    from agent.protocol.problems import Input

_HEADER = struct.Struct("!iH?")  # writer, length, last frame
_PAYLOAD = getattr(select, "PIPE_BUF", 512) - _HEADER.size
_LENGTH = struct.Struct("!Q")


@dataclass(frozen=True, slots=True)
class Job:
    plans: "list[Plan]"
    fork: bool
    # Each agent waits for an `Order` before it begins, and takes more of them later.
    steered: bool
    trace: bool
    key: bytes | None = field(repr=False)
    multicast: "Address | None" = None
    # The port that the agent had before a restart.
    port: int = 0


@dataclass(frozen=True, slots=True)
class Order:
    """How things stand for one agent."""

    input: "Input"
    # The in-neighbours whose links are cut.
    cut: frozenset[int]
    # Its own port and its out-neighbours'.
    ports: dict[int, int]


class Bound(NamedTuple):
    """The agent's process runs, and has its port."""

    agent: int
    pid: int
    port: int


class Obeyed(NamedTuple):
    """The agent has acted on an `Order`."""

    agent: int


class Crashed(NamedTuple):
    """The agent has met a fault of ours, and is about to exit."""

    agent: int
    reason: str


class Ended(NamedTuple):
    agent: int
    reason: str
    cleanly: bool = False


Message: TypeAlias = Event | Bound | Obeyed | Crashed | Ended


def not_started(index: int, error: Exception) -> Broken:
    cure = "raise the user's limits, as with `ulimit -n`"
    return Broken(index, f"could not be started ({error}): {cure}")


def ended(index: int, code: int) -> Ended:
    if code >= 0:
        return Ended(index, f"exited with code {code} before the run was over", cleanly=not code)
    return Ended(index, f"was killed by signal {-code} ({signal.strsignal(-code)})")


def packed(content: object) -> bytes:
    """A message for a child's standard input."""
    data = pickle.dumps(content)
    return _LENGTH.pack(len(data)) + data


def receive() -> Any:
    """The next message on standard input, which is never read ahead. Raises `EOFError`."""

    def read(size: int) -> bytearray:
        data = bytearray()
        while len(data) < size:
            if not (part := os.read(0, min(size - len(data), 1 << 16))):
                raise EOFError
            data += part
        return data

    return pickle.loads(read(*_LENGTH.unpack(read(_LENGTH.size))))


def post(message: Message) -> None:
    """From a child to the launcher."""
    data = pickle.dumps(message)
    for start in range(0, len(data), _PAYLOAD):
        part = data[start : start + _PAYLOAD]
        os.write(1, _HEADER.pack(os.getpid(), len(part), start + _PAYLOAD >= len(data)) + part)


def messages(pipe: IO[bytes]) -> Iterator[Message]:
    partial: defaultdict[int, bytearray] = defaultdict(bytearray)
    while len(header := pipe.read(_HEADER.size)) == _HEADER.size:
        writer, length, last = _HEADER.unpack(header)
        partial[writer] += pipe.read(length)
        if last:
            yield pickle.loads(partial.pop(writer))

"""A program's line to the benchmark: JSON lines on a Unix socket, which no packet filter sees."""

import json
import os
import socket
from threading import Thread
from time import monotonic
from typing import Any

VARIABLE = "BENCHMARK_CONTROL"
_WARM_UP_RESULTS = 3


class Line:
    """Either end of the line."""

    def __init__(self, connection: socket.socket) -> None:
        self.connection = connection
        self._reader = connection.makefile("rb")

    def send(self, message: object) -> None:
        self.connection.sendall(json.dumps(message).encode() + b"\n")

    def receive(self) -> Any:
        if not (text := self._reader.readline()):
            raise ConnectionError("the process at the other end has ended")
        return json.loads(text)

    def close(self) -> None:
        self._reader.close()
        self.connection.close()


def connect() -> Line:
    """The first message is the id of an agent, or None from a peer."""
    connection = socket.socket(socket.AF_UNIX)
    connection.connect(os.environ[VARIABLE])
    line = Line(connection)
    line.send(os.environ.get("CONSENSUS_ID"))
    return line


class Timeline:
    """When each result came. A thread answers the benchmark, since a call may be stuck."""

    def __init__(self) -> None:
        self._line = connect()
        self._times: list[float] = []
        Thread(target=self._answer, daemon=True).start()

    def note_result(self) -> None:
        self._times.append(monotonic())
        if len(self._times) == _WARM_UP_RESULTS:
            self.say_ready()

    def say_ready(self) -> None:
        self._line.send("ready")

    def _answer(self) -> None:
        while self._line.receive():
            self._line.send(self._times.copy())

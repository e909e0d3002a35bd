"""The programs of one measurement, and the benchmark's line to each."""

import os
import secrets
import signal
import socket
import struct
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from time import monotonic
from typing import IO, Any, TypeAlias

from benchmarks import measures
from benchmarks.filtered.namespace import Namespace
from benchmarks.programs import control

_PATIENCE = 120
_OUTPUT_SHOWN = 4000
_PEER = struct.Struct("3i")


class Team:
    def __init__(
        self, namespace: Namespace, folder: Path, listener: socket.socket, output: IO[bytes]
    ) -> None:
        self.namespace = namespace
        self.folder = folder
        self.lines: list[control.Line] = []
        self._agents: dict[str, control.Line] = {}
        self._listener = listener
        self._output = output
        self._variables = {
            control.VARIABLE: listener.getsockname(),
            "CONSENSUS_KEY": secrets.token_hex(32),
            "OMP_NUM_THREADS": "1",
            "TMPDIR": str(folder),
        }

    def start(
        self, command: Sequence[object], variables: Mapping[str, str], version: Path = measures.ROOT
    ) -> None:
        """The programs come from today's folder, and the package `agent` from `version`."""
        path = {"PYTHONPATH": os.pathsep.join([str(version), str(measures.ROOT)])}
        environment = {**measures.environment(), **path, **self._variables, **variables}
        self.namespace.start(command, environment, self._output)

    def await_programs(self, count: int) -> None:
        deadline = monotonic() + _PATIENCE
        while len(self.lines) < count:
            try:
                connection, _ = self._listener.accept()
            except TimeoutError:
                if monotonic() > deadline:
                    raise
                if any(process.poll() is not None for process in self.namespace.processes):
                    raise ConnectionError("a program ended as it started") from None
            else:
                connection.settimeout(_PATIENCE)
                self.lines.append(line := control.Line(connection))
                if id := line.receive():
                    self._agents[id] = line

    def hear(self) -> list[Any]:
        return [line.receive() for line in self.lines]

    def ask(self, message: str) -> list[Any]:
        for line in self.lines:
            line.send(message)
        return self.hear()

    def kill(self, id: object) -> None:
        """SIGKILL for the agent of that id."""
        line = self._agents[str(id)]
        # The kernel gives the process at the other end by its number outside the namespace.
        peer = line.connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _PEER.size)
        pid, _user, _group = _PEER.unpack(peer)
        os.kill(pid, signal.SIGKILL)
        self.lines.remove(line)
        line.close()


# Starts the processes, and returns when each has its line to the benchmark.
Starter: TypeAlias = Callable[[Team], None]


@contextmanager
def assembled(namespace: Namespace, folder: Path) -> Iterator[Team]:
    log = folder / "output"
    with socket.socket(socket.AF_UNIX) as listener, log.open("ab") as output:
        listener.bind(str(folder / "control"))
        listener.listen()
        listener.settimeout(0.5)
        team = Team(namespace, folder, listener, output)
        try:
            yield team
        except Exception as error:
            printed = log.read_text(errors="replace")[-_OUTPUT_SHOWN:]
            error.add_note(f"The programs printed:\n{printed}")
            raise
        finally:
            for line in team.lines:
                line.close()

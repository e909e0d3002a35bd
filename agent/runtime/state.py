"""The state file, which carries an agent's live inputs across a restart.

    {"agent_state": 1, "id": "pump", "problem": "dispatch", "input": {"demand": 57}, "time": 1.8e9}

`agent_state` is the format's version. `input` is what the user has set, in the form of one input
line. `time` is when it came, in seconds since 1970.
"""

import json
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from agent import values
from agent.config.files import check_writable, parse_json, read_text
from agent.errors import InputError, log, shown
from agent.runtime.background import BackgroundQueue
from agent.values import AgentId

VERSION = 1
_CURE = "name another file, or delete this one to start without it"
# A fast sensor must not wear out a memory card.
_WRITE_GAP = 0.2
_RETRY_SECONDS = 1.0
_PATIENCE = 2.0


class Saved(NamedTuple):
    input: Any
    time: float


def parse_state(text: str, id: AgentId, problem: str) -> Saved:
    """The input itself is left to the checks that every input passes."""
    try:
        data = parse_json(text, "")
    except InputError:
        raise InputError("is damaged, or no state file") from None
    if not isinstance(data, dict) or "agent_state" not in data:
        raise InputError("is no state file")
    if type(version := data["agent_state"]) is not int or version != VERSION:
        raise InputError(f"has state format {shown(version)}, and this program reads {VERSION}")
    if set(data) != {"agent_state", "id", "problem", "input", "time"} or data["input"] is None:
        raise InputError("is damaged")
    if str(data["id"]) != str(id):
        raise InputError(f"holds the state of agent {shown(data['id'])}, not of agent {id}")
    if data["problem"] != problem:
        raise InputError(f"holds an input for {shown(data['problem'])}, not for {problem!r}")
    try:
        return Saved(data["input"], values.number(data["time"]))
    except InputError:
        raise InputError("is damaged") from None


class StateFile:
    def __init__(self, path: Path, id: AgentId, problem: str) -> None:
        check_writable(path, force=True)
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is a pipe or a device: name a file for the state")
        self.path = path
        self._id, self._problem = id, problem
        self._texts: BackgroundQueue[str] | None = None

    def load(self) -> Saved | None:
        if not self.path.exists():
            return None
        if not self.path.stat().st_size:
            log.warning("%s: is empty, so the agent starts without a saved input", self.path)
            return None
        text = read_text(self.path)
        try:
            return parse_state(text, self._id, self._problem)
        except InputError as error:
            raise self.error(str(error)) from None

    def error(self, fault: str) -> InputError:
        return InputError(f"{self.path}: {fault}: {_CURE}")

    def save(self, saved: Saved) -> None:
        """Never waits. Of the inputs that come during a write, the last is written next."""
        data = {"agent_state": VERSION, "id": self._id, "problem": self._problem}
        self._texts = self._texts or BackgroundQueue(self._keep_writing, room=1)
        self._texts.put(json.dumps(data | saved._asdict()) + "\n")

    async def finish(self) -> None:
        if self._texts and not await self._texts.finish(_PATIENCE):
            log.warning("%s: the disk is too slow, so the last input may be missing", self.path)

    def _keep_writing(self, texts: BackgroundQueue[str]) -> None:
        failing = False
        while batch := texts.take():
            while True:
                try:
                    _replace(self.path.resolve(), batch[-1])
                except OSError as error:
                    if not failing:
                        log.warning(
                            "%s: cannot write it (%s), so a restart would lose the present input",
                            self.path,
                            error.strerror,
                        )
                    failing = True
                else:
                    if failing:
                        log.info("%s: written again", self.path)
                    failing = False
                # Without a newer input, a failed write is tried again.
                if not texts.pause(_RETRY_SECONDS if failing else _WRITE_GAP):
                    break
                if texts.waiting or not failing:
                    break


def _replace(target: Path, text: str) -> None:
    """After a crash or a power cut, the file holds the old text or the new."""
    # The name is fixed, so that crashes leave at most one draft behind.
    draft = target.with_name(f".{target.name[:200]}.part")
    try:
        draft.unlink(missing_ok=True)
        with draft.open("xb") as file:
            with suppress(OSError):
                draft.chmod(target.stat().st_mode)
            file.write(text.encode())
            file.flush()
            _sync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
    with suppress(OSError):  # Windows cannot open a folder
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            _sync(folder)
        finally:
            os.close(folder)


def _sync(descriptor: int) -> None:
    os.fsync(descriptor)
    if sys.platform == "darwin":  # there, fsync leaves the data in the drive's cache
        import fcntl

        with suppress(OSError):  # not every file system has it
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)

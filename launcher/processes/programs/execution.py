"""Running a user's program once for each agent, on this machine."""

import json
import os
import random
import socket
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from agent.config.keys import VARIABLE
from agent.config.network import Config
from agent.errors import InputError, counted, log, named, shown
from agent.network.address import LOCAL_GROUP, LOOPBACK
from agent.runtime.connection.wiring import JOIN_VARIABLE
from agent.values import AgentId
from launcher.processes.programs.family import Family
from launcher.processes.programs.output import Output
from launcher.processes.programs.watch import Watch, ending

# Below the ports that systems hand out on their own.
_PORTS = range(20000, 32000)


def execute(config: Config, data: Mapping[str, Any], command: Sequence[str], restarts: int) -> bool:
    """Whether enough programs succeeded. `data` is the JSON that `config` was loaded from.

    Each agent's program is started again up to `restarts` times.
    """
    output = Output()
    with ExitStack() as stack:
        with _starting(command):
            folder = Path(stack.enter_context(TemporaryDirectory(prefix="consensus-")))
            ports = stack.enter_context(_reserved_ports(len(config.ids) + 1))
            path = folder / "net.json"
            path.write_text(json.dumps(_on_loopback(data, ports)))
            shared = {"PYTHONUNBUFFERED": "1", **os.environ, "CONSENSUS_CONFIG": str(path)}
            shared[VARIABLE] = os.urandom(32).hex()
            shared.pop(JOIN_VARIABLE, None)  # it belongs to another network
            stack.enter_context(output)
            family = stack.enter_context(Family(folder))

        def start(id: AgentId) -> "subprocess.Popen[bytes]":
            with _starting(command):
                program = family.start(command, shared | {"CONSENSUS_ID": str(id)})
                output.follow(id, program)
            return program

        watch = Watch(config.listed_ids, start, restarts)
        watch.wait(len(config.ids) - config.quorum, output)
        stopped = [id for id, program in watch.running.items() if program.poll() is None]
    _explain(config, watch.failures, stopped)
    return len(config.ids) - len(watch.failures) >= config.quorum


def _on_loopback(data: Mapping[str, Any], ports: Sequence[int]) -> dict[str, Any]:
    local = {key: value for key, value in data.items() if key not in ("collector", "key_file")}
    local["run_id"] = os.urandom(16).hex()
    local["agents"] = [
        agent | {"address": f"{LOOPBACK}:{port}"}
        for agent, port in zip(data["agents"], ports[1:], strict=True)
    ]
    if data.get("multicast"):
        local["multicast"] = f"{LOCAL_GROUP}:{ports[0]}"
    return local


@contextmanager
def _reserved_ports(count: int) -> Iterator[list[int]]:
    """Free UDP ports. A program may bind its own much later, so the TCP port of the same number
    is held meanwhile, as a sign to other launchers."""
    with ExitStack() as held:
        ports = []
        for port in random.sample(_PORTS, len(_PORTS)):
            sign = held.enter_context(socket.socket())
            with socket.socket(type=socket.SOCK_DGRAM) as probe:
                try:
                    sign.bind((LOOPBACK, port))
                    probe.bind((LOOPBACK, port))
                except OSError:
                    sign.close()
                    continue
            ports.append(port)
            if len(ports) == count:
                yield ports
                return
    raise InputError(f"too few ports from {_PORTS.start} to {_PORTS.stop} are free on {LOOPBACK}")


def _explain(config: Config, failures: Mapping[AgentId, int], stopped: Sequence[AgentId]) -> None:
    if not failures:
        return
    ends: dict[str, list[AgentId]] = {}
    for id, code in failures.items():
        ends.setdefault(ending(code), []).append(id)
    causes = [f"{named('agent', ids)} ended with {how}" for how, ids in ends.items()]
    left = len(config.ids) - len(failures)
    if left >= config.quorum:
        log.warning("%s; %s finished", "; ".join(causes), counted(left, "other agent"))
        return
    if config.spec.absent_after is not None:
        causes.append(f"that leaves fewer than the quorum of {config.quorum}")
    if stopped:
        causes.append(f"stopped {named('agent', stopped)}")
    if config.spec.absent_after is None and min(failures.values()) < 0:
        causes.append('to go on without a killed program, set "absent_after" or add --absent-after')
    log.error("%s", "; ".join(causes))


@contextmanager
def _starting(command: Sequence[str]) -> Iterator[None]:
    try:
        yield
    except (OSError, RuntimeError) as error:
        if isinstance(error, OSError) and error.filename == command[0]:
            cure = "give a program that can run, as in `-- python program.py`"
            raise InputError(f"cannot run {shown(command[0])} ({error.strerror}): {cure}") from None
        raise InputError(
            f"the programs could not be started ({error}): check the user's limits, as `ulimit -n`"
        ) from None

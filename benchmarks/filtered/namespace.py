"""A network namespace that holds only loopback, and that takes its processes with it.

It has no name, and lives as long as one process, which reads a pipe from the benchmark. That
process is also the first of a PID namespace. So when the pipe closes, however the benchmark ends,
the kernel kills every process inside and deletes the network with its filter.
"""

import os
import shutil
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import IO

from benchmarks import measures

MTU = 1500
# With one segment to a packet, the filter drops TCP's segments one by one, as a wire would.
LINK_SETTINGS = f"mtu {MTU} gso_max_segs 1"

_PACKAGES = {
    "unshare": "util-linux",
    "nsenter": "util-linux",
    "ip": "iproute2",
    "nft": "nftables",
    "sysctl": "procps",
}
_UNSHARE = ("unshare", "--net", "--pid", "--fork", "--mount-proc")


class Namespace:
    def __init__(self, holder: int) -> None:
        self.processes: list[subprocess.Popen[bytes]] = []
        handles = f"/proc/{holder}/ns"
        self._enter = [
            "nsenter",
            f"--net={handles}/net",
            f"--mount={handles}/mnt",
            f"--pid={handles}/pid_for_children",
        ]

    def start(
        self,
        command: Sequence[object],
        environment: Mapping[str, str] | None = None,
        output: IO[bytes] | int | None = None,
    ) -> subprocess.Popen[bytes]:
        process = subprocess.Popen(
            [*self._enter, *map(str, command)],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
            env=environment,
            process_group=0,  # Ctrl-C is for the benchmark, which then ends the namespace
        )
        self.processes.append(process)
        return process

    def run(self, *command: str, script: str = "") -> str:
        return subprocess.check_output(
            [*self._enter, *command],
            input=script,
            text=True,
            env=measures.environment(),
            timeout=60,
        )

    def ip(self, *commands: str) -> None:
        self.run("ip", "-batch", "-", script="\n".join(commands))

    def sysctl(self, *settings: str) -> None:
        self.run("sysctl", "--write", *settings)


@contextmanager
def created() -> Iterator[Namespace]:
    command, pipe = [*_UNSHARE, "sh", "-c", "echo && exec cat"], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, process_group=0) as holder:
        assert holder.stdin and holder.stdout
        # Until the holder speaks, its handles still lead to the machine's own network.
        if not holder.stdout.readline():
            raise RuntimeError("unshare could not make a namespace")
        namespace = Namespace(holder.pid)
        try:
            namespace.ip(f"link set lo {LINK_SETTINGS} up")
            yield namespace
        finally:
            holder.stdin.close()
            for process in namespace.processes:
                process.communicate()


def obstacle() -> str | None:
    """Why this machine cannot measure behind a packet filter, if it cannot."""
    if os.geteuid() != 0:
        return "a network namespace and its packet filter need root"
    for tool, package in _PACKAGES.items():
        if not shutil.which(tool):
            return f"there is no {tool}: install {package}"
    trial = subprocess.run([*_UNSHARE, "nft", "add table ip trial"], capture_output=True, text=True)
    if trial.returncode:
        return f"this machine allows no packet filter in a namespace: {trial.stderr.strip()}"
    return None

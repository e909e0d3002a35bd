"""A machine within this one, for programs that expect to own theirs.

It has its own cgroups, mounts, processes, host name and network, and no uplink.
"""

import os
import subprocess
import time
from contextlib import contextmanager, suppress
from pathlib import Path

from tests.helpers import PATIENCE
from tests.platforms import supplies

_UNSHARE = "unshare --cgroup --ipc --uts --net --mount-proc --pid --kill-child"
# The first process. It ends when its input closes, and the kernel then ends all the others.
_BOOT = """
mount -t tmpfs -o mode=755 run /run
mount -t tmpfs -o mode=755 cgroups /sys/fs/cgroup
{cgroup_mounts}
mount --make-rshared /
ip link set lo up
echo ready
cat
exit
"""


class Machine:
    def __init__(self, holder, folder):
        (self.first_process,) = children_of(holder)
        self.folder = folder
        self.prefix = ["nsenter", "--all", f"--target={self.first_process}"]
        self.started = []

    def output_of(self, *command, **options):
        return supplies.output_of(*self.prefix, *command, **options)

    def start(self, name, *command, **options):
        """A daemon, whose output goes to a file of this name in the machine's folder."""
        with (self.folder / f"{name}.log").open("a") as log:
            words = [*self.prefix, *map(str, command)]
            daemon = subprocess.Popen(
                words, stdin=subprocess.DEVNULL, stdout=log, stderr=log, **options
            )
        self.started.append(daemon)
        return daemon


def children_of(pid):
    return list(map(int, Path(f"/proc/{pid}/task/{pid}/children").read_text().split()))


@contextmanager
def machine(folder):
    assert os.geteuid() == 0, "this needs root"
    supplies.debian_packages("iproute2", "mount", "util-linux")
    hierarchies = _hierarchies()
    mounts = "\n".join(
        f"mkdir {path}; mount -t {kind} -o {options} cgroup {path}"
        for path, kind, options, _ in hierarchies
    )
    with _child_cgroups([own for *_, own in hierarchies]) as join:
        script = f'{join}; exec {_UNSHARE} sh -ec "$0"'
        command = ["sh", "-ec", script, _BOOT.format(cgroup_mounts=mounts)]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
            assert holder.stdout.readline() == b"ready\n", "this needs the right to make namespaces"
            inner = Machine(holder.pid, folder)
            # What enters later must be in the machine's cgroups too.
            inner.prefix = ["sh", "-ec", f'{join}; exec "$@"', "sh", *inner.prefix]
            yield inner
        for daemon in inner.started:
            daemon.wait(PATIENCE)


def _hierarchies():
    """Each one's mount point, kind and options, and this process's cgroup in it."""
    own = dict(line.split(":", 2)[1:] for line in Path("/proc/self/cgroup").read_text().split())
    found = []
    for line in Path("/proc/mounts").read_text().splitlines():
        _, path, kind, options, *_ = line.split()
        if kind == "cgroup2":
            found.append((path, kind, "rw", Path(path + own[""])))
        elif kind == "cgroup":
            (names,) = [
                key for key in own if key and set(key.split(",")) <= set(options.split(","))
            ]
            options = f"none,{names}" if names.startswith("name=") else names
            found.append((path, kind, options, Path(path + own[names])))
    assert len(found) > 1, "this needs cgroups of version 1"
    return found


@contextmanager
def _child_cgroups(parents):
    """Yields the shell commands that move a shell into them."""
    children = [parent / f"ratio-consensus-{os.urandom(4).hex()}" for parent in parents]
    try:
        for child in children:
            child.mkdir()
            for name in ("cpuset.cpus", "cpuset.mems"):
                if (child / name).exists():
                    (child / name).write_text((child.parent / name).read_text())
        yield "; ".join(f"echo $$ > {child}/cgroup.procs" for child in children)
    finally:
        deadline = time.monotonic() + PATIENCE
        while (left := [c for c in children if c.exists()]) and time.monotonic() < deadline:
            for child in left:
                for path, _, _ in os.walk(child, topdown=False):
                    with suppress(OSError):  # a process is still ending
                        Path(path).rmdir()
            time.sleep(0.1)
        assert not left, f"processes are left in {left}"

"""A Debian host under a real systemd, in a container with no network but loopback."""

import shutil
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path

from tests.helpers import PATIENCE, wait_for
from tests.platforms import supplies
from tests.platforms.machine import children_of, machine

_PACKAGES = "python3,python3-venv,systemd,systemd-sysv,dbus"
_NSPAWN = (
    "systemd-nspawn --boot --private-network --register=no --keep-unit --link-journal=no "
    "--resolv-conf=off --console=passive --machine=host"
)
_VARIABLES = ["PATH=/usr/sbin:/usr/bin", "HOME=/root", "PIP_NO_INDEX=1", "PIP_FIND_LINKS=/wheels"]


class Host:
    """`home` is the folder in which its commands run, as this machine sees it."""

    def __init__(self, inside, root):
        self._inside = inside
        self._root = root
        self.home = root / "root"

    def boot(self):
        self._container = self._inside.start("host", *_NSPAWN.split(), f"--directory={self._root}")
        self._systemd = wait_for(self._find_systemd)
        states = ("running\n", "degraded\n")
        wait_for(lambda: self.attempt("systemctl is-system-running").stdout in states)

    def reboot(self):
        """The container ends, and `/run` and every process with it."""
        self.attempt("systemctl reboot")
        self._container.wait(PATIENCE)
        self.boot()

    def attempt(self, script):
        enter = ["nsenter", "--all", f"--target={self._systemd}", "env", "-i", *_VARIABLES]
        command = [*enter, "sh", "-ec", f"cd; {script}"]
        return subprocess.run(command, capture_output=True, text=True, timeout=2 * PATIENCE)

    def shell(self, script):
        done = self.attempt(script)
        assert done.returncode == 0, f"{script}\n{done.stdout}{done.stderr}"
        return done.stdout

    def _find_systemd(self):
        assert self._container.poll() is None, (self._inside.folder / "host.log").read_text()
        pending = [self._container.pid]
        while pending:
            pid = pending.pop(0)
            with suppress(OSError):  # the process has ended
                if Path(f"/proc/{pid}/comm").read_text() == "systemd\n":
                    return pid
                pending += children_of(pid)
        return None


def _bootstrap(folder):
    include = f"--include={_PACKAGES}"
    supplies.output_of("debootstrap", "--variant=minbase", include, "bookworm", folder)
    shutil.rmtree(folder / "var/cache/apt/archives")


@contextmanager
def host(folder):
    supplies.debian_packages("debootstrap", "systemd-container")
    root = folder / "root"
    supplies.output_of("cp", "--archive", supplies.kept("debian", _bootstrap), root)
    binaries = ["--only-binary=:all:", "--python-version=3.11", f"--dest={root}/wheels"]
    supplies.pip("download", *binaries, "setuptools>=77", *supplies.requirements())
    with machine(folder) as inside:
        booted = Host(inside, root)
        booted.boot()
        yield booted

"""Namespaces for another platform's Python: only loopback, and no process that outlives them."""

import subprocess
from contextlib import contextmanager

from tests.helpers import PATIENCE, ROOT
from tests.platforms import supplies

_UNSHARE = ["unshare", "--map-root-user", "--net", "--mount-proc", "--pid", "--kill-child"]
# The namespaces' first process. It ends when its input closes, which happens even if the tests are
# killed, and the kernel then ends all the others. Until then the shell reaps their orphans.
_FIRST_PROCESS = "ip link set lo up; echo ready; cat; exit"


class Enclosure:
    def __init__(self, holder):
        namespaces = f"/proc/{holder}/ns"
        # Whatever follows these words runs inside, in the project's folder.
        self.prefix = [
            "nsenter",
            f"--user={namespaces}/user",
            f"--mount={namespaces}/mnt",
            f"--net={namespaces}/net",
            f"--pid={namespaces}/pid_for_children",
            f"--wdns={ROOT}",
        ]

    def output_of(self, *command, **options):
        return supplies.output_of(*self.prefix, *command, timeout=PATIENCE, **options)


@contextmanager
def enclosure():
    """New user, mount, network and PID namespaces."""
    supplies.debian_packages("iproute2", "mount", "util-linux")
    command = [*_UNSHARE, "sh", "-ec", _FIRST_PROCESS]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline() == b"ready\n", "this needs the right to make namespaces"
        yield Enclosure(holder.pid)

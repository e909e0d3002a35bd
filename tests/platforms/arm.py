"""CPython for 64-bit ARM Linux, under qemu's emulation of single processes."""

import os
import shutil
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.helpers import PATIENCE
from tests.platforms import pythons, supplies

_BINFMT = "/proc/sys/fs/binfmt_misc"
# The sysroot's glibc is 2.28, so it takes wheels for that and for older ones.
_GLIBC = "2.28"
_TAGS = ["manylinux_2_28_aarch64", "manylinux_2_27_aarch64", "manylinux2014_aarch64"]


def _unpack_qemu(folder):
    """Installing the package would register its handlers for the whole machine."""
    with TemporaryDirectory() as name:
        scratch = Path(name)
        # This machine's lists of packages may be missing or old, so the download has its own.
        apt = ["apt-get", "-o", f"Dir::State::Lists={scratch}", "-o", f"Dir::Cache={scratch}"]
        # A broken third-party source need not stop the download.
        subprocess.run([*apt, "update", "-qq"], check=False, timeout=5 * PATIENCE)
        supplies.output_of(*apt, "download", "qemu-user-static", cwd=scratch)
        (package,) = scratch.glob("*.deb")
        supplies.output_of("dpkg-deb", "--extract", package, scratch / "files")
        folder.mkdir()
        shutil.copy(scratch / "files/usr/bin/qemu-aarch64-static", folder)
        shutil.copy(scratch / "files/usr/lib/binfmt.d/qemu-aarch64.conf", folder)


def _register(inside, qemu):
    """Lets the enclosure run ARM programs, as the launcher does when it starts its agents.

    Since Linux 6.7, each user namespace has a binfmt_misc of its own. Before, the mount fails.
    """
    debians_rule = (qemu / "qemu-aarch64.conf").read_text().strip()
    pattern, _interpreter, _flags = debians_rule.rsplit(":", 2)
    rule = f"{pattern}:{qemu / 'qemu-aarch64-static'}:F"
    inside.output_of("mount", "-t", "binfmt_misc", "binfmt_misc", _BINFMT)
    inside.output_of("tee", f"{_BINFMT}/register", input=rule)


def python(inside, folder):
    """Installs what is missing, and prepares the enclosure."""
    packages = [f"python={pythons.VERSION}", f"sysroot_linux-aarch64={_GLIBC}"]
    home = supplies.conda_packages("arm-python", *packages, platform="linux-aarch64")
    wheels = pythons.wheels("arm", _TAGS, {"sys_platform": "linux", "platform_machine": "aarch64"})
    _register(inside, supplies.kept("arm-qemu", _unpack_qemu))
    variables = {
        "PATH": f"{home / 'bin'}:{os.environ['PATH']}",
        "QEMU_LD_PREFIX": str(home / "aarch64-conda-linux-gnu" / "sysroot"),
    }
    return pythons.Python(inside, [home / "bin" / "python"], folder, variables, [wheels])

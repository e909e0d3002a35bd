"""CPython for 64-bit Windows, under wine."""

import os
import shutil
import subprocess
from pathlib import PureWindowsPath

from tests.helpers import PATIENCE
from tests.platforms import pythons, supplies

# pydantic-core takes its random numbers from this library, which wine 8 lacks. The older function
# has the same arguments.
_BCRYPTPRIMITIVES = """\
LIBRARY bcryptprimitives.dll
EXPORTS
ProcessPrng = advapi32.SystemFunction036
"""
# wine 8 would pose as Windows 7, which this Python does not support.
_BOOT = """\
mkdir "$WINEPREFIX"
wineserver --persistent
wine wineboot
wine winecfg -v win10
"""


class WindowsPython(pythons.Python):
    path_separator = ";"

    def path(self, path):
        return _on_drive_z(path)


def _on_drive_z(path):
    """wine shows this machine's files as that drive."""
    return str(PureWindowsPath("Z:", path))


def _link_missing_library(folder):
    folder.mkdir()
    (folder / "exports.def").write_text(_BCRYPTPRIMITIVES)
    link = ["ld", "-m", "i386pep", "--shared", "--entry", "0", "exports.def"]
    supplies.output_of(*link, "-o", "bcryptprimitives.dll", cwd=folder)


def _boot(inside, folder, variables):
    """Makes a new Windows, whose services last until the enclosure ends.

    They keep the streams of the command that starts them, so those must not be a test's pipes.
    """
    environment = {"PATH": os.environ["PATH"], "HOME": folder, "TMPDIR": folder, **variables}
    log = folder / "boot.log"
    with log.open("w") as stream:
        booted = subprocess.run(
            [*inside.prefix, "sh", "-ec", _BOOT],
            stdin=subprocess.DEVNULL,
            stdout=stream,
            stderr=stream,
            env=environment,
            timeout=2 * PATIENCE,
        )
    assert booted.returncode == 0, log.read_text()


def python(inside, folder):
    """Installs what is missing, and prepares the enclosure."""
    # Only the package wine-binfmt would register a handler for the whole machine.
    supplies.debian_packages("wine", "wine64", "binutils")
    home = supplies.conda_packages("windows-python", f"python={pythons.VERSION}", platform="win-64")
    markers = {"sys_platform": "win32", "platform_machine": "AMD64"}
    wheels = pythons.wheels("windows", ["win_amd64"], markers, also=["colorama"])
    missing = supplies.kept("windows-libraries", _link_missing_library)
    prefix = folder / "prefix"
    variables = {
        "WINEPREFIX": str(prefix),
        "WINEPATH": _on_drive_z(home),
        "WINEDEBUG": "-all",
        # Without these, a new prefix offers to download .NET and a browser.
        "WINEDLLOVERRIDES": "mscoree=;mshtml=",
    }
    _boot(inside, folder, variables)
    shutil.copy(missing / "bcryptprimitives.dll", prefix / "drive_c" / "windows" / "system32")
    # wine's C library lacks functions that NumPy calls. Microsoft's own comes with this Python.
    variables["WINEDLLOVERRIDES"] += ";ucrtbase=native,builtin"
    return WindowsPython(inside, ["wine", home / "python.exe"], folder, variables, [wheels])

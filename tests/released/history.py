"""The released code, from git history."""

import compileall
import os
import shutil
import subprocess
from io import BytesIO
from zipfile import ZipFile

from tests.helpers import ROOT


def unpack_release(release, folder):
    """The variables under which Python runs the release. None where there is no history."""
    if not shutil.which("git"):
        return None
    command = ["git", "-c", f"safe.directory={ROOT}", "archive", "--format=zip", release.commit]
    archive = subprocess.run([*command, "agent", "launcher"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        return None
    ZipFile(BytesIO(archive.stdout)).extractall(folder)
    # Many processes start from it, and they may be told not to keep bytecode themselves.
    compileall.compile_dir(folder, quiet=1)
    return {
        # Today's tree comes second, and supplies only the package `tests`.
        "PYTHONPATH": os.pathsep.join([str(folder), str(ROOT)]),
        # Without this, `python -m agent` would prefer the package in the current folder.
        "PYTHONSAFEPATH": "1",
    }

"""What the Pythons of all platforms share: their wheels, and running the source tree on one."""

import hashlib
import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from packaging.requirements import Requirement

from tests.helpers import PATIENCE, ROOT, strict_json
from tests.platforms import supplies

VERSION = "3.12"
WITNESS = Path(__file__).parent / "witness"


def wheels(name, tags, markers, also=()):
    """A folder with what agents and schedules need, built for the platform with these tags.

    pip would judge a requirement's marker by this machine. So `markers` are applied here, and
    `also` names what the requirements themselves need only on that platform.
    """
    wanted = list(also)
    for requirement in map(Requirement, supplies.requirements("schedule")):
        if requirement.marker is None or requirement.marker.evaluate(markers):
            wanted.append(f"{requirement.name}{requirement.specifier}")

    def install(folder):
        platforms = [f"--platform={tag}" for tag in tags]
        binaries = ["--only-binary=:all:", f"--python-version={VERSION}", *platforms]
        supplies.pip("install", "--no-compile", "--target", folder, *binaries, *wanted)

    # A change to the requirements must not be tested with the old ones.
    digest = hashlib.sha256(" ".join(wanted).encode()).hexdigest()
    return supplies.kept(f"{name}-wheels-{digest[:8]}", install)


class Witnessed(NamedTuple):
    """What a process says about itself: see `witness/sitecustomize.py`."""

    system: str
    machine: str
    source: str


class Python:
    """One platform's Python in an enclosure. It imports the project from the source tree."""

    path_separator = ":"

    def __init__(self, inside, command, folder, variables, libraries=()):
        """`folder` is this Python's own, and takes all that it writes."""
        self.inside = inside
        self._command = [str(word) for word in command]
        self._records = folder / "witnessed"
        self._records.mkdir()
        search_path = [self.path(entry) for entry in (ROOT, WITNESS, *libraries)]
        self._variables = {
            "PATH": os.environ["PATH"],
            "HOME": str(folder),
            "TMPDIR": str(folder),
            "LANG": "C.UTF-8",
            "PYTHONPATH": self.path_separator.join(search_path),
            "WITNESS_FOLDER": self.path(self._records),
            **variables,
        }

    def path(self, path):
        """A path of this machine, as this Python names it."""
        return str(path)

    def start(self, *arguments):
        """All three streams are pipes, since under wine Python does not start on a file."""
        return subprocess.Popen(
            [*self.inside.prefix, *self._command, *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            env=self._variables,
        )

    def run(self, *arguments):
        return output_at_end(self.start(*arguments))

    def witnessed(self):
        """Each process that has run on this Python, by its process id."""
        records = self._records.iterdir()
        return {int(path.name): Witnessed(**strict_json(path.read_text())) for path in records}

    def forget_processes(self):
        for path in self._records.iterdir():
            path.unlink()


def output_at_end(process):
    """Of a process that must succeed, and complain of nothing but agents that start late."""
    output, errors = process.communicate(timeout=2 * PATIENCE)
    complaints = [line for line in errors.splitlines() if ": waiting for agent" not in line]
    assert (process.returncode, complaints) == (0, []), f"{output}{errors}"
    return output


def native_python(inside, folder):
    """The Python that runs the tests."""
    return Python(inside, [sys.executable], folder, {})

"""Today's code and the last release, which comes from git history."""

import compileall
import subprocess
from collections.abc import Sequence
from io import BytesIO
from pathlib import Path
from typing import NamedTuple, TypeVar
from zipfile import ZipFile

from benchmarks import measures
from benchmarks.bench import Bench

T = TypeVar("T")

RELEASE = "0.2.0"
_COMMIT = "da7f6b7"
_PACKAGES = ("agent", "launcher")


class Version(NamedTuple):
    name: str
    folder: Path


TODAY = Version("today", measures.ROOT)


def released(bench: Bench) -> Version | None:
    folder = bench.folder / "released"
    if not folder.exists():
        command = ["git", "archive", "--format=zip", _COMMIT, *_PACKAGES]
        archive = subprocess.run(command, cwd=measures.ROOT, capture_output=True)
        if archive.returncode:
            bench.omissions.append(f"release {RELEASE}: this copy's git history lacks {_COMMIT}")
            return None
        ZipFile(BytesIO(archive.stdout)).extractall(folder)
        for version in (folder, TODAY.folder):
            for package in _PACKAGES:
                compileall.compile_dir(version / package, quiet=1)
    return Version(RELEASE, folder)


def at_hand(bench: Bench) -> list[Version]:
    release = released(bench)
    return [TODAY, release] if release else [TODAY]


def in_turn(rivals: Sequence[T], turn: int) -> list[T]:
    """They take turns to go first, so that a drift in the machine's speed cancels."""
    return list(reversed(rivals) if turn % 2 else rivals)

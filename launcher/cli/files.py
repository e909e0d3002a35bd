"""The files that a command will write. They are checked before any work is done."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import combinations
from os.path import realpath
from pathlib import Path

from agent.errors import InputError
from launcher import extras


def check_distinct(config: Path, **files: Path | None) -> None:
    """Even --force must not let an output replace an input, or another output."""
    named = [(f"--{name}", path) for name, path in files.items() if path]
    for (first, one), (second, other) in combinations([("the config", config), *named], 2):
        if realpath(one) == realpath(other):
            raise InputError(f"{first} and {second} name the same file: give each its own")


def check_figure(path: Path, force: bool) -> None:
    with extras.lab():
        from launcher.figures import plots

    plots.check_figure_path(path, force)


@contextmanager
def source_of(plot: Path | None, source: Path | None, force: bool) -> Iterator[Path | None]:
    """A figure is drawn from a trace or a log. If none was asked for, it is a temporary one."""
    if plot:
        check_figure(plot, force)
    if source or not plot:
        yield source
        return
    from tempfile import TemporaryDirectory

    with TemporaryDirectory() as folder:
        yield Path(folder) / "run"

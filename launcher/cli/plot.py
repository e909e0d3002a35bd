"""`launcher plot`."""

from collections.abc import Iterator
from contextlib import contextmanager
from os.path import isfile
from pathlib import Path
from typing import Annotated

import typer

from agent.config.files import read_text, write_text
from agent.console import options
from agent.errors import InputError
from launcher import extras
from launcher.cli.options import FigureFile

EXAMPLES = ["trace.csv -o trace.png", "run.jsonl -o run.png"]


def command(
    trace: Annotated[
        Path, typer.Argument(metavar="FILE", help="A file written by --trace or --log.")
    ],
    output: FigureFile,
    force: options.Force = False,
) -> None:
    """Draw a trace against the rounds, or a live network's log against time."""
    from launcher.monitor.logs import is_log

    with extras.lab():
        from launcher.figures import plots, traces
        from launcher.figures.log import log_figure

    plots.check_figure_path(output, force)
    if output.resolve() == trace.resolve():
        raise InputError(f"{output}: is the file to be drawn: give the figure another name")
    with _rereadable(trace) as source:
        if is_log(source):
            figure = log_figure(source)
        else:
            series = traces.read_trace(source)
            figure = plots.trace_figure(series, f"{trace.name}: {plots.extent(series)}")
    plots.save(figure, output, force)


@contextmanager
def _rereadable(path: Path) -> Iterator[Path]:
    """The file, or a copy of what a pipe gives. Errors name the original."""
    if isfile(path):  # noqa: PTH113 (Path.is_file raises for a closed folder)
        yield path
        return
    from tempfile import TemporaryDirectory

    text = read_text(path)
    with TemporaryDirectory() as folder:
        copy = Path(folder) / path.name
        write_text(copy, text, force=True)
        try:
            yield copy
        except InputError as error:
            raise InputError(str(error).replace(str(copy), str(path))) from None

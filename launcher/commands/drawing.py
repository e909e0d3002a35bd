"""`draw` and `plot`."""

from collections.abc import Iterator
from contextlib import contextmanager
from os.path import isfile
from pathlib import Path
from typing import Annotated

import typer

from agent.config.files import read_text, write_text
from agent.config.network import load_config
from agent.console import options
from agent.errors import InputError
from launcher import extras
from launcher.commands import ConfigFile, settings
from launcher.commands.files import check_distinct

FigureFile = Annotated[
    Path, typer.Option("--output", "-o", metavar="FILE", help="A .png, .svg or .pdf to write.")
]


def draw(
    context: typer.Context,
    config: ConfigFile,
    output: FigureFile,
    weak: Annotated[
        float, typer.Option(metavar="P", help="Mark the links that lose this share or more.")
    ] = 0.5,
    drop: options.Drop = None,
    timing: options.Timing = None,
    force: options.Force = False,
) -> None:
    """Draw the agents and their links, with the weak links marked."""
    if not 0 < weak <= 1:
        raise InputError(f"--weak must be above 0 and at most 1, as in 0.5 for 50%, not {weak:g}")
    check_distinct(config, output=output)
    network = load_config(config, **settings(context))
    with extras.lab():
        from launcher.study import plots, topology

    plots.check_figure_path(output, force)
    plots.save(topology.network_figure(network, weak), output, force)


def plot(
    trace: Annotated[
        Path, typer.Argument(metavar="FILE", help="A file written by --trace or --log.")
    ],
    output: FigureFile,
    force: options.Force = False,
) -> None:
    """Draw a trace against the rounds, or a live network's log against time."""
    from launcher.live.logs import is_log

    with extras.lab():
        from launcher.live.figure import log_figure
        from launcher.study import plots, traces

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

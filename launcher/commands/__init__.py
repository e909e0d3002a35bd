"""The commands. Each parses options, calls one function and prints.

A module is loaded for its own commands and for the help. Heavy code is imported where it is used,
so that the help and the other options start quickly.
"""

from pathlib import Path
from typing import Annotated, Any

import typer

_SETTINGS = ("drop", "seed", "tolerance", "timeout", "algorithm", "absent_after", "timing")

ConfigFile = Annotated[Path, typer.Argument(metavar="CONFIG", help="The network's config.")]
PlotFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Draw a figure, as .png, .svg or .pdf.")
]
ConfigOutput = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="FILE", help="The config to write. Default: print it."),
]


def settings(context: typer.Context) -> dict[str, Any]:
    """The given options that replace a config's own settings. A command need only declare them."""
    return {key: value for key in _SETTINGS if (value := context.params.get(key)) is not None}

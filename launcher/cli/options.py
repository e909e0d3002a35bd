"""The options that several of the launcher's commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from agent.console.options import delay_of
from agent.errors import InputError
from agent.values import DEFAULT_PERIOD

_SETTINGS = ("drop", "seed", "tolerance", "timeout", "algorithm", "absent_after", "timing", "burst")

ConfigFile = Annotated[Path, typer.Argument(metavar="CONFIG", help="The network's config.")]
PlotFile = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Draw a figure, as .png, .svg or .pdf. Needs the lab extra."),
]
ConfigOutput = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="FILE", help="The config to write. Default: print it."),
]
FigureFile = Annotated[
    Path, typer.Option("--output", "-o", metavar="FILE", help="A .png, .svg or .pdf to write.")
]
Follow = Annotated[bool, typer.Option("--follow", help="Keep running, and show each new result.")]
Duration = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="With --follow: end after this long.")
]
LogFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="With --follow: keep every agent's JSON lines.")
]
Web = Annotated[
    str | None,
    typer.Option(
        metavar="[HOST:]PORT",
        help="Serve a live page and /metrics. Port 0 takes any that is free. Implies --follow, "
        "and needs the web extra.",
    ),
]
Period = Annotated[
    float | None,
    typer.Option(
        metavar="SECONDS",
        help=f"With --follow: the least time for a round or sum. Default: {DEFAULT_PERIOD}.",
    ),
]


def settings(context: typer.Context) -> dict[str, Any]:
    """The given options that replace a config's own settings. A command need only declare them."""
    given = {key: context.params.get(key) for key in _SETTINGS}
    given["delay"] = delay_of(context.params.get("delay"))
    return {key: value for key, value in given.items() if value is not None}


def refuse_other_algorithm(algorithm: str | None) -> None:
    """For a command that runs a user's program."""
    if algorithm not in (None, "tree"):
        raise InputError("--algorithm: collective calls always use the tree: leave it out")


def follows(follow: bool, web: str | None, duration: float | None, **dependent: object) -> bool:
    if follow or web is not None:
        if duration is not None and not duration > 0:
            raise InputError(f"--duration must be above 0 seconds, not {duration:g}")
        return True
    for name, value in {"duration": duration, **dependent}.items():
        if value is not None:
            option = name.replace("_", "-")
            raise InputError(f"--{option} is for a network that keeps running: add --follow")
    return False

"""The options that both commands share."""

import re
from pathlib import Path
from typing import Annotated

import typer

from agent import __version__
from agent.errors import InputError, shown


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"ratio-consensus {__version__}")
        raise typer.Exit


def new_app(help: str, examples: list[str]) -> typer.Typer:
    app = typer.Typer(
        help=help,
        epilog=examples_text(*examples),
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )

    @app.callback()
    def options(
        version: bool = typer.Option(
            False, "--version", help="Print the version.", callback=_print_version, is_eager=True
        ),
    ) -> None:
        pass

    return app


def delay_of(text: str | None) -> int | list[int] | None:
    """`--delay` as a config holds it."""
    if text is None:
        return None
    if not re.fullmatch(r"\s*[0-9]{1,9}\s*(,\s*[0-9]{1,9}\s*)?", text):
        raise InputError(f"--delay takes whole rounds, as in 2 or 0,3, not {shown(text)}")
    ends = list(map(int, text.split(",")))
    return ends if len(ends) == 2 else ends[0]


def examples_text(*lines: str) -> str:
    """The \\b keeps the lines from being filled into a paragraph."""
    return "\b\nExamples:\n" + "\n".join(f"  {line}" for line in lines)


Drop = Annotated[
    float | None, typer.Option(metavar="P", help="Injected loss on links without their own.")
]
Burst = Annotated[
    float | None, typer.Option(metavar="N", help="Lose packets in runs of N rounds on average.")
]
Delay = Annotated[
    str | None,
    typer.Option(metavar="N[,N]", help="Hold each packet for so many rounds, or least,most."),
]
Seed = Annotated[int | None, typer.Option(metavar="N", help="Seed of the injected loss.")]
Tolerance = Annotated[
    float | None, typer.Option(metavar="WIDTH", help="Widest interval accepted as a result.")
]
Timeout = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="Give up after this long without a result.")
]
Algorithm = Annotated[
    str | None, typer.Option(metavar="NAME", help="robust (the paper's), tree or plain.")
]
AbsentAfter = Annotated[
    float | None,
    typer.Option(metavar="SECONDS", help="Go on without links that are silent this long."),
]
Timing = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="fixed (by round_timeout) or adaptive (measured waits)."),
]
Rounds = Annotated[
    int | None, typer.Option(metavar="N", help="Run exactly N rounds, with no early stop.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
TraceFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Write y, z and the ratio of each round as CSV.")
]
Force = Annotated[bool, typer.Option("--force", help="Replace output files that exist.")]
Bind = Annotated[
    str | None,
    typer.Option(metavar="HOST[:PORT]", help="Listen here, as behind NAT or in a container."),
]

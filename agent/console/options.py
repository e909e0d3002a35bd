"""The options that both commands share."""

from pathlib import Path
from typing import Annotated

import typer

from agent import __version__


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


def examples_text(*lines: str) -> str:
    """The \\b keeps the lines from being filled into a paragraph."""
    return "\b\nExamples:\n" + "\n".join(f"  {line}" for line in lines)


Drop = Annotated[
    float | None, typer.Option(metavar="P", help="Injected loss on links without their own.")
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

"""The options that both commands share."""

import re
import shlex
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from agent import __version__
from agent.errors import InputError, shown

# What an option takes, by its placeholder.
_KINDS = {
    "P": "a share, as in 0.3 or 30%",
    "SECONDS": "a number of seconds with no unit, as in 2.5",
}


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"ratio-consensus {__version__}")
        raise typer.Exit


class Command(TyperCommand):
    """A command that names the cure for the slips that the parser would only point at."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, list(args))
        except Exception as error:  # the parser's own class differs between versions of typer
            if hasattr(error, "format_message") and (cure := self._cure(error, args)):
                raise InputError(cure) from None
            raise

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """Some versions of typer would put a Python type after each argument."""
        rows: dict[str, list[tuple[str, str]]] = {"argument": [], "option": []}
        for parameter in self.get_params(ctx):
            if row := parameter.get_help_record(ctx):
                kind = parameter.param_type_name
                rows[kind].append(((kind == "argument" and parameter.metavar) or row[0], row[1]))
        for title, listed in (("Arguments", rows["argument"]), ("Options", rows["option"])):
            if listed:
                with formatter.section(title):
                    formatter.write_dl(listed)

    def _cure(self, error: Any, args: list[str]) -> str | None:
        parameter = getattr(error, "param", None)
        if getattr(error, "option_name", "") == "--config":
            return f"`{self.name}` takes its file without --config: leave that word out"
        if parameter is None:
            return None
        if "--config" in parameter.opts and "--config" not in args:
            for before, word in pairwise(["", *args]):
                if word.endswith(".json") and not word.startswith("-") and before != "--state":
                    return f"the config needs its option: write --config {shlex.quote(word)}"
        kind = _KINDS.get(parameter.metavar)
        return kind and f"{parameter.opts[0]} takes {kind}"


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
    ends = [int(end.strip()) for end in text.split(",")]
    return ends if len(ends) == 2 else ends[0]


def _probability(text: str) -> float:
    """The config's checks come later, and tell its range."""
    digits = text.strip().removesuffix("%")
    try:
        # Moving the point, unlike a division, gives exactly the number that 0.3 gives.
        return float(f"{digits.strip()}e-2" if "%" in text else digits)
    except ValueError:
        raise typer.BadParameter(text) from None


def examples_text(*lines: str) -> str:
    """The \\b keeps the lines from being filled into a paragraph."""
    return "\b\nExamples:\n" + "\n".join(f"  {line}" for line in lines)


Drop = Annotated[
    float | None,
    typer.Option(
        metavar="P",
        parser=_probability,
        help="Injected loss, as 0.3 or 30%, on links without their own.",
    ),
]
Burst = Annotated[
    float | None, typer.Option(metavar="N", help="Lose packets in runs of N rounds on average.")
]
Delay = Annotated[
    str | None,
    typer.Option(metavar="N[,N]", help="Hold each packet for N rounds, or within a range."),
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
ChangesOnly = Annotated[
    bool,
    typer.Option(
        "--changes-only",
        help="With --follow: print no result that repeats the last in its first ten digits.",
    ),
]
TraceFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Write y, z and the ratio of each round as CSV.")
]
Force = Annotated[bool, typer.Option("--force", help="Replace output files that exist.")]
Bind = Annotated[
    str | None,
    typer.Option(metavar="HOST[:PORT]", help="Listen here, as behind NAT or in a container."),
]

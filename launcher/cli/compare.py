"""`launcher compare`."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from agent.config.network import load_config
from agent.console import options
from agent.errors import EXIT_CODES, log
from agent.results.wording import json_line
from launcher.cli.files import check_distinct, check_figure
from launcher.cli.options import ConfigFile, settings
from launcher.cli.output.progress import rounds_progress
from launcher.cli.output.tables import print_table
from launcher.study.comparison import Comparison, compare

EXAMPLES = ["net.json --drop 0.3", "net.json --drop 0.3 --burst 5 -o figure.png"]


def command(
    context: typer.Context,
    config: ConfigFile,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Also draw a .png, .svg or .pdf."),
    ] = None,
    drop: options.Drop = None,
    burst: options.Burst = None,
    delay: options.Delay = None,
    seed: options.Seed = None,
    tolerance: options.Tolerance = None,
    timeout: options.Timeout = None,
    rounds: options.Rounds = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Simulate the plain iteration, the robust one and the tree on the same losses.

    The plain iteration gets as many rounds as the robust one needs.
    """
    network = load_config(config, **settings(context))
    check_distinct(config, output=output)
    if output:
        check_figure(output, force)
    with TemporaryDirectory() as folder:
        with rounds_progress("simulating") as progress:
            found = compare(network, rounds, Path(folder) if output else None, progress)
        if json:
            print(json_line({"runs": found.rows()}))
        else:
            _print_table(found)
        for run in found.runs:
            if run.outcome.status == "timeout":  # nothing dies here, so time is the only cause
                seconds = f"{network.spec.timeout:g} s"
                log.error(
                    "%s: no result after simulating for %s: raise --timeout", run.algorithm, seconds
                )
            elif run.outcome.reason:
                log.error("%s: %s", run.algorithm, run.outcome.reason)
        if output:
            from launcher.figures import plots
            from launcher.figures.comparison import comparison_figure

            plots.save(comparison_figure(found), output, force)
    raise typer.Exit(max(EXIT_CODES[run.outcome.status] for run in found.runs))


def _print_table(found: Comparison) -> None:
    rows = []
    for row in found.rows():
        del row["truth"]
        row["estimate"] = _cell(row["estimate"], ".10g")
        row["worst error"] = _cell(row.pop("worst_error"), ".2g")
        row["rounds"] = str(row.pop("rounds"))
        rows.append(row)
    print_table(rows)
    print()
    for name, truth in found.truth.items():
        print(f"the true {name or found.config.problem.subject} is {truth:.10g}")


def _cell(number: float | None, style: str) -> str:
    return "-" if number is None else format(number, style)

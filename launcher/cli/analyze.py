"""`launcher analyze`."""

from typing import Annotated, Any

import typer

from agent.config.network import load_config
from agent.console import options
from agent.errors import log
from agent.results.wording import json_line
from launcher import extras
from launcher.cli.files import check_figure
from launcher.cli.options import ConfigFile, PlotFile, settings
from launcher.cli.output.progress import runs_progress
from launcher.cli.output.tables import print_table

EXAMPLES = ["net.json", "net.json --drop 0.5 --plot error.png"]
_MOST_ROUNDS_PLOTTED = 200


def command(
    context: typer.Context,
    config: ConfigFile,
    drop: options.Drop = None,
    burst: options.Burst = None,
    delay: options.Delay = None,
    tolerance: options.Tolerance = None,
    algorithm: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="robust (the paper's), or without --rounds and --plot also tree."
        ),
    ] = None,
    absent_after: options.AbsentAfter = None,
    timing: options.Timing = None,
    rounds: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="Also give each agent's moments in round N."),
    ] = None,
    plot: PlotFile = None,
    runs: Annotated[int, typer.Option(metavar="N", help="Simulated runs behind --plot.")] = 100,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Predict the rates and the rounds, and name the links that limit them."""
    with extras.lab():
        from launcher.study import analysis, moments, sampling

    network = load_config(config, **settings(context))
    if rounds or plot:
        moments.require_iteration(network)
    if plot:
        check_figure(plot, force)
    found = analysis.analyze(network)
    facts = found.as_dict() | ({"moments": moments.in_round(network, rounds)} if rounds else {})
    if json:
        print(json_line(facts))
    else:
        _print_analysis(facts)
        if network.spec.drop and not network.spec.self_drop:
            log.info('note: for the paper\'s own model, set "self_drop": its self-links drop too')
    for note in found.notes:
        log.info("note: %s", note)
    if plot:
        from launcher.figures import plots

        span = rounds or min(found.predicted_rounds or _MOST_ROUNDS_PLOTTED, _MOST_ROUNDS_PLOTTED)
        predicted = moments.predicted_square_errors(network, span)
        with runs_progress(runs) as tick:
            simulated = sampling.mean_square_errors(network, span, runs, tick)
        plots.save(plots.error_figure(predicted, simulated, runs), plot, force)


def _print_analysis(facts: dict[str, Any]) -> None:
    for key, label, style in (
        ("mean_rate", "mean rate", ".6f"),
        ("lambda2", "|λ₂(Π)|", ".6f"),
        ("mean_square_rate", "mean-square rate", ".6f"),
        ("log10_threshold", "log₁₀ of Theorem 3's C", ".2f"),
        ("predicted_rounds", "predicted rounds", ","),
        ("tree_rounds", "rounds of a tree sum", ","),
        ("limit_rounds", "the limit for any sum", ","),
    ):
        print(f"{label:24}{'unknown' if facts[key] is None else format(facts[key], style)}")
    for key, title in (("limiting_links", "links that limit the rate"), ("moments", "moments")):
        if facts.get(key):
            print(f"\n{title}:")
            print_table([{name: _cell(x) for name, x in row.items()} for row in facts[key]])


def _cell(value: object) -> str:
    return "-" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)

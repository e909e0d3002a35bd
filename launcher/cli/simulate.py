"""`launcher simulate`."""

from dataclasses import asdict
from functools import partial
from typing import Annotated

import typer

from agent.config.network import Config, load_config
from agent.console import options
from agent.errors import EXIT_CODES, InputError, counted, shown
from agent.results.wording import json_line
from agent.values import AgentId
from launcher import api
from launcher.cli.files import check_distinct
from launcher.cli.options import ConfigFile, PlotFile, settings
from launcher.cli.output.once import run_once
from launcher.cli.output.progress import runs_progress

EXAMPLES = ["net.json --trace trace.csv", "net.json --drop 0.5 --runs 200"]


def command(
    context: typer.Context,
    config: ConfigFile,
    drop: options.Drop = None,
    burst: options.Burst = None,
    delay: options.Delay = None,
    seed: options.Seed = None,
    tolerance: options.Tolerance = None,
    timeout: options.Timeout = None,
    algorithm: options.Algorithm = None,
    absent_after: options.AbsentAfter = None,
    timing: options.Timing = None,
    rounds: options.Rounds = None,
    runs: Annotated[
        int | None, typer.Option(metavar="N", help="Give statistics over N seeds.")
    ] = None,
    kill: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ID[@ROUND]", help="Let an agent die, in round 0 by default. Repeatable."
        ),
    ] = None,
    trace: options.TraceFile = None,
    plot: PlotFile = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Run the same protocol without sockets, to the same result."""
    network = load_config(config, **settings(context))
    check_distinct(config, trace=trace, plot=plot)
    if runs is None:
        simulation = partial(api.simulate, kill=_deaths(network, kill or []))
        raise typer.Exit(run_once(simulation, network, rounds, trace, plot, force, json))
    if trace or plot:
        raise InputError("--trace and --plot show one run: leave out --runs")
    if kill:
        raise InputError("--kill is for one run: leave out --runs")
    from launcher.study.sampling import statistics

    with runs_progress(runs) as tick:
        found = statistics(network, rounds, runs, tick)
    if json:
        print(json_line(asdict(found)))
    else:
        ends = ", ".join(f"{count:,} {status}" for status, count in found.statuses.items())
        print(f"{counted(runs, 'run')}: {ends}")
        print(f"rounds: median {found.median_rounds:g}, 95th percentile {found.p95_rounds}")
        if found.worst_error is not None:
            print(f"worst error: {found.worst_error:.2g}")
    raise typer.Exit(EXIT_CODES[found.status])


def _deaths(config: Config, texts: list[str]) -> dict[AgentId, int]:
    """An id may hold an @ itself."""
    ids, deaths = set(map(str, config.ids)), dict[AgentId, int]()
    for text in texts:
        id, _, round = (text, "", "0") if text in ids or "@" not in text else text.rpartition("@")
        if not (round.isdecimal() and len(round) < 19):
            raise InputError(f"--kill: {shown(round)} is no round: write ID or ID@ROUND")
        if id in deaths:
            raise InputError(f"--kill: agent {id} is named twice: keep one")
        deaths[id] = int(round)
    return deaths

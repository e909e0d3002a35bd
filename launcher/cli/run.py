"""`launcher run`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from agent.config.network import load_config
from agent.console import options
from agent.errors import InputError
from launcher import api
from launcher.cli.files import check_distinct, source_of
from launcher.cli.options import (
    ConfigFile,
    Duration,
    Follow,
    LogFile,
    Period,
    PlotFile,
    Web,
    follows,
    settings,
)
from launcher.cli.output.once import run_once

EXAMPLES = [
    "net.json",
    "net.json --drop 0.9 --json",
    "net.json --rounds 50 --plot run.png",
    "net.json --follow --web 8000",
    "net.json --follow --play scenario.csv --log run.jsonl",
    "net.json --follow --play day.csv --speed 3600 --duration 25 --plot day.png",
]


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
    follow: Follow = False,
    period: Period = None,
    duration: Duration = None,
    play: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Act out a profile, or a table of time, agent, action and value. "
            "The actions are set, kill, stop, start, cut and mend.",
        ),
    ] = None,
    speed: Annotated[
        float | None, typer.Option(metavar="N", help="Play N times faster than the file's clock.")
    ] = None,
    changes_only: options.ChangesOnly = False,
    log: LogFile = None,
    web: Web = None,
    trace: options.TraceFile = None,
    plot: PlotFile = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Run one process for each agent on this machine, and print the result.

    The agents get free loopback ports and a fresh key, so launches can run side by side. No agent
    outlives the launcher.
    """
    network = load_config(config, **settings(context))
    check_distinct(config, play=play, log=log, trace=trace, plot=plot)
    if not follows(
        follow, web, duration, period=period, log=log, changes_only=changes_only or None
    ):
        launch = partial(api.launch, play=play, speed=speed)
        raise typer.Exit(run_once(launch, network, rounds, trace, plot, force, json))
    if rounds is not None:
        raise InputError("a network that follows never stops: use --follow or --rounds")
    if trace:
        raise InputError("--trace is for a run that stops: with --follow, use --log")
    from launcher.cli.output.following import watch

    with source_of(plot, log, force) as log:
        live = api.follow(
            network, period=period, play=play, speed=speed, log=log, web=web, force=force
        )
        code = watch(live, duration, json, changes_only)
        if plot and log and live.has_had_result:
            from launcher.figures import plots
            from launcher.figures.log import log_figure

            plots.save(log_figure(log), plot, force)
    raise typer.Exit(code)

"""`launcher gather`."""

from typing import Annotated

import typer

from agent.config.network import load_config
from agent.console import options
from launcher.cli.files import check_distinct
from launcher.cli.options import ConfigFile, Duration, Follow, LogFile, Web, follows, settings
from launcher.cli.output.progress import rounds_progress
from launcher.cli.output.summary import show_outcome

EXAMPLES = ["net.json", "net.json --bind 0.0.0.0:9100 --json", "net.json --follow --web 8000"]


def command(
    context: typer.Context,
    config: ConfigFile,
    bind: options.Bind = None,
    tolerance: Annotated[
        float | None, typer.Option(metavar="WIDTH", help="The agents' --tolerance, if any.")
    ] = None,
    timeout: options.Timeout = None,
    algorithm: options.Algorithm = None,
    absent_after: options.AbsentAfter = None,
    follow: Follow = False,
    duration: Duration = None,
    changes_only: options.ChangesOnly = False,
    log: LogFile = None,
    web: Web = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Collect and print the results of agents that run elsewhere.

    It listens at the config's collector. The agents never depend on it, so it may start late.
    """
    network = load_config(config, **settings(context))
    check_distinct(config, log=log)
    following = follows(follow, web, duration, log=log, changes_only=changes_only or None)
    from launcher.sources.remote import RemoteSource

    source = RemoteSource(network, bind, following)
    if following:
        from launcher.api import page
        from launcher.cli.output.following import watch
        from launcher.monitor.following import Monitor

        raise typer.Exit(
            watch(Monitor(source, log, force, page(web)), duration, json, changes_only)
        )
    from launcher.monitor.once import Run

    with rounds_progress("waiting for reports") as progress:
        run = Run(source, progress)
        outcome = run.outcome()
    raise typer.Exit(show_outcome(network, outcome, json, run.limits))

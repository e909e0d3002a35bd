"""`gather`."""

from typing import Annotated

import typer

from agent.config.network import load_config
from agent.console import options
from launcher.commands import ConfigFile, settings
from launcher.commands.files import check_distinct
from launcher.commands.following import Duration, Follow, LogFile, Web, follows
from launcher.printing import show_outcome
from launcher.progress import rounds_progress


def gather(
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
    log: LogFile = None,
    web: Web = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Collect and print the results of agents that run elsewhere."""
    network = load_config(config, **settings(context))
    check_distinct(config, log=log)
    if follows(follow, web, duration, log=log):
        from launcher.live.console import watch
        from launcher.live.gathered import GatheredNetwork

        raise typer.Exit(watch(GatheredNetwork(network, bind, log, force, web), duration, json))
    import asyncio

    from launcher.gather import Gatherer

    # Confirmations leave by the listening socket. On Windows, the default loop would stop
    # receiving once one of them met a closed port.
    runner = asyncio.Runner(loop_factory=asyncio.SelectorEventLoop)
    with rounds_progress("waiting for reports") as progress, runner:
        gatherer = Gatherer(network, bind, progress)
        outcome = runner.run(gatherer.run())
    raise typer.Exit(show_outcome(network, outcome, json, gatherer.limits))

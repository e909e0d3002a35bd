"""`launcher draw`."""

from typing import Annotated

import typer

from agent.config.network import load_config
from agent.console import options
from agent.errors import InputError
from launcher import extras
from launcher.cli.files import check_distinct
from launcher.cli.options import ConfigFile, FigureFile, settings

EXAMPLES = ["net.json -o net.png", "net.json --weak 0.2 -o net.svg"]


def command(
    context: typer.Context,
    config: ConfigFile,
    output: FigureFile,
    weak: Annotated[
        float, typer.Option(metavar="P", help="Mark the links that lose this share or more.")
    ] = 0.5,
    drop: options.Drop = None,
    burst: options.Burst = None,
    delay: options.Delay = None,
    timing: options.Timing = None,
    force: options.Force = False,
) -> None:
    """Draw the agents and their links, with the weak links marked."""
    if not 0 < weak <= 1:
        raise InputError(f"--weak must be above 0 and at most 1, as in 0.5 for 50%, not {weak:g}")
    check_distinct(config, output=output)
    network = load_config(config, **settings(context))
    with extras.lab():
        from launcher.figures import plots, topology

    plots.check_figure_path(output, force)
    plots.save(topology.network_figure(network, weak), output, force)

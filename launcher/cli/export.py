"""`launcher export`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from agent.config.network import load_config
from agent.console import options
from agent.errors import InputError, log
from agent.values import check_period
from launcher.cli.options import ConfigFile, Period, settings

EXAMPLES = [
    "compose net.json -o deploy",
    "kubernetes net.json -o deploy",
    "systemd net.json --follow -o units",
]


class Target(StrEnum):
    COMPOSE = "compose"
    KUBERNETES = "kubernetes"
    SYSTEMD = "systemd"


def command(
    context: typer.Context,
    target: Annotated[
        Target, typer.Argument(metavar="TARGET", help="compose, kubernetes or systemd.")
    ],
    config: ConfigFile,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write to.")
    ],
    image: Annotated[
        str | None, typer.Option(metavar="NAME", help="The image's name in the files.")
    ] = None,
    force: options.Force = False,
    follow: Annotated[
        bool, typer.Option("--follow", help="Keep running, restart, and remember the inputs.")
    ] = False,
    period: Period = None,
    web: Annotated[
        int | None,
        typer.Option(metavar="PORT", help="With --follow: the gatherer's page, on loopback."),
    ] = None,
    algorithm: options.Algorithm = None,
    absent_after: options.AbsentAfter = None,
) -> None:
    """Write the files that run a config with one container or service an agent."""
    from launcher.deploy import bundle, compose, kubernetes, systemd

    if not follow and (period is not None or web is not None):
        raise InputError("--period and --web are for agents that keep running: add --follow")
    if period is not None:
        check_period(period, "--period")
    if web is not None and not 1024 <= web <= 65535:
        raise InputError(f"--web must be a port from 1024 to 65535, not {web}")
    if image and target == Target.SYSTEMD:
        raise InputError("systemd runs the installed package, and no image: leave out --image")
    network = load_config(config, **settings(context))
    following = bundle.Following(period, web) if follow else None
    if target == Target.SYSTEMD:
        files, step = systemd.files(network, following), systemd.next_step(network, following)
    else:
        writer = compose if target == Target.COMPOSE else kubernetes
        # An image without some libraries must not be taken for one with them.
        extras = filter(None, [network.problem.extra, "web" if web else ""])
        name = image or "-".join([bundle.IMAGE, *extras])
        files, step = writer.files(network, name, following), writer.next_step(following)
    bundle.write(output, files, force, source=config)
    log.info("wrote the files to %s. %s", output.resolve(), step)

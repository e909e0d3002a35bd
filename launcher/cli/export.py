"""`launcher export`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from agent.config.network import load_config
from agent.console import options
from agent.errors import InputError, log
from agent.values import check_period
from launcher.cli.options import ConfigFile, Period, refuse_other_algorithm, settings

EXAMPLES = [
    "compose net.json -o deploy",
    "kubernetes net.json -o deploy",
    "kubernetes net.json --program train.py -o deploy -- --epochs 3",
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
    arguments: Annotated[
        list[str] | None,
        typer.Argument(metavar="-- ARGUMENTS...", help="With --program: its arguments."),
    ] = None,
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
    storage: Annotated[
        str | None,
        typer.Option(
            metavar="SIZE",
            help="Kubernetes, with --follow: each claim's size. Default: as in the folder's "
            "earlier export, or 1Gi.",
        ),
    ] = None,
    program: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Kubernetes: run this Python program for each agent."),
    ] = None,
    requirements: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="With --program: pip installs these in the image."),
    ] = None,
    algorithm: options.Algorithm = None,
    absent_after: options.AbsentAfter = None,
) -> None:
    """Write the files that run a config with one container or service for each agent.

    The folder gets its own copy of the config. The key is never copied.
    """
    from launcher.deploy import bundle, compose, kubernetes, places, systemd

    if not follow and (period is not None or web is not None):
        raise InputError("--period and --web are for agents that keep running: add --follow")
    if period is not None:
        check_period(period, "--period")
    if web is not None and not 1024 <= web <= 65535:
        raise InputError(f"--web must be a port from 1024 to 65535, not {web}")
    if image and target == Target.SYSTEMD:
        raise InputError("systemd runs the installed package, and no image: leave out --image")
    if storage is not None and not (follow and target == Target.KUBERNETES):
        raise InputError("--storage is for `export kubernetes --follow`: leave it out")
    if program is None and (requirements or arguments):
        raise InputError("--requirements and further arguments are for a program: add --program")
    if program and (follow or target != Target.KUBERNETES):
        raise InputError(
            "only Kubernetes gets files for a --program: use `export kubernetes` without --follow. "
            "Elsewhere, start the program with CONSENSUS_CONFIG and CONSENSUS_ID set"
        )
    if program:
        refuse_other_algorithm(algorithm)
    network = load_config(config, **settings(context))
    following = None
    if follow:
        finders = {Target.COMPOSE: compose, Target.KUBERNETES: kubernetes, Target.SYSTEMD: systemd}
        with bundle.blaming(output):
            if target == Target.KUBERNETES:
                storage = kubernetes.lasting.storage_size(storage, output)
            earlier = places.recall(output, finders[target].config_copy)
        following = bundle.Following(period, web, storage, earlier)
    # An image without some libraries must not be taken for one with them.
    extras = [network.problem.extra, "web" if web else "", "program" if requirements else ""]
    name = image or "-".join([bundle.IMAGE, *filter(None, extras)])
    if program:
        own = kubernetes.jobs.read_program(program, arguments or (), requirements)
        files, step = kubernetes.program_files(network, name, own), kubernetes.next_step(None)
    elif target == Target.SYSTEMD:
        files, step = systemd.files(network, following), systemd.next_step(network, following)
    else:
        writer = compose if target == Target.COMPOSE else kubernetes
        files, step = writer.files(network, name, following), writer.next_step(following)
    bundle.write(output, files, force, source=config)
    log.info("wrote the files to %s. %s", output.resolve(), step)
    if following:
        log.info("export any later config to this folder too, so that agents keep their inputs")

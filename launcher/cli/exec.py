"""`launcher exec`."""

from typing import Annotated

import typer

from agent.config.files import parse_json, read_text
from agent.config.network import load_config
from agent.console import options
from agent.errors import EXIT_CODES, InputError, shown
from launcher.cli.options import ConfigFile, refuse_other_algorithm, settings

EXAMPLES = ["net.json -- python program.py", "net.json --drop 0.3 -- python program.py"]


def command(
    context: typer.Context,
    config: ConfigFile,
    command: Annotated[
        list[str], typer.Argument(metavar="-- COMMAND...", help="The program and its arguments.")
    ],
    drop: options.Drop = None,
    burst: options.Burst = None,
    delay: options.Delay = None,
    seed: options.Seed = None,
    timeout: options.Timeout = None,
    algorithm: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only tree, which calls always use.")
    ] = None,
    absent_after: options.AbsentAfter = None,
    timing: options.Timing = None,
    restart: Annotated[
        int,
        typer.Option(min=0, metavar="N", help="Start a program that fails again, up to N times."),
    ] = 0,
) -> None:
    """Run your own program once for each agent, for use with agent.Collective.

    Each line of output is passed on after its agent's id. If a program fails, the rest are ended,
    unless absent_after lets a quorum go on. The programs get no standard input.
    """
    from launcher.processes.programs.execution import execute
    from launcher.study.cautions import note_real_loss

    refuse_other_algorithm(algorithm)
    # Read once: the file may be a pipe.
    data = parse_json(read_text(config), config)
    if not isinstance(data, dict):
        raise InputError(f"{config}: must be an object in braces, not {shown(data)}")
    try:
        network = load_config(data, **settings(context))
    except InputError as error:
        if not str(error).startswith("config: "):
            raise
        raise InputError(f"{config}{str(error).removeprefix('config')}") from None
    note_real_loss(network)
    if not execute(network, data | settings(context), command, restart):
        raise typer.Exit(EXIT_CODES["failed"])

"""`launcher init`."""

from enum import StrEnum
from typing import Annotated

import typer

from agent.console import options
from agent.errors import InputError, listing
from agent.problems import DEFAULT_PROBLEM, PROBLEMS
from launcher.cli.options import ConfigOutput
from launcher.configs import hosts
from launcher.configs.generate import Kind, generate
from launcher.configs.writing import announce, write_config

EXAMPLES = [
    "ring -n 5 -o net.json",
    "random -n 50 --link-probability 0.5 -o net.json",
    "ring --problem least-cost -o net.json",
    "complete --names base=base.local,rover1,rover2 -o net.json",
]
_USUAL_AGENTS = 5

ProblemName = StrEnum("ProblemName", {name: name for name in PROBLEMS})  # type: ignore[misc]


def command(
    kind: Annotated[Kind, typer.Argument(metavar="KIND", help="ring, grid, complete or random.")],
    agents: Annotated[
        int | None, typer.Option("--agents", "-n", metavar="N", help="How many agents. Default: 5.")
    ] = None,
    names: Annotated[
        str | None,
        typer.Option(
            metavar="ID[=HOST],...",
            help="For real hosts: their ids, and at least one's address, whose port is 9000 by "
            "default. A key file is written beside the config.",
        ),
    ] = None,
    output: ConfigOutput = None,
    drop: options.Drop = None,
    burst: options.Burst = None,
    delay: options.Delay = None,
    timing: options.Timing = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Seed of the values and links.")] = 0,
    link_probability: Annotated[
        float | None,
        typer.Option(metavar="P", help="For random. Default: about six links for each agent."),
    ] = None,
    problem: Annotated[
        ProblemName,
        typer.Option(metavar="NAME", help=f"What the agents work out: {', '.join(PROBLEMS)}."),
    ] = ProblemName[DEFAULT_PROBLEM],
    force: options.Force = False,
) -> None:
    """Write an example network with random inputs, or a network for real hosts."""
    faults = {"drop": drop or None, "burst": burst, "delay": options.delay_of(delay) or None}
    injected = {key: value for key, value in faults.items() if value is not None}
    settings = injected | ({"timing": timing} if timing else {})
    if names is None:
        size = _USUAL_AGENTS if agents is None else agents
        data = generate(kind, size, seed, link_probability, problem.value)
        announce(write_config(data | settings, output, force), output)
        return
    if agents is not None:
        raise InputError("--names says how many agents there are: leave out -n")
    if injected:
        cure = f"leave out {listing([f'--{key}' for key in injected])}"
        raise InputError(f"--names is for real hosts, which need no injected loss: {cure}")
    if output is None:
        raise InputError("--names writes a key beside the config: add -o net.json")
    data = hosts.network_of_hosts(kind, names, seed, link_probability, problem.value)
    config = hosts.write_with_key(data | settings, output, force)
    announce(config, output)
    print(*hosts.instructions(config, output), sep="\n")

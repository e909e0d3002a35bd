"""`launcher init`."""

from typing import Annotated

import typer

from agent.console import options
from launcher.cli.options import ConfigOutput
from launcher.configs.generate import Kind, Problem, generate
from launcher.configs.writing import announce, write_config

EXAMPLES = [
    "ring -n 5 -o net.json",
    "random -n 50 --link-probability 0.5 -o net.json",
    "ring --problem least-cost -o net.json",
]


def command(
    kind: Annotated[Kind, typer.Argument(metavar="KIND", help="ring, grid, complete or random.")],
    agents: Annotated[int, typer.Option("--agents", "-n", metavar="N", help="How many.")] = 5,
    output: ConfigOutput = None,
    drop: options.Drop = None,
    timing: options.Timing = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Seed of the values and links.")] = 0,
    link_probability: Annotated[
        float | None,
        typer.Option(metavar="P", help="For random. Default: about six links an agent."),
    ] = None,
    problem: Annotated[Problem, typer.Option(help="What the agents work out.")] = Problem.AVERAGE,
    force: options.Force = False,
) -> None:
    """Write an example network with random values or generators."""
    data = generate(kind, agents, seed, link_probability, problem)
    data |= {"drop": drop} if drop else {}
    data |= {"timing": timing} if timing else {}
    announce(write_config(data, output, force), output)

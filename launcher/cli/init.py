"""`launcher init`."""

from enum import StrEnum
from typing import Annotated

import typer

from agent.console import options
from agent.problems import DEFAULT_PROBLEM, PROBLEMS
from launcher.cli.options import ConfigOutput
from launcher.configs.generate import Kind, generate
from launcher.configs.writing import announce, write_config

EXAMPLES = [
    "ring -n 5 -o net.json",
    "random -n 50 --link-probability 0.5 -o net.json",
    "ring --problem least-cost -o net.json",
]

ProblemName = StrEnum("ProblemName", {name: name for name in PROBLEMS})  # type: ignore[misc]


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
    problem: Annotated[ProblemName, typer.Option(help="What the agents work out.")] = ProblemName[
        DEFAULT_PROBLEM
    ],
    force: options.Force = False,
) -> None:
    """Write an example network with random values or generators."""
    data = generate(kind, agents, seed, link_probability, problem.value)
    data |= {"drop": drop} if drop else {}
    data |= {"timing": timing} if timing else {}
    announce(write_config(data, output, force), output)

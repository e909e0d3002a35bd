"""Example networks, with loopback addresses and random inputs."""

import random
from enum import StrEnum
from itertools import combinations
from math import ceil, isqrt
from typing import Any

from agent.errors import InputError
from agent.problems import DEFAULT_PROBLEM, PROBLEMS
from agent.protocol.graph.topology import components
from agent.values import MAX_AGENTS
from launcher.configs.writing import MOST_LINKS

_FIRST_PORT = 9001
_USUAL_DEGREE = 5


class Kind(StrEnum):
    RING = "ring"
    GRID = "grid"
    COMPLETE = "complete"
    RANDOM = "random"


def generate(
    kind: Kind,
    agents: int,
    seed: int = 0,
    link_probability: float | None = None,
    problem: str = DEFAULT_PROBLEM,
) -> dict[str, Any]:
    draw, example = random.Random(seed), PROBLEMS[problem].example
    links, two_way = topology(kind, agents, link_probability, draw)
    return {
        **problem_settings(problem),
        **({"two_way": True} if two_way else {}),
        "agents": [
            {"id": i + 1, "address": f"127.0.0.1:{_FIRST_PORT + i}", **example(i, draw)}
            for i in range(agents)
        ],
        "links": [[sender + 1, receiver + 1] for sender, receiver in links],
    }


def problem_settings(problem: str) -> dict[str, Any]:
    horizon = PROBLEMS[problem].example_horizon
    named = {} if problem == DEFAULT_PROBLEM else {"problem": problem}
    return named | ({"horizon": horizon._asdict()} if horizon else {})


def topology(
    kind: Kind,
    agents: int,
    link_probability: float | None = None,
    draw: random.Random | None = None,
) -> tuple[list[tuple[int, int]], bool]:
    """Links between agents that count from 0, and whether they run both ways."""
    if not 1 <= agents <= MAX_AGENTS:
        raise InputError(f"-n must be from 1 to {MAX_AGENTS:,}, not {agents}")
    if link_probability is not None and not (kind == Kind.RANDOM and 0 <= link_probability <= 1):
        raise InputError("--link-probability is for a random network, and runs from 0 to 1")
    chance = min(0.5, _USUAL_DEGREE / agents) if link_probability is None else link_probability
    if agents**2 * {Kind.COMPLETE: 0.5, Kind.RANDOM: chance}.get(kind, 0) > MOST_LINKS:
        raise InputError(f"that makes over {MOST_LINKS:,} links, too many for a config: lower -n")
    if kind == Kind.RING:
        links = _cycle(list(range(agents)))
    elif kind == Kind.COMPLETE:
        links = list(combinations(range(agents), 2))
    elif kind == Kind.GRID:
        width = ceil(agents / isqrt(agents))
        links = [(i, i + 1) for i in range(agents - 1) if (i + 1) % width]
        links += [(i, i + width) for i in range(agents - width)]
    else:
        links = _random_links(agents, chance, draw or random.Random(0))
    return sorted(links), kind in (Kind.GRID, Kind.COMPLETE)


def _cycle(order: list[int]) -> list[tuple[int, int]]:
    return [link for link in zip(order, order[1:] + order[:1], strict=True) if link[0] != link[1]]


def _random_links(agents: int, chance: float, draw: random.Random) -> list[tuple[int, int]]:
    """Each link by chance, and a random cycle too if those do not connect everyone."""
    graph = [[j for j in range(agents) if draw.random() < chance and j != i] for i in range(agents)]
    links = {(sender, receiver) for sender, row in enumerate(graph) for receiver in row}
    if len(components(graph)) > 1:
        links.update(_cycle(draw.sample(range(agents), agents)))
    return list(links)

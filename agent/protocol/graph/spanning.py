"""The in-tree along which subtotals travel: the cheapest paths to a central root."""

from collections.abc import Mapping
from heapq import heappop, heappush
from typing import NamedTuple, TypeAlias

Costs: TypeAlias = Mapping[int, Mapping[int, int]]

_ROOTS_TRIED = 4


class Tree(NamedTuple):
    # The root is its own parent.
    parents: dict[int, int]
    # The dearest way to the root, plus the dearest from it.
    span: int
    # All agents, from the root outward.
    nearest: list[int]


def cheapest_tree(forward: Costs) -> Tree:
    """Of a strongly connected graph. Ties go by index, so every agent finds the same tree.

    The agents farthest from each root that is tried bound every other agent's span from below,
    and the one with the least bound is tried next.
    """
    backward = reversed_costs(forward)
    least_up, least_down = dict.fromkeys(forward, 0), dict.fromkeys(forward, 0)
    trees: dict[int, Tree] = {}
    root = min(forward, key=lambda agent: (-len(forward[agent]) - len(backward[agent]), agent))
    while True:
        up, parents = cheapest_paths(backward, root)
        down, _ = cheapest_paths(forward, root)
        nearest = sorted(forward, key=lambda agent: (up[agent] + down[agent], agent))
        trees[root] = Tree(parents, max(up.values()) + max(down.values()), nearest)
        best = min(trees.values(), key=lambda tree: tree.span)
        if len(trees) == min(_ROOTS_TRIED, len(forward)):
            return best
        for least, graph, far in ((least_up, forward, up), (least_down, backward, down)):
            farthest = max(far, key=far.__getitem__)
            for agent, cost in cheapest_paths(graph, farthest)[0].items():
                least[agent] = max(least[agent], cost)
        bound, root = min((least_up[a] + least_down[a], a) for a in forward if a not in trees)
        if bound >= best.span:
            return best


def reversed_costs(forward: Costs) -> dict[int, dict[int, int]]:
    backward: dict[int, dict[int, int]] = {agent: {} for agent in forward}
    for sender, links in forward.items():
        for receiver, cost in links.items():
            backward[receiver][sender] = cost
    return backward


def cheapest_paths(graph: Costs, start: int) -> tuple[dict[int, int], dict[int, int]]:
    """Dijkstra's search: each agent's cost from `start`, and the agent before it on the way."""
    costs, before, frontier = {start: 0}, {start: start}, [(0, start)]
    while frontier:
        cost, agent = heappop(frontier)
        if cost == costs[agent]:
            for neighbour, step in graph[agent].items():
                if neighbour not in costs or cost + step < costs[neighbour]:
                    costs[neighbour], before[neighbour] = cost + step, agent
                    heappush(frontier, (cost + step, neighbour))
    return costs, before

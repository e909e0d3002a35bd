"""Reachability on a directed graph, given as each agent's out-neighbours."""

from collections.abc import Collection, Iterable, Sequence
from typing import TypeAlias

from agent.protocol.roster import ones

Graph: TypeAlias = Sequence[Collection[int]]


def reverse(graph: Graph) -> list[list[int]]:
    reversed_graph: list[list[int]] = [[] for _ in graph]
    for sender, receivers in enumerate(graph):
        for receiver in receivers:
            reversed_graph[receiver].append(sender)
    return reversed_graph


def explore(graph: Graph, start: int, seen: set[int]) -> list[int]:
    """The unseen agents that `start` reaches, in the order in which a search finishes them."""
    finished = []
    seen.add(start)
    path = [(start, iter(graph[start]))]
    while path:
        for neighbour in path[-1][1]:
            if neighbour not in seen:
                seen.add(neighbour)
                path.append((neighbour, iter(graph[neighbour])))
                break
        else:
            finished.append(path.pop()[0])
    return finished


def components(graph: Graph) -> list[list[int]]:
    """The strongly connected components (Kosaraju), largest first, then by their first agent."""

    def sweep(edges: Graph, starts: Iterable[int]) -> list[list[int]]:
        seen: set[int] = set()
        return [explore(edges, start, seen) for start in starts if start not in seen]

    finished = [agent for tree in sweep(graph, range(len(graph))) for agent in tree]
    found = map(sorted, sweep(reverse(graph), reversed(finished)))
    return sorted(found, key=lambda component: (-len(component), component[0]))


def diameter(graph: Graph) -> int:
    """The most hops between two agents of a strongly connected graph."""
    everyone = (1 << len(graph)) - 1
    reach = [1 << agent for agent in range(len(graph))]
    growing = [agent for agent, known in enumerate(reach) if known != everyone]
    hops = 0
    while growing:
        before = reach.copy()
        for agent in growing:
            for neighbour in graph[agent]:
                reach[agent] |= before[neighbour]
        growing = [agent for agent in growing if reach[agent] != everyone]
        hops += 1
    return hops


def levels(neighbours: list[int], start: int) -> list[int]:
    """The agents that are 0, 1, 2, ... hops from `start`, as bits."""
    found, seen, level = [], 0, 1 << start
    while level:
        found.append(level)
        seen |= level
        reached = 0
        for agent in ones(level):
            reached |= neighbours[agent]
        level = reached & ~seen
    return found

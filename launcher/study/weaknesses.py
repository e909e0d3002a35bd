"""A network's single points of failure: its strong articulation points and strong bridges.

Both show in the dominator trees of the graph and of its reverse, from any one root (Italiano,
Laura and Santaroni).
"""

from typing import NamedTuple

from agent.protocol.graph.topology import Graph, components, reverse


class Critical(NamedTuple):
    """The agents and links without any one of which the rest cannot all reach each other."""

    agents: set[int]
    links: set[tuple[int, int]]


def critical(graph: Graph) -> Critical:
    """For a strongly connected graph, in nearly linear time."""
    backwards = reverse(graph)
    out, back = _bottlenecks(graph, backwards), _bottlenecks(backwards, graph)
    agents = (out.agents | back.agents) - {0}
    without_root = [[], *([j for j in receivers if j] for receivers in graph[1:])]
    if len(components(without_root)) > 2:
        agents.add(0)
    return Critical(agents, out.links | {(i, j) for j, i in back.links})


def _bottlenecks(graph: Graph, backwards: Graph) -> Critical:
    """The agents and links that lie on every path from agent 0 to some other agent."""
    order, dominator = _dominators(graph, backwards)
    # Number the dominator tree so that each subtree is a range.
    size, first, taken = [1] * len(graph), [0] * len(graph), [1] * len(graph)
    for agent in reversed(order[1:]):
        size[dominator[agent]] += size[agent]
    for agent in order[1:]:
        above = dominator[agent]
        first[agent] = first[above] + taken[above]
        taken[above] += size[agent]
    links = set()
    for agent in order[1:]:
        below = range(first[agent], first[agent] + size[agent])
        entries = [sender for sender in backwards[agent] if first[sender] not in below]
        if len(entries) == 1:
            links.add((entries[0], agent))
    return Critical({dominator[agent] for agent in order[1:]}, links)


def _dominators(graph: Graph, backwards: Graph) -> tuple[list[int], dict[int, int]]:
    """The agents in depth-first order, and each one's immediate dominator (semi-NCA)."""
    rank: dict[int, int] = {}
    parent: list[int] = []
    stack = [(0, 0)]
    while stack:
        agent, finder = stack.pop()
        if agent not in rank:
            rank[agent] = len(parent)
            stack += [(other, len(parent)) for other in graph[agent] if other not in rank]
            parent.append(finder)
    order = list(rank)
    # From here on, agents go by their rank.
    semi, least, ancestor = list(range(len(order))), list(range(len(order))), parent.copy()
    for current in range(len(order) - 1, 0, -1):
        for sender in map(rank.__getitem__, backwards[order[current]]):
            path, top = [], sender
            while ancestor[top] > current:
                path.append(top)
                top = ancestor[top]
            for step in reversed(path):
                least[step] = min(least[step], least[ancestor[step]])
                ancestor[step] = ancestor[top]
            semi[current] = min(semi[current], least[sender])
        least[current] = semi[current]
    for current in range(1, len(order)):
        while parent[current] > semi[current]:
            parent[current] = parent[parent[current]]
    return order, {agent: order[above] for agent, above in zip(order, parent, strict=True)}

"""Who keeps a network from being strongly connected."""

from collections.abc import Sequence

from agent.errors import named
from agent.protocol.graph.topology import Graph, components, explore, reverse


def connection_fault(graph: Graph, ids: Sequence[object]) -> str | None:
    """Who keeps the graph from being strongly connected, in words. None if nobody does."""
    main, *others = components(graph)
    if not others:
        return None
    backwards = reverse(graph)
    faults = []
    for edges, onward, alone, cut_off, side in (
        (backwards, graph, "heard by nobody", "not heard by", "from"),
        (graph, backwards, "reached by nobody", "not reached by", "to"),
    ):
        linked = set(explore(edges, main[0], set()))
        lost = [agent for agent in range(len(graph)) if agent not in linked]
        if lost:
            isolated = not any(onward[agent] for agent in lost)
            how = alone if isolated else f"{cut_off} agent {ids[main[0]]}"
            verb, whom = ("is", ids[lost[0]]) if len(lost) == 1 else ("are", "them")
            who = named("agent", [ids[agent] for agent in lost])
            faults.append(f"{who} {verb} {how} (add a link {side} {whom})")
    return f"the network is not strongly connected: {'; '.join(faults)}"

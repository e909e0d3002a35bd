"""Cutting a draft down to a strongly connected network, and saying what went."""

from collections.abc import Collection, Iterable

from agent.config.connection import connection_fault
from agent.errors import counted, named
from agent.protocol.graph.topology import Graph, components
from launcher.importers.draft import Draft

MOST_NAMED = 50
# Below this, one link holds every epoch up for dozens of rounds.
_CRAWLING = 0.05
_SUGGESTIONS = (0.1, 0.05, 0.02, 0.01, 0.005, 0.001)


def remove_agents(draft: Draft, gone: Collection[str]) -> None:
    for id in gone:
        del draft.agents[id]
    kept = draft.agents
    draft.links = {(i, j): q for (i, j), q in draft.links.items() if i in kept and j in kept}


def remove_weak_links(draft: Draft) -> None:
    least = draft.choices.min_delivery
    if least and not draft.measured:
        raise draft.error(
            "--min-delivery needs probabilities, and none were read: leave it out, "
            "or point to them with --numbers and --column"
        )
    dead = sum(q == 0 for q in draft.links.values())
    weak = sum(0 < q < least for q in draft.links.values())
    draft.links = {link: q for link, q in draft.links.items() if q > 0 and q >= least}
    if dead:
        draft.say(f"left out {counted(dead, 'link')} with no delivery at all")
    if weak:
        draft.say(f"left out {counted(weak, 'link')} with a delivery below {least:g}")


def connect(draft: Draft) -> None:
    ids, graph = list(draft.agents), _graph(draft, draft.links)
    if not (fault := connection_fault(graph, ids)):
        return
    largest, second, *_ = components(graph)
    if not draft.choices.largest_component:
        both_ways = _graph(draft, [*draft.links, *(link[::-1] for link in draft.links)])
        listed_once = not draft.measured or not any((j, i) in draft.links for i, j in draft.links)
        cures = [draft.joining] if draft.joining else []
        if listed_once and len(components(both_ways)[0]) > len(largest):
            cures.append("If links run both ways, add --direction both")
        if len(largest) > 1:
            cures.append(f"--largest-component keeps {len(largest):,} of {len(ids):,} agents")
        raise draft.error(". ".join([fault, *cures]))
    if len(largest) == 1:
        cure = "Lower --min-delivery, or if links run both ways, add --direction both"
        raise draft.error(f"no two agents reach each other. {draft.joining or cure}")
    if len(largest) == len(second):
        draft.say("two components are equally large, and the earlier in the file is kept", True)
    kept = set(largest)
    outside = [id for index, id in enumerate(ids) if index not in kept]
    draft.say(f"left out, outside the largest component: {named('agent', outside, MOST_NAMED)}")
    if any(draft.agents[id].keys() - {"value", "weight"} for id in outside):
        gone = [draft.agents[id] for id in outside]
        demand = sum(fields.get("demand", 0) for fields in gone)
        most = sum(unit.get("max", 0) for own in gone for unit in own.get("units", [own]))
        draft.say(f"with them go a demand of {demand:g} and a capacity of {most:g}", True)
    remove_agents(draft, outside)


def warn_of_crawling(draft: Draft) -> None:
    weak = [q for q in draft.links.values() if q < _CRAWLING]
    if not weak:
        return
    cure = "The network needs them to stay connected"
    for least in (suggestion for suggestion in _SUGGESTIONS if suggestion > min(weak)):
        strong = [link for link, q in draft.links.items() if q >= least]
        if len(components(_graph(draft, strong))) == 1:
            cure = f"--min-delivery {least:g} keeps the network connected"
            break
    draft.say(
        f"the run will crawl: delivery is under {_CRAWLING:.0%} on {counted(len(weak), 'link')}, "
        f"and the weakest, at {min(weak):.2g}, sets the pace. {cure}",
        warning=True,
    )


def _graph(draft: Draft, links: Iterable[tuple[str, str]]) -> Graph:
    index = {id: position for position, id in enumerate(draft.agents)}
    graph: list[list[int]] = [[] for _ in index]
    for sender, receiver in links:
        graph[index[sender]].append(index[receiver])
    return graph

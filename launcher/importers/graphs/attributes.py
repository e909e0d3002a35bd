"""What the graph formats have in common: nodes and edges with attributes."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from agent import values
from agent.errors import InputError, counted, named, shown
from launcher.configs.writing import MOST_LINKS
from launcher.importers.draft import Draft
from launcher.tabular.numbers import number


class Edge(NamedTuple):
    source: str
    target: str
    directed: bool
    attributes: Mapping[str, Any]


def check_size(nodes: int, edges: int, directed: bool, draft: Draft) -> None:
    """Before the slow part, from a count of the entries in the file."""
    if nodes > values.MAX_AGENTS:
        raise draft.too_many_agents()
    if edges * (1 if directed else 2) > MOST_LINKS:
        raise draft.too_many_links()


def read_graph(
    nodes: Sequence[tuple[str, Mapping[str, Any]]], edges: Sequence[Edge], draft: Draft
) -> None:
    add_nodes(nodes, draft)
    known = set(draft.agents)
    names = list({str(name): None for edge in edges for name in edge.attributes})

    def cells(attribute: int) -> list[str]:
        return [str(edge.attributes.get(names[attribute], "")) for edge in edges]

    # Of a link's roles, a graph file leaves only this one open.
    columns = draft.naming.columns(
        "links", names, cells, draft.error, "edge attribute", roles=["probability"]
    )
    chosen = draft.choose_number(columns)
    heading = None if chosen is None else names.pop(chosen)
    if names:
        draft.say(f"left out the edges' {named('attribute', [shown(name) for name in names])}")
    percent_signs = False
    for source, target, directed, attributes in edges:
        for end in (source, target):
            if draft.add_agent(end) not in known:
                raise draft.error(f"an edge names {shown(end)}, which is no node: add the node")
        cell = "1" if heading is None else str(attributes.get(heading)).strip()
        if (value := number(cell)) is None:
            raise draft.error(
                f"the edge from {source} to {target} has no number for {shown(heading)}: "
                "add one, or leave all out with --numbers ignore"
            )
        percent_signs |= cell.endswith("%")
        draft.add_link(source, target, value, both=not directed)
    undirected = sum(not edge.directed for edge in edges)
    draft.say(
        f"read {counted(len(nodes), 'node')} and {counted(len(edges), 'edge')}"
        + (f"; the {undirected:,} undirected run both ways" if undirected else "")
    )
    draft.finish(heading, percent_signs)


def add_nodes(nodes: Sequence[tuple[str, Mapping[str, Any]]], draft: Draft) -> None:
    labels = {}
    for id, attributes in nodes:
        if (name := draft.add_agent(id)) in labels:
            raise draft.error(f"two nodes have the id {shown(id)}: give each its own")
        labels[name] = _label(attributes)
    if all(labels.values()) and len(set(labels.values())) == len(labels):
        draft.labels = labels
    elif any(labels.values()):
        draft.say("labels repeat or are missing, so agents are named by their node ids")


def _label(attributes: Mapping[str, Any]) -> str:
    label = next((attributes[k] for k in attributes if str(k).lower() in ("label", "name")), "")
    try:
        return values.label(str(label)) if isinstance(label, str | int) else ""
    except InputError:
        return ""

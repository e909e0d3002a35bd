"""Node-link JSON, as networkx and D3 write it."""

import re
from typing import Any

from agent.config.files import parse_json
from agent.errors import shown
from launcher.importers.draft import Draft
from launcher.importers.graphs.attributes import Edge, check_size, read_graph

_NO_ATTRIBUTES = ("source", "target", "key")


def parse_graph(text: str, draft: Draft) -> Any:
    """Millions of entries take long to parse, so their keys are counted first."""
    edges = text.count('"target":')
    directed = bool(re.search(r'"directed":\s*true', text))
    # Edges have ids too, and so may whatever a node holds.
    check_size((text.count('"id":') - edges) // 100, edges, directed, draft)
    return parse_json(text, draft.path)


def read(text: str, draft: Draft) -> None:
    data = parse_graph(text, draft)
    if isinstance(data, dict) and "agents" in data:
        raise draft.error("is a config already: give it to `launcher run`")
    lists = [key for key in ("links", "edges") if isinstance(data, dict) and key in data]
    if len(lists) != 1 or not all(isinstance(data.get(key), list) for key in ("nodes", *lists)):
        raise draft.error(
            'node-link JSON needs a list "nodes", and one named "links" or "edges": '
            "export the graph so, or as a table of links"
        )
    directed = data.get("directed", False)
    if not isinstance(directed, bool):
        raise draft.error(f'"directed" must be true or false, not {shown(directed)}')
    check_size(len(data["nodes"]), len(data[lists[0]]), directed, draft)

    def name(id: Any) -> str:
        if isinstance(id, list) and not any(isinstance(part, list | dict) for part in id):
            return f"({', '.join(map(str, id))})"  # a tuple, as in networkx's grids
        if id is None or isinstance(id, list | dict):
            raise draft.error(f"an id must be a number or a name, not {shown(id)}")
        return str(id)

    nodes = [node if isinstance(node, dict) else {"id": node} for node in data["nodes"]]
    edges = []
    for position, edge in enumerate(data[lists[0]]):
        if not (isinstance(edge, dict) and "source" in edge and "target" in edge):
            raise draft.error(f'{lists[0]}[{position}] needs a "source" and a "target"')
        attributes = {key: value for key, value in edge.items() if key not in _NO_ATTRIBUTES}
        edges.append(Edge(name(edge["source"]), name(edge["target"]), directed, attributes))
    # Where nodes have no id, edges give their names or their positions.
    by_name = any(not end.isdigit() for edge in edges for end in edge[:2])
    ids = [node.get("id", node.get("name") if by_name else i) for i, node in enumerate(nodes)]
    read_graph(list(zip(map(name, ids), nodes, strict=True)), edges, draft)

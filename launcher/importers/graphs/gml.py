"""GML, through networkx."""

import re

from agent.errors import shown
from launcher import extras
from launcher.importers.draft import Draft
from launcher.importers.graphs.attributes import Edge, check_size, read_graph

GRAPH = re.compile(r'^(?:[^"#\n]|"[^"\n]*"){0,200}?\bgraph\s*\[', re.MULTILINE)


def read(text: str, draft: Draft) -> None:
    nodes, edges = (
        len(re.findall(rf"{word}(?<!\w{word})\s*\[", text)) for word in ("node", "edge")
    )
    check_size(nodes, edges, bool(re.search(r"directed\s+1", text)), draft)
    with extras.lab():
        import networkx

    # Few files declare their parallel edges, and networkx refuses the others.
    text = GRAPH.sub(r"\g<0> multigraph 1 ", text, count=1)
    # It also takes 1e-05 for the number 1 and a key e.
    text = re.sub(r"(?<=\s)([-+]?[0-9]+)([eE][-+]?[0-9]+)(?=[\s\]])", r"\1.0\2", text)
    try:
        graph = networkx.parse_gml(text, label=None)
    except RecursionError:
        raise draft.error("the GML is nested too deeply: check the file") from None
    except (networkx.NetworkXError, ValueError, TypeError, AttributeError, IndexError) as error:
        raise draft.error(f"broken GML ({shown(str(error))}): export the graph again") from None
    read_graph(
        [(str(id), attributes) for id, attributes in graph.nodes(data=True)],
        [Edge(str(u), str(v), graph.is_directed(), own) for u, v, own in graph.edges(data=True)],
        draft,
    )

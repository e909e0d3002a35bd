"""GraphML, streamed through expat, so that no tree is built and no entity is expanded."""

import re
from typing import Any
from xml.parsers import expat

from agent.values import MAX_AGENTS
from launcher.importers.draft import Draft
from launcher.importers.graphs.attributes import Edge, check_size, read_graph

_DEEPEST = 100


class _Reader:
    def __init__(self, draft: Draft) -> None:
        self.nodes: list[tuple[str, dict[str, Any]]] = []
        self.edges: list[Edge] = []
        self.parser = parser = expat.ParserCreate("utf-8", namespace_separator=" ")
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._characters
        parser.EntityDeclHandler = self._entity
        self._draft = draft
        self._names: dict[str, str] = {}
        self._edge_defaults: dict[str, str] = {}
        self._graphs = 0
        # The open elements: tag, XML attributes, and the data of a node or an edge.
        self._open: list[tuple[str, dict[str, str], dict[str, Any]]] = []
        self._text: list[str] = []

    def _refuse(self, message: str) -> Exception:
        return self._draft.error(f"line {self.parser.CurrentLineNumber}: {message}")

    def _entity(self, *declaration: object) -> None:
        raise self._refuse("XML entities are never expanded: remove the DOCTYPE and their uses")

    def _characters(self, text: str) -> None:
        if self._open and self._open[-1][0] in ("data", "default", "NodeLabel"):
            self._text.append(text)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag, data = name.rpartition(" ")[2], dict[str, Any]()
        self._text.clear()
        if len(self._open) > _DEEPEST:
            raise self._refuse("the XML is nested too deeply: check the file")
        if not self._open and tag != "graphml":
            raise self._refuse("this XML is no GraphML: export the graph as GraphML or GML")
        try:
            if tag == "key":
                self._names[attributes["id"]] = attributes.get("attr.name", attributes["id"])
            elif tag == "node":
                self.nodes.append((attributes["id"], data))
            elif tag == "edge":
                graph = next(own for kind, own, _ in reversed(self._open) if kind == "graph")
                usual = "true" if graph.get("edgedefault") == "directed" else "false"
                directed = attributes.get("directed", usual) in ("true", "1")
                data.update(self._edge_defaults)
                self.edges.append(Edge(attributes["source"], attributes["target"], directed, data))
        except (KeyError, StopIteration):
            raise self._refuse(f"this <{tag}> lacks its id, its ends or its <graph>") from None
        self._graphs += tag == "graph" and len(self._open) == 1
        if tag == "hyperedge" or self._graphs > 1:
            raise self._refuse("only one graph, with plain edges, can be read: remove the rest")
        if len(self.nodes) > MAX_AGENTS:
            raise self._draft.too_many_agents()
        self._open.append((tag, attributes, data))

    def _end(self, name: str) -> None:
        tag, attributes, _ = self._open.pop()
        text = "".join(self._text).strip()
        self._text.clear()
        if not text:
            return
        _, parent, data = self._open[-1]
        if tag == "data":
            key = attributes.get("key", "")
            data[self._names.get(key, key)] = text
        elif tag == "default" and parent.get("for", "all") in ("edge", "all") and "id" in parent:
            self._edge_defaults[self._names.get(parent["id"], "")] = text
        elif tag == "NodeLabel" and self.nodes:  # yEd's
            self.nodes[-1][1].setdefault("label", text)


def read(text: str, draft: Draft) -> None:
    live = re.sub(r"(?s)<!--.*?(?:-->|\Z)", "", text)
    directed = bool(re.search(r"""["'](directed|true)["']""", live))
    check_size(live.count("<node "), live.count("<edge "), directed, draft)
    reader = _Reader(draft)
    try:
        reader.parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        raise draft.error(f"broken XML ({error}): export the graph again") from None
    read_graph(reader.nodes, reader.edges, draft)

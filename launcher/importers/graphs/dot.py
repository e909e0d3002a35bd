"""Graphviz DOT, through pydot."""

import re
from collections.abc import Collection, Mapping
from contextlib import redirect_stdout
from dataclasses import dataclass, field
from io import StringIO
from itertools import product
from typing import Any

from agent.errors import counted, shown
from agent.values import MAX_AGENTS
from launcher import extras
from launcher.configs.writing import MOST_LINKS
from launcher.importers.draft import Draft
from launcher.importers.graphs.attributes import Edge, check_size, read_graph

_QUOTED = r'"(?:[^"\\]++|\\.?)*+(?:"|\Z)'
_COMMENT = r"(?://|\#)[^\n]*+|/\*.*?(?:\*/|\Z)"
GRAPH = re.compile(
    rf"(?:\s++|{_COMMENT})*+(?:strict\s+)?(?:di)?graph\b\s*+(?:[\w.]++|{_QUOTED})?"
    rf"(?:\s++|{_COMMENT})*+\{{",
    re.DOTALL | re.IGNORECASE,
)
# Good enough to measure a file. Angle brackets hold HTML, whose tags nest one level deep.
_TOKEN = re.compile(
    rf"{_COMMENT}|({_QUOTED}|<(?:[^<>]++|<[^<>]*+>)*+>|[\w.]++|->|--|\S)", re.DOTALL
)
# A record's fields, several lines, a placeholder or HTML make a label a picture, and no name.
_DRAWN = re.compile(r"[|{<]|\\[nlrNG]")
_KEYWORDS = ("node", "edge", "graph", "digraph", "subgraph", "strict")
# pydot reads a few thousand tokens a second, and a subgraph's twice.
_MOST_TOKENS = 250_000
_MOST_BYTES = 2 << 20
_CONVERT = (
    "convert it with Graphviz's gv2gml, after which a digraph's edges all run from tail to head, "
    "whatever their dir, and invisible edges are links too"
)


def read(text: str, draft: Draft) -> None:
    _measure(text, draft)
    with extras.lab():
        import pydot

    complaint = StringIO()
    try:
        with redirect_stdout(complaint):
            graphs = pydot.graph_from_dot_data(text)
    except (TypeError, ValueError, AttributeError, AssertionError, RecursionError, pydot.Error):
        raise draft.error(f"this DOT cannot be read: {_CONVERT}") from None
    if not graphs:
        line = re.search(r"\(line:(\d+), col:\d+\)\s*\Z", complaint.getvalue())
        raise draft.error(
            f"{f'line {line[1]}: ' if line else ''}this DOT has a mistake, or a form that pydot "
            f'does not read. Write -1 as "-1" and a -> c, d as a -> {{c d}}, or {_CONVERT}'
        )
    # pydot 3.0 does not pass this on.
    strict = next(token[1] for token in _TOKEN.finditer(text) if token[1]).lower() == "strict"
    walk = _Walk(graphs[0].get_type() == "digraph", strict, draft)
    walk.graph(graphs[0].obj_dict, _Scope(), {})
    for attributes in walk.nodes.values():
        if _DRAWN.search(attributes.get("label", "")):
            del attributes["label"]
    read_graph(list(walk.nodes.items()), walk.visible_edges(), draft)


def _measure(text: str, draft: Draft) -> None:
    """Refuse at once what pydot would take minutes over, or would pass over in silence."""
    if len(text) > _MOST_BYTES:
        raise draft.error(f"DOT files may have up to 2 MiB: {_CONVERT}")
    tokens = [token for token in _TOKEN.findall(text) if token] + [";"]
    if len(tokens) > _MOST_TOKENS:
        raise draft.error(f"the DOT is too long: {_CONVERT}")
    names: set[str] = set()
    # For each open brace: the mentions of nodes before it, and how many nodes lead to it.
    groups: list[tuple[int, int]] = []
    work = mentions = links = tails = latest = 0
    in_list = ended = False
    for before, token, after in zip(["", *tokens], tokens, tokens[1:], strict=False):
        if ended and token != ";":
            raise draft.error("only one graph can be read: remove what follows it")
        if (work := work + 2 ** max(len(groups) - 1, 0)) > _MOST_TOKENS:
            raise draft.error(f"the DOT is too long or nested too deeply: {_CONVERT}")
        if in_list or token == "[":
            in_list = token != "]"
        elif token in ("->", "--"):
            tails = latest
        elif token == "{":
            groups.append((mentions, tails))
            tails = 0
        elif token == "}" and groups:
            start, leading = groups.pop()
            latest, ended = min(mentions - start, len(names)), not groups
            links += leading * latest
        elif groups and after != "=" and _names_a_node(before, token):
            names.add(_text(token))
            mentions, tails, latest = mentions + 1, 0, 1
    check_size(len(names), links, "->" in tokens, draft)
    _refuse_growing_ends(tokens, draft)


def _refuse_growing_ends(tokens: list[str], draft: Draft) -> None:
    """Graphviz joins a subgraph as it stands at the end of a chain, which pydot does not mark."""
    # For each open brace: the subgraphs of the chain of edges that is being read there.
    chains: list[set[str]] = [set()]
    for before, token, after in zip(["", *tokens], tokens, tokens[1:], strict=False):
        opens = token.lower() == "subgraph"
        if token == "{":
            chains.append(set())
        elif token == "}" and len(chains) > 1:
            chains.pop()
        elif token == ";" or (
            before not in ("->", "--") and (opens or _names_a_node(before, token))
        ):
            chains[-1].clear()
        if opens and after != "{":
            if (name := _text(after)) in chains[-1]:
                raise draft.error(
                    f"one chain of edges opens the subgraph {shown(name)} twice: "
                    "list its nodes once, before the chain, and use a statement for each edge"
                )
            chains[-1].add(name)


def _names_a_node(before: str, token: str) -> bool:
    word = token[0] in '"_' or token[0].isalnum()
    return (
        word
        and token.lower() not in _KEYWORDS
        and before.lower() not in ("=", ":", "-", "+", "subgraph")
    )


@dataclass
class _Scope:
    """A graph or subgraph. A name used again in the same parent reopens it."""

    defaults: dict[str, str] = field(default_factory=dict)  # for edges, without the inherited
    members: dict[str, None] = field(default_factory=dict)
    children: dict[str, "_Scope"] = field(default_factory=dict)

    def child(self, name: str) -> "_Scope":
        return self.children.setdefault(_text(name), _Scope()) if name else _Scope()


class _Walk:
    def __init__(self, directed: bool, strict: bool, draft: Draft) -> None:
        self.nodes: dict[str, dict[str, Any]] = {}
        self._directed = directed
        self._strict = strict
        self._draft = draft
        self._mentions = 0
        # Tail, head and attributes, by what makes two mentions the same edge.
        self._edges: dict[object, tuple[str, str, dict[str, str]]] = {}

    def graph(self, graph: Mapping[str, Any], scope: _Scope, inherited: dict[str, str]) -> None:
        """Reads the statements in their order."""
        statements = [
            (kind, statement)
            for kind in ("nodes", "edges", "subgraphs")
            for group in graph[kind].values()
            for statement in group
        ]
        last_head: object = None
        heads: Collection[str] = ()
        for kind, statement in sorted(statements, key=lambda entry: entry[1]["sequence"]):
            own = {_text(key): _text(value) for key, value in statement["attributes"].items()}
            defaults = inherited | scope.defaults
            if kind == "subgraphs":
                self._end(statement, scope, defaults)
            elif kind == "edges":
                # pydot splits a -> {...} -> b in two, and the subgraph must be read only once.
                tail, head = statement["points"]
                tails = heads if tail == last_head else self._end(tail, scope, defaults)
                heads, last_head = self._end(head, scope, defaults), head
                self._connect(tails, heads, defaults, own)
            elif statement["name"].lower() == "edge":
                scope.defaults |= {key: value for key, value in own.items() if key != "key"}
            elif statement["name"].lower() not in _KEYWORDS:
                (name,) = self._end(statement["name"], scope, defaults)
                self.nodes[name].update(own)

    def visible_edges(self) -> list[Edge]:
        """Only after the walk, since a later statement may hide an edge or turn it."""
        edges = []
        for tail, head, attributes in self._edges.values():
            if "invis" in attributes.get("style", ""):
                continue
            arrows = attributes.get("dir") or ("forward" if self._directed else "none")
            if arrows not in ("forward", "back", "both", "none"):
                raise self._draft.error(
                    f"dir must be forward, back, both or none, not {shown(arrows)}"
                )
            ends = (head, tail) if arrows == "back" else (tail, head)
            rest = {key: value for key, value in attributes.items() if key != "dir"}
            edges.append(Edge(*ends, arrows in ("forward", "back"), rest))
        if sum(2 - edge.directed for edge in edges) > MOST_LINKS:
            raise self._draft.too_many_links()
        if invisible := len(self._edges) - len(edges):
            self._draft.say(f"left out {counted(invisible, 'invisible edge')}")
        return edges

    def _end(
        self, point: str | Mapping[str, Any], scope: _Scope, defaults: dict[str, str]
    ) -> Collection[str]:
        """The nodes that a name or a subgraph stands for."""
        if isinstance(point, str):
            without_port = re.match(rf"{_QUOTED}|<.*>|[^:]*", point, re.DOTALL)
            name = _text(without_port[0] if without_port else point)
            self.nodes.setdefault(name, {})
            if len(self.nodes) > MAX_AGENTS:
                raise self._draft.too_many_agents()
            members: dict[str, None] = {name: None}
        else:
            inner = scope.child(point["name"])
            self.graph(point, inner, defaults)
            members = inner.members
        scope.members |= members
        return members

    def _connect(
        self,
        tails: Collection[str],
        heads: Collection[str],
        defaults: dict[str, str],
        own: dict[str, str],
    ) -> None:
        self._mentions += len(tails) * len(heads)
        if self._mentions > MOST_LINKS:
            raise self._draft.too_many_links()
        key, attributes = own.get("key"), defaults | own
        for tail, head in product(tails, heads):
            ends = (tail, head) if self._directed or tail < head else (head, tail)
            same = ends if self._strict else len(self._edges) if key is None else (ends, key)
            if (known := self._edges.get(same)) is None:
                self._edges[same] = tail, head, attributes
            # Defaults are for new edges, and a strict graph drops an edge with another key.
            elif key in (None, known[2].get("key")):
                self._edges[same] = known[0], known[1], known[2] | own


def _text(value: object) -> str:
    text = str(value)
    return text[1:-1].replace('\\"', '"') if text[:1] + text[-1:] in ('""', "<>") else text

"""Meshviewer maps, as Freifunk communities publish them."""

from typing import Any

from agent.errors import counted, named, shown
from launcher.importers.choices import Direction, Meaning
from launcher.importers.draft import Draft
from launcher.importers.graphs.attributes import add_nodes, check_size
from launcher.importers.graphs.node_link import parse_graph
from launcher.tabular.numbers import number


def read(text: str, draft: Draft) -> None:
    data = parse_graph(text, draft)
    nodes, links = (_objects(data, key, draft) for key in ("nodes", "links"))
    online = [node for node in nodes if node.get("is_online", True)]
    check_size(len(online), len(links), False, draft)
    add_nodes(
        [(_id(node, draft), {"name": node.get("hostname", node.get("name"))}) for node in online],
        draft,
    )
    if offline := [_id(node, draft) for node in nodes if not node.get("is_online", True)]:
        draft.say(f"left out as offline: {named('node', [shown(id) for id in offline])}")
    best: dict[tuple[str, str], float] = {}
    loose = unmeasured = 0
    for position, link in enumerate(links):
        if "source" not in link or "target" not in link:
            raise draft.error(f'links[{position}] needs a "source" and a "target"')
        ends = str(link["source"]).strip(), str(link["target"]).strip()
        if not all(end in draft.agents for end in ends):
            loose += 1
            continue
        # Each end reports the transmit quality: how well its own packets reach the other.
        # Under B.A.T.M.A.N. IV that is an estimate, which is lowered where the way back is weak.
        for key, direction in (("source_tq", ends), ("target_tq", ends[::-1])):
            quality = link.get(key)
            if quality is None or draft.choices.numbers == Meaning.IGNORE:
                unmeasured += quality is None
                quality = 1
            share = number(str(quality))
            if share is None or not 0 <= share <= 1:
                raise draft.error(
                    f"links[{position}].{key} must be from 0 to 1, not {shown(quality)}: "
                    "correct it, or add --numbers ignore"
                )
            best[direction] = max(share, best.get(direction, 0))
    for (sender, receiver), quality in best.items():
        draft.add_link(sender, receiver, quality)
    if silent := sum(quality == 0 for quality in best.values()):
        draft.say(
            f"took a quality of 0 on {counted(silent, 'one-way link')} as no delivery, though it "
            "can also mean that this end did not report: --numbers ignore keeps every link, "
            "without loss",
            warning=True,
        )
        draft.joining = "If a quality of 0 means that an end did not report, add --numbers ignore"
    if loose:
        draft.say(f"left out {counted(loose, 'link')} to nodes that are offline or not listed")
    if unmeasured:
        draft.say(
            f"assumed that {counted(unmeasured, 'one-way link')} without a quality lose nothing"
        )
    if 2 * (len(links) - loose) > len(best):
        draft.say("of several links between two nodes, the best counts")
    if draft.choices.direction == Direction.BOTH:
        draft.say("--direction both gives both directions their mean quality")
    if draft.choices.numbers != Meaning.IGNORE:
        draft.say(
            "took each quality as a delivery rate. Under B.A.T.M.A.N. V it stands for throughput: "
            "add --numbers ignore"
        )
    draft.finish("delivery (source_tq and target_tq)")


def _objects(data: object, key: str, draft: Draft) -> list[dict[str, Any]]:
    found = data.get(key) if isinstance(data, dict) else None
    if not isinstance(found, list) or not all(isinstance(entry, dict) for entry in found):
        raise draft.error(f'a meshviewer map needs a list of objects "{key}": use meshviewer.json')
    return found


def _id(node: dict[str, Any], draft: Draft) -> str:
    id = node.get("node_id", node.get("id"))
    if not isinstance(id, str | int):
        raise draft.error(f'a node\'s "node_id" must be a name, not {shown(id)}')
    return str(id)

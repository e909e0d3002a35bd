"""From a file and the user's choices to the content of a config."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from agent.config.files import MAX_BYTES, read_text
from agent.errors import InputError, counted, shown
from agent.values import LARGEST, AgentId
from launcher.configs.generate import Kind, topology
from launcher.importers import pruning
from launcher.importers.choices import Choices, Format
from launcher.importers.draft import MOST_LINES, Draft
from launcher.importers.graphs import (
    arrays,
    dot,
    gml,
    graphml,
    links,
    matrix,
    meshviewer,
    node_link,
    positions,
)
from launcher.importers.ids import match_ids, whole_numbers
from launcher.importers.naming import Naming
from launcher.importers.power import matpower
from launcher.importers.power.generators import Generators, is_generators
from launcher.importers.readings import Readings
from launcher.importers.recognition import marked_format
from launcher.tabular.delimited import unfenced
from launcher.tabular.headings import find_ends
from launcher.tabular.table import Table

_TEXT_READERS = {
    Format.K7: links.read_k7,
    Format.GRAPHML: graphml.read,
    Format.GML: gml.read,
    Format.NODE_LINK: node_link.read,
    Format.DOT: dot.read,
    Format.MESHVIEWER: meshviewer.read,
    Format.MATPOWER: matpower.read,
}
_TABLES = {
    Format.LINKS: "a table of links",
    Format.MATRIX: "an adjacency matrix",
    Format.POSITIONS: "a table of positions",
    Format.GENERATORS: "a table of generators",
}
# Options that only some formats have a use for.
_ONLY_FOR = {
    "ends": (_TABLES[Format.LINKS], Format.LINKS, Format.K7),
    "range": (_TABLES[Format.POSITIONS], Format.POSITIONS),
    "links": (_TABLES[Format.GENERATORS], Format.GENERATORS),
    "demand": (_TABLES[Format.GENERATORS], Format.GENERATORS),
    "cost_columns": (_TABLES[Format.GENERATORS], Format.GENERATORS),
    "costs": ("a MATPOWER case or a table of generators", Format.MATPOWER, Format.GENERATORS),
}
# Real topologies are wide and need thousands of rounds, which can outlast the default timeout.
_MANY_AGENTS = 100
_LONG_TIMEOUT = 1200


def convert(path: Path, choices: Choices) -> tuple[dict[str, Any], list[str]]:
    """The config, and all that was said on the way."""
    _check(choices)
    naming = Naming(choices)
    choices = replace(choices, costs=choices.costs or naming.names_a_cost())
    draft = Draft(path, choices, naming)
    readings = Readings(choices.values, draft) if choices.values else None
    if generators := _read(draft):
        draft = _network_for(generators, draft)
        generators.attach(draft)
    naming.refuse_unused()
    draft.say(
        f"found {counted(len(draft.agents), 'agent')} and {counted(len(draft.links), 'link')}"
    )
    if readings and draft.settings:
        raise InputError(f"{path}: is a dispatch, which has its own inputs: leave out --values")
    pruning.remove_weak_links(draft)
    if readings:
        readings.attach()
    else:
        match_ids({}, draft)
    pruning.connect(draft)
    pruning.warn_of_crawling(draft)
    if draft.measured and any(delivery < 1 for delivery in draft.links.values()):
        draft.say(
            'wrote each link\'s loss as its "drop", which the agents act out. On the real network, '
            'add "drop_at": "network", or they lose packets on top of its own losses'
        )
    if len(draft.agents) > _MANY_AGENTS:
        draft.settings["timeout"] = _LONG_TIMEOUT
        draft.say(f'set "timeout" to {_LONG_TIMEOUT} s, since a network this large can run long')
    return _config(draft), draft.notes


def _check(choices: Choices) -> None:
    if not 0 <= choices.min_delivery <= 1:
        raise InputError("--min-delivery must be from 0 to 1: write 10% as 0.1")
    if choices.range is not None and not 0 < choices.range <= LARGEST:
        raise InputError("--range must be above 0, and up to 1e18")
    if choices.demand is not None and not abs(choices.demand) <= LARGEST:
        raise InputError("--demand must be a number up to 1e18")
    if choices.relays and not choices.values:
        raise InputError("--relays keeps the agents that --values leaves without one: add --values")


def _read(draft: Draft) -> Generators | None:
    """Fills the draft, unless the file has generators and no network."""
    text = unfenced(read_text(draft.path, draft.choices.encoding))
    format = draft.choices.format or marked_format(text, draft)
    if format in _TEXT_READERS:
        if format in (Format.K7, Format.MATPOWER) and text.count("\n") > MOST_LINES:
            raise draft.too_many_lines()
        _announce(format, draft)
        _TEXT_READERS[format](text, draft)
    elif text.count("\n") > MOST_LINES:
        raise draft.too_many_lines()
    elif format in (None, Format.LINKS) and links.GAINS.search(text[:100_000]):
        _announce(Format.LINKS, draft)
        links.read_gains(text, draft)
    else:
        table = Table(arrays.as_rows(text, draft), draft.path, draft.choices.header)
        format = format or _kind_of_table(table, draft)
        _announce(format, draft)
        if format == Format.MATRIX:
            matrix.read(table, draft)
        else:
            for note in table.left_out:
                draft.say(note)
            if format == Format.GENERATORS:
                return Generators(table, draft)
            (positions if format == Format.POSITIONS else links).read(table, draft)
    if not draft.agents:
        raise draft.error("holds no agents: check the file, or name its format with --format")
    draft.rename(whole_numbers(draft.agents))
    return None


def _kind_of_table(table: Table, draft: Draft) -> Format:
    choices, asks_for = draft.choices, draft.naming.asks_for
    for_generators = choices.costs or choices.links is not None or choices.demand is not None
    has_ends = find_ends(table.header or [])
    if is_generators(table) and (for_generators or not asks_for("links")):
        return Format.GENERATORS
    # Beside --links, the names of a link's ends are for that file.
    if choices.links is not None and (asks_for("generators") or not has_ends):
        return Format.GENERATORS
    if asks_for("links") or (has_ends and (for_generators or choices.range)):
        return Format.LINKS
    if for_generators or (asks_for("generators") and not has_ends):
        return Format.GENERATORS
    if choices.range is not None or asks_for("positions") or positions.is_positions(table):
        return Format.POSITIONS
    return Format.MATRIX if matrix.is_matrix(table, draft) else Format.LINKS


def _announce(format: Format, draft: Draft) -> None:
    kind = _TABLES.get(format, format)
    if format != Format.GENERATORS:
        draft.naming.refuse_unused(only="generators")
    for option, (purpose, *formats) in _ONLY_FOR.items():
        # Beside generators, the options of a topology are for the file that --links names.
        passed_on = format == Format.GENERATORS and draft.choices.links not in list(Kind)
        value = getattr(draft.choices, option)
        if value is not None and value is not False and format not in formats and not passed_on:
            raise draft.error(
                f"is read as {kind}, and --{option.replace('_', '-')} is for {purpose}: "
                "leave it out"
            )
    draft.say(f"{draft.path}: read as {kind}")


def _network_for(generators: Generators, draft: Draft) -> Draft:
    """The topology that `--links` names."""
    choices = draft.choices
    if choices.links in list(Kind):
        names = list(dict.fromkeys(map(draft.add_agent, generators.names())))
        pairs, two_way = topology(Kind(choices.links), len(names))
        for sender, receiver in pairs:
            draft.add_link(names[sender], names[receiver], both=two_way)
        draft.finish()
        return draft
    path = Path(choices.links or "")
    if re.fullmatch(r"[a-z]{0,20}", choices.links or "") and not path.is_file():
        raise InputError(f"--links: {shown(choices.links)} is no file, nor {', '.join(Kind)}")
    for_links = replace(
        choices, format=None, header=None, costs=False, links=None, demand=None, cost_columns=None
    )
    network = Draft(path, for_links, draft.naming)
    network.notes = draft.notes
    if _read(network) or network.settings:
        raise network.error("has generators of its own: give --links a file of links")
    network.choices = choices
    return network


def _config(draft: Draft) -> dict[str, Any]:
    ids: dict[str, AgentId] = {
        id: int(id) if re.fullmatch(r"0|-?[1-9][0-9]{0,14}", id) else id for id in draft.agents
    }
    if all(isinstance(id, int) for id in ids.values()):
        ids = dict(sorted(ids.items(), key=lambda item: item[1]))
    place = {id: position for position, id in enumerate(ids)}
    two_way = all(draft.links.get((j, i)) == q for (i, j), q in draft.links.items())
    listed = [(i, j) for i, j in draft.links if not two_way or place[i] < place[j]]

    def entry(sender: str, receiver: str) -> object:
        drop = round(1 - draft.links[sender, receiver], 12)
        ends = [ids[sender], ids[receiver]]
        return {"from": ends[0], "to": ends[1], "drop": drop} if draft.measured else ends

    # Each link takes at least its ids, quotes aside, and this much around them.
    around = len('    {"from": , "to": , "drop": 0},\n' if draft.measured else "    [, ],\n")
    if sum(len(i) + len(j) for i, j in listed) + around * len(listed) > MAX_BYTES:
        raise draft.error("the config would exceed the limit of 64 MiB: use fewer links")
    if (demand := draft.choices.demand) is not None:
        # With every agent a contact, the demand stands whichever of them is absent.
        plain = demand if demand % 1 else int(demand)
        draft.settings["leader"] = {"demand": plain, "contacts": list(ids.values())}
        local = any("demand" in fields for fields in draft.agents.values())
        beside = ", beside their own demand" if local else ""
        draft.say(f"a leader asks all agents for {plain}{beside}")
    return {
        **draft.settings,
        **({"two_way": True} if two_way else {}),
        "agents": [{"id": id, **draft.agents[name]} for name, id in ids.items()],
        "links": [
            entry(*link) for link in sorted(listed, key=lambda x: (place[x[0]], place[x[1]]))
        ],
    }

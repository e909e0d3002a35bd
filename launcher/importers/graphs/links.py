"""Link tables: a row a link, as in CSV exports, SNAP lists, K7 traces and TOSSIM's gains."""

import re
from dataclasses import replace
from itertools import chain

from agent.errors import counted, named, shown
from agent.values import MAX_AGENTS
from launcher.configs.writing import MOST_LINKS
from launcher.importers.choices import Direction, Meaning
from launcher.importers.draft import Draft
from launcher.importers.graphs.ends import choose_ends
from launcher.importers.vocabulary import STATUS
from launcher.tabular.headings import (
    is_electrical,
    is_off,
    kind_of,
    kind_on_power_line,
)
from launcher.tabular.numbers import number
from launcher.tabular.roles import Columns, Name
from launcher.tabular.table import Table

GAINS = re.compile(
    r"^[ \t]*gain([ \t,;]+[0-9]+){2}[ \t,;]+[-−]?[0-9]", re.MULTILINE | re.IGNORECASE
)

# More incomplete rows than this share point to a misreading.
_MOST_SKIPPED = 0.05
_ARROWS = {
    **dict.fromkeys(["->", "-->", "=>", "→"], "--ends 1,3"),
    **dict.fromkeys(["<->", "--"], "--ends 1,3 --direction both"),
    "<-": "--ends 3,1",
}
# For what a quick count cannot tell from data, such as a repeated header.
_LEEWAY = 2
_NOISE = re.compile(r"^[ \t]*noise\b.*", re.MULTILINE | re.IGNORECASE)


def read_k7(text: str, draft: Draft) -> None:
    """A line of JSON, then a link table with many rows a link."""
    draft.say(
        "a link's rows are averaged: a channel without a row does not count against it, "
        "so its delivery can be too high"
    )
    read(Table(re.sub(r'\A\s*"?\{.*', "", text), draft.path), draft, summaries=True)


def read_gains(text: str, draft: Draft) -> None:
    """Rows of "gain", two motes and decibels, and rows of "noise" for each mote."""
    text, noise = _NOISE.subn("", text)
    choices = draft.choices
    draft.choices = replace(choices, numbers=choices.numbers or Meaning.IGNORE)
    if not draft.naming.asks_for("links"):
        draft.naming.add(Name("from", "2"), Name("to", "3"))
    draft.say(
        f"left out {counted(noise, 'noise row')} and the gains, which are no probabilities: "
        "every link counts as perfect, however weak it is",
        warning=True,
    )
    read(Table(text, draft.path, choices.header), draft)


def read(table: Table, draft: Draft, summaries: bool = False) -> None:
    """With `summaries`, a row without one of the ends stands for all neighbours, and is no link."""
    header = table.header or []
    arrow = next((row[1] for row in table.sample if row[2:] and row[1] in _ARROWS), None)
    headings = header + [""] * (table.width - len(header))
    columns = draft.naming.columns("links", headings, table.whole_column, draft.error)
    if arrow and "from" not in columns.named:
        raise draft.error(
            f"has {arrow} between the ends: remove the arrows, or add {_ARROWS[arrow]}"
        )
    sender, receiver, assumed = choose_ends(table, columns, draft)
    columns.found.update({"from": sender, "to": receiver})
    if assumed and header:
        draft.say(f"assumed that {shown(' '.join(header))} is a header (or add --no-header)")
    way = f"a link runs from column {table.title(sender)} to column {table.title(receiver)}"
    if assumed:
        draft.say(f"assumed that {way} (--ends and --direction change that)")
    else:
        draft.say(f"read: {way}")
    buses = any("bus" in table.title(end).lower() for end in (sender, receiver))
    power = buses or is_electrical(header)
    column, heading = _probability(table, columns, power, draft)
    # Losses that were measured on the links hold for one direction.
    power &= column is None or is_electrical(header)
    both = _runs_both_ways(table, power, draft)
    status = columns.settle("status", STATUS) if power else columns.found.get("status")
    _check_size(table, sender, receiver, both, draft)
    needed = max(sender, receiver, column or 0) + 1
    widest = len(header) or table.width
    skipped: list[int] = []
    off: list[int] = []
    rows, summed, percent_signs = 0, 0, False
    for line, cells in table.rows():
        if summaries and len(cells) >= needed and not (cells[sender] and cells[receiver]):
            summed += 1
            continue
        rows += 1
        if len(cells) > widest and draft.choices.numbers != Meaning.IGNORE:
            raise draft.error(
                f"line {line} has {len(cells)} cells, and the "
                f"{'header' if table.header else 'others'} {widest}: make them match, and write "
                "decimals with a point, or read only the ids with --numbers ignore"
            )
        if len(cells) >= needed and cells[receiver] in _ARROWS:
            raise draft.error(f"line {line}: remove the arrows, and write each link as from,to")
        value = None
        if len(cells) >= needed and cells[sender] and cells[receiver]:
            value = 1 if column is None else number(cells[column])
        if value is None:
            skipped.append(line)
            if len(skipped) > max(1000, _MOST_SKIPPED * rows):
                break
        elif is_off(cells, status):
            off.append(line)
            draft.add_agent(cells[sender])
            draft.add_agent(cells[receiver])
        else:
            percent_signs |= column is not None and cells[column].endswith("%")
            draft.add_link(cells[sender], cells[receiver], value, both)
    if len(skipped) > max(1, _MOST_SKIPPED * rows):
        rest = " and a probability, or add --numbers ignore"
        raise draft.error(
            f"{named('line', skipped)} are incomplete: give each a sender, a receiver"
            + (", or set --format" if column is None else rest)
        )
    if skipped:
        draft.say(f"skipped the incomplete {named('line', skipped)}", warning=True)
    if summed:
        draft.say(f"left out {counted(summed, 'row')} measured over all neighbours")
    if off:
        draft.say(f"left out as out of service: {named('line', off)}")
    draft.say(f"read {counted(rows - len(skipped), 'row')} of links")
    draft.finish(heading, percent_signs)


def _runs_both_ways(table: Table, power: bool, draft: Draft) -> bool:
    if draft.choices.direction:
        return draft.choices.direction == Direction.BOTH
    if any(re.match(r"undirected\b|sym\b", comment, re.IGNORECASE) for comment in table.comments):
        draft.say("a comment says that the graph is undirected, so links run both ways")
        return True
    if power:
        draft.say("these are power lines, so links run both ways (--direction changes that)")
    return power


class _Places(dict[str, int]):
    """A number for each agent, however its cells are padded or quoted."""

    def __init__(self) -> None:
        self.names: dict[str, int] = {}

    def __missing__(self, cell: str) -> int:
        self[cell] = self.names.setdefault(cell.strip().strip('"').strip(), len(self.names))
        return self[cell]


def _check_size(table: Table, sender: int, receiver: int, both: bool, draft: Draft) -> None:
    """A quick count, so that a table past the limits is not read to its end first."""
    places = _Places()
    names, place = places.names, places.__getitem__
    senders: list[int] = []
    receivers: list[int] = []
    for batch in table.batches():
        starts, stops = table.two_columns(batch, sender, receiver)
        senders += map(place, starts)
        receivers += map(place, stops)
        if len(names) > MAX_AGENTS + _LEEWAY:
            raise draft.too_many_agents()
    size = len(names)
    if min(size * size, len(senders) * (1 + both)) > MOST_LINKS:
        linked = bytearray(size * size)
        for i, j in chain(
            zip(senders, receivers, strict=True),
            zip(receivers, senders, strict=True) if both else (),
        ):
            linked[i * size + j] = 1
        if linked.count(1) - linked[:: size + 1].count(1) > MOST_LINKS + _LEEWAY:
            raise draft.too_many_links()


def _probability(
    table: Table, columns: Columns, power: bool, draft: Draft
) -> tuple[int | None, str | None]:
    """The column of the links' probability, and its heading."""
    header = table.header or []
    others = [i for i in columns.unused() if i < len(header) or not header]
    chosen = draft.choose_number(columns, kind_on_power_line if power else kind_of)
    left_open = draft.choices.numbers != Meaning.IGNORE and "probability" not in columns.named
    if chosen is None and not header and left_open:
        # What stands before the ends names the row.
        first_end = min(columns.found["from"], columns.found["to"])
        chosen = _unnamed_probability(table, [i for i in others if i > first_end], draft)
    if unused := [table.title(column) for column in others if column != chosen]:
        hint = " (--column reads one as a probability)" if chosen is None else ""
        draft.say(f"left out {named('column', unused)}{hint}")
    return chosen, None if chosen is None else columns.header[chosen]


def _unnamed_probability(table: Table, columns: list[int], draft: Draft) -> int | None:
    sample = [cells for cells in table.sample if len(cells) == table.width]
    numeric = [
        column
        for column in columns
        if 2 * sum(number(cells[column]) is not None for cells in sample) > len(sample)
    ]
    if len(numeric) > 1:
        raise draft.error(
            f"has {table.width} columns and no header, so any could be the probability: add "
            "--numbers ignore if none is, or give its number with --column"
        )
    return numeric[0] if numeric else None

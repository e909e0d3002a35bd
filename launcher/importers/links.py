"""Link tables: a row a link, as in CSV exports, SNAP lists and K7 traces."""

import re
from itertools import islice

from agent.errors import counted, named, shown
from launcher.importers.choices import Meaning
from launcher.importers.draft import Draft
from launcher.importers.headings import kind_of
from launcher.importers.numbers import number
from launcher.importers.table import Table

# More incomplete rows than this share point to a misreading.
_MOST_SKIPPED = 0.05
_ARROWS = frozenset(["->", "-->", "=>", "→", "<-", "<->", "--"])


def read_k7(text: str, draft: Draft) -> None:
    """A line of JSON, then a link table with many rows a link."""
    read(Table(re.sub(r'\A\s*"?\{.*', "", text), draft.path), draft)


def read(table: Table, draft: Draft) -> None:
    sender, receiver, column, heading = _columns(table, draft)
    both = not draft.choices.direction and any(
        re.match(r"undirected\b|sym\b", comment, re.IGNORECASE) for comment in table.comments
    )
    if both:
        draft.say("a comment says that the graph is undirected, so links run both ways")
    needed = max(sender, receiver, column or 0) + 1
    widest = len(table.header) if table.header else table.width
    skipped: list[int] = []
    rows, percent_signs = 0, False
    for line, cells in table.rows():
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
            continue
        percent_signs |= column is not None and cells[column].endswith("%")
        draft.add_link(cells[sender], cells[receiver], value, both)
    if len(skipped) > max(1, _MOST_SKIPPED * rows):
        raise draft.error(
            f"{named('line', skipped)} are incomplete: give each a sender, a receiver"
            + (" and a probability, or add --numbers ignore" if column else ", or set --format")
        )
    if skipped:
        draft.say(f"skipped the incomplete {named('line', skipped)}", warning=True)
    draft.say(f"read {counted(rows - len(skipped), 'row')} of links")
    draft.finish(heading, percent_signs)


def _columns(table: Table, draft: Draft) -> tuple[int, int, int | None, str | None]:
    """The columns of the sender, the receiver and the probability, and that one's heading."""
    for title in table.titles:
        draft.say(f"left out line {title.line}, above the table: {shown(' '.join(title.cells))}")
    header = table.header or []
    kinds = [kind_of(cell) for cell in header]
    if "from" in kinds and "to" in kinds:
        sender, receiver = kinds.index("from"), kinds.index("to")
    else:
        sender = int(len(header) > 2 and not header[0])  # past the row numbers that pandas writes
        receiver = sender + 1
        if header:
            draft.say(f"assumed that {shown(' '.join(header))} is a header (or add --no-header)")
        if not draft.choices.direction:
            draft.say(
                f"assumed that column {sender + 1} sends to column {receiver + 1} "
                "(--direction changes that)"
            )
    others = [i for i in range(len(header) or table.width) if i not in (sender, receiver)]
    names = [header[i] if header else str(i + 1) for i in others]
    chosen = draft.choose_number(names, "column")
    if chosen is None and not header and others and draft.choices.numbers != Meaning.IGNORE:
        chosen = _unnamed_probability(table, others, draft)
    if unused := [shown(name) if header else name for i, name in enumerate(names) if i != chosen]:
        hint = " (--column reads one as a probability)" if chosen is None else ""
        draft.say(f"left out {named('column', unused)}{hint}")
    if chosen is None:
        return sender, receiver, None, None
    return sender, receiver, others[chosen], names[chosen] if header else ""


def _unnamed_probability(table: Table, others: list[int], draft: Draft) -> int | None:
    sample = [row.cells for row in islice(table.rows(), 200) if len(row.cells) == table.width]
    numeric = [
        position
        for position, column in enumerate(others)
        if 2 * sum(number(cells[column]) is not None for cells in sample) > len(sample)
    ]
    if len(numeric) > 1:
        raise draft.error(
            f"has {table.width} columns and no header, so any could be the probability: "
            "give its number with --column, or add --numbers ignore or --format matrix"
        )
    return numeric[0] if numeric else None

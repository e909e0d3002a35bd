"""Adjacency matrices, with labels above, to the left, both or neither."""

from itertools import islice
from sys import intern
from typing import NamedTuple

from agent.errors import shown
from agent.values import MAX_AGENTS
from launcher.configs.writing import MOST_LINKS
from launcher.importers.choices import Meaning
from launcher.importers.draft import Draft
from launcher.tabular.delimited import Row
from launcher.tabular.headings import find_ends, names_both_ends, resembling_ends
from launcher.tabular.numbers import number
from launcher.tabular.table import Table

# No link table has this many numeric columns.
WIDE = 8
_MOST_TITLES = 20


class Matrix(NamedTuple):
    senders: list[str]
    receivers: list[str]
    rows: list[Row]
    labels: str  # where they are, in words


def is_matrix(table: Table, draft: Draft) -> bool:
    # Agents called node1 and node2 label rows too, as no headings do.
    header = table.header or []
    ends = [header[i] for i in find_ends(header) or next(iter(resembling_ends(header)), ())]
    if ends and not set(ends) & set(table.cells(0)) and not is_square_of_numbers(table):
        return False
    if table.width >= WIDE:
        return True
    rows = list(islice(table.all_rows(), WIDE + _MOST_TITLES + 2))
    if (matrix := _square(rows, table)) is None:
        # With the same names above and to the left, it is a matrix with a slip.
        labels = {row.cells[0] for row in rows[1:] if number(row.cells[0]) is None}
        return len(labels & set(rows[0].cells) - {""}) > 2 and _numeric(rows[-1].cells[1:2])
    if matrix.labels == "both":
        return True
    if all(row.cell(1) and number(row.cell(1)) is None for row in matrix.rows):
        return False
    # A few links with a few columns are a square of numbers too.
    diagonal = {number(row.cell(i) or "0") for i, row in enumerate(matrix.rows)}
    pairs = [tuple(row.cells[:2]) for row in table.rows()]
    as_links = len(set(pairs)) == len(pairs) and all(
        len(set(pair)) == 2 and not any((number(cell) or 0) % 1 for cell in pair) for pair in pairs
    )
    as_links &= {pair[0] for pair in pairs} == {pair[-1] for pair in pairs}
    binary = all(cell in ("", "0", "1") for row in matrix.rows for cell in row.cells)
    as_matrix = len(diagonal) == 1 or (binary and not as_links)
    if as_links == as_matrix and len(matrix.rows) > 2:
        raise draft.error("could be a matrix or a table of links: add --format matrix or links")
    return as_matrix and not as_links


def is_square_of_numbers(table: Table) -> bool:
    """With a diagonal that is the same throughout, as few other tables have."""
    rows = table.sample
    diagonal = {number("".join(cells[i : i + 1]) or "0") for i, cells in enumerate(rows)}
    whole = len(rows) == table.width and all(map(_numeric, rows))
    return whole and len(diagonal) == 1 and not names_both_ends(table.header or [])


def read(table: Table, draft: Draft) -> None:
    if table.width > MAX_AGENTS + 1:
        raise draft.too_many_agents()
    rows = _rows(table, draft)
    matrix = _square(rows, table)
    if matrix is None:
        odd = next((row for row in table.rows() if len(row.cells) != table.width), None)
        raise draft.error(
            f"this is no square matrix: most rows have {table.width} cells"
            + (f", and line {odd.line} has {len(odd.cells)}" if odd else "")
            + ". Give it a row and a column for each agent, "
            "or if its rows are links, name their two columns with --ends"
        )
    size = len(matrix.senders)
    counting = [str(index) for index in range(size)]
    edges = matrix.rows[0].cells, [row.cell(0) for row in matrix.rows]
    if size > 2 and edges == (counting, counting) and draft.choices.header is None:
        raise draft.error("the first row and column could be labels: add --header or --no-header")
    if len(set(matrix.senders)) < size:
        raise draft.error("two rows have the same label: give each agent its own")
    if lone := set(matrix.senders) - set(matrix.receivers):
        raise draft.error(f"row {shown(min(lone))} has no column: give both the same labels")
    where = {"both": "labelled", "none": "with agents numbered from 0"}.get(matrix.labels)
    draft.say(f"read a {size} × {size} matrix, {where or f'with labels {matrix.labels}'}")
    for title in rows[: len(rows) - size - (matrix.labels in ("both", "above"))]:
        draft.say(f"left out line {title.line}, above the table: {shown(' '.join(title.cells))}")
    if not draft.choices.direction:
        draft.say("assumed that each row sends to the columns (--direction changes that)")
    for name in matrix.senders:
        draft.add_agent(name)
    meaning = draft.choices.numbers or Meaning.IGNORE
    losses = meaning.startswith("drop")
    weighted = percent_signs = False
    for sender, row in zip(matrix.senders, matrix.rows, strict=True):
        for receiver, cell in zip(matrix.receivers, row.cells, strict=False):
            if (value := 0 if cell in ("0", "") else number(cell)) is None:
                raise draft.error(f"line {row.line}: {shown(cell)} is no number: 0 is for no link")
            if value or (cell and losses):
                weighted |= value != 1
                percent_signs |= cell.endswith("%")
                draft.add_link(sender, receiver, value)
    if weighted and not draft.choices.numbers:
        draft.say("assumed that any number but 0 is a link (--numbers reads them as probabilities)")
    if losses:
        draft.say("read a loss of 0 as a perfect link: leave a cell empty for no link", True)
    draft.finish(None if meaning == Meaning.IGNORE else "", percent_signs)


def _rows(table: Table, draft: Draft) -> list[Row]:
    """Links are counted first, since too many would not fit the memory."""
    losses = (draft.choices.numbers or "").startswith("drop")
    most_rows = max(table.width, WIDE) * 2 + _MOST_TITLES
    # Labels and the diagonal are no links.
    room, zero = MOST_LINKS + 3 * table.width, ""
    for _, cells in islice(table.all_rows(), most_rows if table.width**2 > room else 0):
        others = len(cells) - cells.count(zero)
        if 10 * others > len(cells):  # a dense row, or another way to write 0
            zeros = [x for x in set(cells) if not x.strip("0.,eE+-") and not (x and losses)][:10]
            others = len(cells) - sum(map(cells.count, zeros))
            zero = max(zeros, key=cells.count, default=zero)
        if (room := room - others) < 0:
            raise draft.too_many_links()
    rows = islice(table.all_rows(), most_rows)
    return [Row(line, list(map(intern, cells))) for line, cells in rows]


def _square(rows: list[Row], table: Table) -> Matrix | None:
    for start in range(min(len(table.titles), len(rows) - 1) + 1):
        top, *rest = rows[start:]
        above, left = top.cells[-len(rest) :], [row.cells[0] for row in rest]
        # A symmetric matrix's first row equals its first column too, but its corner is a number.
        corner = top.cells[: -len(rest)]
        fits = len(rest) > 1 and len(top.cells) - len(rest) in (0, 1)
        fits &= not corner or number(corner[0]) is None or table.header is not None
        if fits and _within(rest, len(rest) + 1, table):
            body = _unlabelled(rest)
            # Names beside nothing but numbers are labels, even if those above differ from them.
            named = all(number(x) is None for x in left) and all(_numeric(x.cells) for x in body)
            if sorted(above) == sorted(left) or (named and not _numeric(above)):
                return Matrix(left, _spelled_as(left, above), body, "both")
    if not (rows := rows[len(table.titles) :]):
        return None
    (top, *rest), size = rows, len(rows)
    left = [row.cells[0] for row in rows]
    numbered = [str(index) for index in range(size + 1)]
    if table.header is None and _within(rows, size, table) and _numeric(left):
        return Matrix(numbered[:size], numbered[:size], rows, "none")
    labels_above = not _numeric(top.cells) or top.cells in (numbered[: size - 1], numbered[1:size])
    if labels_above and len(top.cells) == len(rest) and _within(rest, len(rest), table):
        return Matrix(top.cells, top.cells, rest, "above") if _numeric(left[1:]) else None
    labels_left = not _numeric(left) or left in (numbered[:size], numbered[1:])
    if labels_left and _within(rows, size + 1, table) and _numeric(top.cells[1:]):
        return Matrix(left, left, _unlabelled(rows), "on the left")
    return None


def _spelled_as(model: list[str], labels: list[str]) -> list[str]:
    """Letter case may differ between the labels of rows and of columns."""
    spellings = {label.casefold(): label for label in model}
    exact = set(model)
    return [x if x in exact else spellings.get(x.casefold(), x) for x in labels]


def _within(rows: list[Row], width: int, table: Table) -> bool:
    """Rows may be short only where empty cells stand for 0, and so were cut from their ends."""
    lengths = {len(row.cells) for row in rows}
    sparse = table.delimiter is not None and any("" in row.cells for row in rows)
    return lengths == {width} or (sparse and max(lengths) <= width)


def _numeric(cells: list[str]) -> bool:
    return all(not cell or number(cell) is not None for cell in set(cells))


def _unlabelled(rows: list[Row]) -> list[Row]:
    return [Row(row.line, row.cells[1:]) for row in rows]

"""Which two columns of a table hold a link's ends."""

from itertools import pairwise

from agent.errors import InputError, shown
from launcher.importers.draft import Draft
from launcher.importers.graphs.matrix import WIDE
from launcher.tabular.headings import find_ends, kind_of, pairs_of_ends, resembling_ends
from launcher.tabular.numbers import number
from launcher.tabular.roles import Columns, Role
from launcher.tabular.table import Table

_MOST_COLUMNS = 20
# Pairs of a later rank, such as tx and rx, or start and end, often head counts and times.
_PLAINEST = 2


def choose_ends(table: Table, columns: Columns, draft: Draft) -> tuple[int, int, bool]:
    """The sender's column, the receiver's, and whether they are only assumed."""
    header = table.header or []
    if columns.named.keys() & {"from", "to"}:
        for key, meaning in (("from", "the sender"), ("to", "the receiver")):
            if columns.settle(key, _end(key, meaning), needed=key in columns.named) is None:
                raise columns.ask(key, meaning, columns.unused())
        return columns.found["from"], columns.found["to"], False
    if named := find_ends(header):
        # Headings that are split at their spaces, or lack one for the row's name, are shifted.
        shifted = len(header) < table.width or (len(header) > table.width and not table.delimiter)
        if shifted and (max(named) > 1 or _doubt(table, 0)):
            raise draft.error(
                f"most rows have {table.width} cells, and the header "
                f"{len(header)}, so the headings may be shifted: {_cure(table, 0)}"
            )
        if rivals := _rivals(table):
            raise _ask(columns, [named, *rivals])
        return *named, False
    first = int(len(header) > 2 and not header[0])  # past the row numbers that pandas writes
    assumed = first, first + 1
    alike = [pair for pair in resembling_ends(header) if pair == assumed or _meet(table, *pair)]
    if alike and assumed not in alike:
        raise _ask(columns, [*alike, assumed] if _meet(table, *assumed) else alike)
    # Among many columns, the first two are no likelier to be the ends than any others.
    if alike and table.width >= WIDE and draft.choices.format is None:
        raise _ask(columns, alike)
    if doubt := _doubt(table, first):
        raise draft.error(f"{doubt}, so it may be no end of a link: {_cure(table, first)}")
    return first, first + 1, True


def _end(key: str, meaning: str) -> Role:
    return Role(meaning, lambda heading: kind_of(heading) == key)


def _ask(columns: Columns, pairs: list[tuple[int, int]]) -> InputError:
    readings = [{"from": sender, "to": receiver} for sender, receiver in dict.fromkeys(pairs)]
    return columns.ask_between("the ends of the links", readings)


def _rivals(table: Table) -> list[tuple[int, int]]:
    """Pairs besides the surest whose headings and cells fit too, and that give other links."""
    best, *others = pairs_of_ends(table.header or [])
    chosen = _ids(table, best.sender) + _ids(table, best.receiver)
    rivals = []
    for pair in others:
        ids = _ids(table, pair.sender) + _ids(table, pair.receiver)
        headings_fit = (pair.of_nodes or pair.rank <= _PLAINEST) and pair.unlike <= best.unlike
        cells_fit = _meet(table, pair.sender, pair.receiver)
        # Names beside numbers are the same agents.
        renamed = len(set(zip(chosen, ids, strict=False))) == len(set(chosen)) == len(set(ids))
        same = ids == chosen or (renamed and set(ids) != set(chosen))
        # In bus0, bus1 and bus2, the last is a third end.
        apart = {pair.sender, pair.receiver}.isdisjoint((best.sender, best.receiver))
        if headings_fit and cells_fit and not same and (apart or pair.rank == best.rank):
            rivals.append((pair.sender, pair.receiver))
    return rivals


def _meet(table: Table, sender: int, receiver: int) -> bool:
    """Whether two columns hold ids and share some, as the ends of links do."""
    senders, receivers = _ids(table, sender), _ids(table, receiver)
    return _could_be_ids(senders + receivers) and not set(senders).isdisjoint(receivers)


def _doubt(table: Table, first: int) -> str | None:
    left, right, third = (_ids(table, first + i) for i in range(3))
    # In a network that can run, whoever sends also receives.
    balanced = set(left) == set(right)
    for column, ids in ((first, left), (first + 1, right)):
        fraction = next((id for id in ids if isinstance(id, float) and id % 1), None)
        if fraction is not None and not balanced:
            return f"column {table.title(column)} holds fractions such as {fraction:g}"
    if not third or not right:
        return None
    could_be_ids = _could_be_ids(third) and isinstance(third[0], str) == isinstance(right[0], str)
    if _counts(left):
        if balanced:
            # On a feeder's trunk, row 5 leaves bus 5.
            known = 2 * len(set(third) & set(right)) > len(set(third)) > 1
            suspect = could_be_ids and (known or left == right)
        else:
            strangers = 2 * len(set(right) - set(left)) > len(set(right)) > 1
            suspect = strangers or (could_be_ids and set(third) != {1})
        if suspect:
            return f"column {table.title(first)} counts the rows"
    if set(left) & set(right) or len(left) < 2:
        return None
    for column, ids in ((first, left), (first + 1, right)):
        constant = len(set(ids)) == 1 and isinstance(ids[0], str)
        if constant and (likely := _likely(table, first)) and column not in likely:
            return f"column {table.title(column)} says {shown(ids[0])} in every row"
    if _likely(table, first):
        return f"column {table.title(first)} shares no id with column {table.title(first + 1)}"
    return None


def _cure(table: Table, first: int) -> str:
    cure = "name the two columns with --ends"
    if likely := _likely(table, first):
        return f"{cure}, probably as --ends {likely[0] + 1},{likely[1] + 1}"
    return f"{cure} FROM,TO, or if the rows are positions, add --range"


def _likely(table: Table, first: int) -> tuple[int, int] | None:
    """Two other columns that share ids, as the ends of links do."""
    columns = {i: _ids(table, i) for i in range(first, min(table.width, _MOST_COLUMNS))}
    usable = [
        i for i, ids in columns.items() if _could_be_ids(ids) and not (i == first and _counts(ids))
    ]
    for i in usable:
        for j in usable:
            ids = {*columns[i], *columns[j]}
            varied = len(ids) > 2 or columns[i] == columns[j][::-1] != columns[j]
            shared = set(columns[i]) & set(columns[j])
            star = j == i + 1 and len(set(columns[i])) == 1 and i > first and len(ids) > 2
            if (
                i < j
                and j > first + 1
                and varied
                and len(set(columns[j])) > 1
                and (shared or (star and _same_kind(ids)))
            ):
                return i, j
    return None


def _ids(table: Table, column: int) -> list[str | float]:
    return [cell if (value := number(cell)) is None else value for cell in table.cells(column)]


def _could_be_ids(ids: list[str | float]) -> bool:
    return bool(ids) and all(isinstance(id, str) or (id >= 0 and not id % 1) for id in ids)


def _same_kind(ids: set[str | float]) -> bool:
    return len({isinstance(id, str) for id in ids}) == 1


def _counts(ids: list[str | float]) -> bool:
    """Nearly always up by one: tables that were typed in have their slips."""
    numbers = [id for id in ids if not isinstance(id, str)]
    steps = sum(after - before == 1 for before, after in pairwise(numbers))
    return len(ids) > 2 and steps >= 0.8 * (len(ids) - 1)

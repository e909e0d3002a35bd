"""Which columns of a table of generators hold the terms of the cost."""

import re
from statistics import median

from agent.errors import listing, named, shown
from launcher.importers.vocabulary import COSTS
from launcher.tabular.headings import without_unit
from launcher.tabular.numbers import number
from launcher.tabular.roles import Columns

# Books use each of these in both orders.
_OPEN_ORDERS = (("a", "b", "c"), ("alpha", "beta", "gamma"), ("α", "β", "γ"), ("c1", "c2", "c3"))
_MOST_OFFERED = 3
_SQUARED = re.compile(r"[(\[].*W\)?\^?[2²]", re.IGNORECASE)
# A number times a variable, in a sum or squared.
_FORMULA = re.compile(r"(?=.*(\+|\^|²|\*\*)).*[0-9]\s*[*·×]?\s*\(?[px]", re.IGNORECASE)


def has_costs(columns: Columns) -> bool:
    return any(columns.unused(role.known) for role in COSTS.values()) or bool(_open_triple(columns))


def settle_costs(columns: Columns) -> str | None:
    """Finds them, or returns the option that must."""
    if triple := _open_triple(columns):
        if order := ask_for_order(columns):
            return order
        if not _SQUARED.search(columns.header[triple[0]]):
            triple.reverse()
        columns.found.update(zip(COSTS, triple, strict=True))
        return None
    for term, role in COSTS.items():
        columns.settle(term, role)
    terms = [columns.found[term] for term in ("c2", "c1") if term in columns.found]
    for column in terms or columns.unused():
        if formulas := [cell for cell in columns.cells(column) if _FORMULA.match(cell[:200])]:
            raise columns.error(
                f"column {columns.title(column)} holds formulas such as {shown(formulas[0])}, "
                "which are not read: in its place, write three columns c2, c1 and c0, with the "
                "numbers of c2·P² + c1·P + c0"
            )
    if terms:
        return None
    if not (numeric := columns.numeric()):
        raise columns.error("no column gives a cost: add c2, c1 and c0, or leave out --costs")
    options = [columns.option({"c1": i}) for i in numeric]
    linear = " or ".join(options) if len(options) <= _MOST_OFFERED else "--columns c1=HEADING"
    return (
        f"{linear} for the cost of one unit of output, or --cost-columns C2,C1,C0 for a curve, "
        f"since no heading names a cost among {named('column', [*map(columns.title, numeric)], 20)}"
    )


def ask_for_order(columns: Columns) -> str | None:
    """The option that is needed, if the headings leave open which term is the quadratic one."""
    if not (triple := _open_triple(columns)):
        return None
    squared = [i for i in (triple[0], triple[2]) if _SQUARED.search(columns.header[i])]
    if len(squared) == 1 and columns.named.keys().isdisjoint(COSTS):
        return None

    def size(column: int) -> float:
        return median(abs(number(cell) or 0) for cell in columns.cells(column))

    def spelled(column: int) -> str:
        heading = columns.header[column]
        return heading if re.fullmatch(r"\w+", heading) else str(column + 1)

    likely = triple if size(triple[0]) <= size(triple[2]) else triple[::-1]
    return (
        f"--cost-columns with the quadratic term first, since books use "
        f"{listing([columns.title(i) for i in triple])} in both orders (the sizes "
        f"suggest --cost-columns {','.join(map(spelled, likely))})"
    )


def _open_triple(columns: Columns) -> list[int] | None:
    if columns.named.keys() >= COSTS.keys():
        return None
    names = [re.sub("^cost|(cost|coeff?|i)$", "", without_unit(cell)) for cell in columns.header]
    has_c2 = any(map(COSTS["c2"].known, columns.header))
    for triple in _OPEN_ORDERS:
        if set(triple) <= set(names) and (not has_c2 or "c3" in triple):
            return [names.index(name) for name in triple]
    return None

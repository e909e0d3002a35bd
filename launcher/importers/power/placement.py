"""Which column of a table of generators says where each of them stands."""

import re

from launcher.importers.vocabulary import BUS, COSTS, NAME
from launcher.tabular.headings import without_unit
from launcher.tabular.roles import Columns

_QUANTITY = re.compile(
    "[pq]?(min|max)|.*(time|ramp|cost|price|hours|[mk]wh?$)|([a-f]|alpha|beta|gamma)i?$"
)


def settle_ids(columns: Columns) -> None:
    """The first that is known. Only a topology can show that another one rivals it."""
    for key, role in (("name", NAME), ("bus", BUS)):
        known = columns.unused(role.exact) or columns.unused(role.known)
        if known and key not in columns.named:
            columns.found[key] = known[0]


def placing_role(columns: Columns, agents: set[str]) -> str | None:
    """The bus or the name. With None, generators go to the agents by row, from 1."""
    found = columns.found
    if "bus" in columns.named:
        return next((role for role in ("bus", "name") if role in found), None)
    roles = [role for role in ("bus", "name") if role in found]
    # With none in common, the first choice is the one to complain about.
    role = max(roles, key=lambda role: bool(agents & {*columns.ids(found[role])}), default=None)
    rows = [str(row + 1) for row in range(len(columns.cells(0)))]
    ids = columns.ids(found[role]) if role else rows
    fits = agents.issuperset(ids)
    holding = columns.holding(agents, ids)
    if fits and all(map(str.isdigit, ids)):
        holding += [i for i in columns.unused() if _numbers_agents(columns.ids(i), agents, ids)]
    rivals = [i for i in holding if _may_place(columns, i)]
    if role == "bus" and fits:
        rivals = [i for i in rivals if BUS.known(columns.header[i])]
        rivals += [found["bus"]] if rivals else []
    elif fits and all(map(str.isdigit, ids)):
        # Such numbers fit by chance, so a bus whose ids are spelled otherwise is a doubt too.
        unfitting = columns.unused(BUS.alike) + ([found["bus"]] if "bus" in found else [])
        rivals += [i for i in unfitting if any(columns.ids(i)) and columns.ids(i) != ids]
    if rivals:
        raise columns.ask("bus", BUS.meaning, sorted(set(rivals)), fits and role != "bus")
    return role


def _numbers_agents(cells: list[str], agents: set[str], order: list[str]) -> bool:
    """Whether cells such as 003 or "Bus 3" give the agents' numbers in another order."""
    found = [re.fullmatch(r"[^\W\d]*[ _-]?0*([0-9]+)", cell) for cell in cells]
    numbers = [match[1] for match in found if match]
    return len(numbers) == len(cells) and agents.issuperset(numbers) and numbers != order


def _may_place(columns: Columns, column: int) -> bool:
    """Quantities, and switches that are the same in every row, hold small whole numbers too."""
    heading = columns.header[column]
    is_quantity = _QUANTITY.match(without_unit(heading)) or any(
        role.known(heading) for role in COSTS.values()
    )
    is_switch = set(columns.ids(column)) - {""} in ({"0"}, {"1"})
    return bool(BUS.alike(heading)) or not (is_quantity or is_switch)

"""Tables with a row for each generator, as textbooks, PyPSA and pandapower have them."""

import re
from collections import defaultdict
from decimal import Decimal
from statistics import median

from agent import values
from agent.errors import counted, listing, named, shown
from launcher.importers import pruning
from launcher.importers.columns import ColumnNumbers, whole_rows, without_totals
from launcher.importers.draft import Draft
from launcher.importers.ids import match_ids
from launcher.importers.power.operation import Operation, find_columns, numeric_columns
from launcher.importers.power.units import Unit, plain, set_dispatch
from launcher.tabular.headings import find_ends, is_off, status_column, without_unit
from launcher.tabular.numbers import number
from launcher.tabular.table import Row, Table

_OUTPUT = "(p|pg|pi|power|output|gen|generation|cap|capacity|limit)"
_UNIT = "([mk]w)?"
_MONEY = "(eur|usd)?(per)?([mk]wh?2?h?)?"
# For each role, its headings without their units. An earlier pattern goes first.
_ROLES = {
    "max": [
        f"(p[gi]?max|maxp|pnom){_UNIT}",
        f"{_OUTPUT}?max(imum)?{_OUTPUT}?{_UNIT}",
        f"(capacity|cap|ratedpower|upperlimit){_UNIT}",
    ],
    "min": [f"{_OUTPUT}?min(imum)?{_OUTPUT}?{_UNIT}|lowerlimit{_UNIT}"],
    "max share": ["pmaxpu"],
    "min share": ["pminpu"],
    "demand": [f"(demand|load|pd|pload){_UNIT}"],
    "c2": [f"((cost)?cp?2|quad(ratic)?(cost|coeff?|term)?|(marginal)?costquad(ratic)?){_MONEY}"],
    "c1": [
        f"((cost)?cp?1|lin(ear)?(cost|coeff?|term)?|costlin(ear)?|(marginal|variable|var)cost){_MONEY}",
        f"(cost|price|bid|mc){_MONEY}",
    ],
    "c0": [
        f"((cost)?cp?0|const(ant)?(cost|term)?|(noload|fixed)cost|cost(const(ant)?|fixed)|noload){_MONEY}"
    ],
    "name": [
        "name|(gen|generator|unit)(name|uid)",
        "(gen|generator|unit|plant|resource|agent)?(id|no|number)?|index",
    ],
    "bus": ["(gen)?(bus|node)(id|no|number|name)?"],
}
_TERMS = ("c2", "c1", "c0")
# Books use each of these in both orders.
_OPEN_ORDERS = (("a", "b", "c"), ("alpha", "beta", "gamma"), ("α", "β", "γ"), ("c1", "c2", "c3"))
_SQUARED = re.compile(r"[(\[].*W\)?\^?[2²]", re.IGNORECASE)
_OTHER_COSTS = re.compile(
    r"[def]i?|.*(fuelcost|fuelprice|heatrate|varom|vom|cubic|valve|standbycost).*"
)
_WATTS = re.compile(r"(?:(?<![a-z])|[kmg])w(?=(?:[h2²^)\]\s]|/h)*$)", re.IGNORECASE)
_UNLIMITED = re.compile(r"[-+]?(inf|infinity)", re.IGNORECASE)


def is_generators(table: Table) -> bool:
    header = table.header or []
    roles = _roles(header)
    if "max" not in roles or find_ends(header):
        return False
    sure = re.fullmatch(_ROLES["max"][0], without_unit(header[roles["max"]]))
    return bool(sure) or "min" in roles or ("name" in roles and "c1" in roles)


class Generators:
    """Read before the topology, and matched to it afterwards."""

    def __init__(self, table: Table, draft: Draft) -> None:
        self._table, self._draft = table, draft
        self._header = header = table.header or []
        self._roles = roles = _roles(header)
        if "max" not in roles:
            raise draft.error(
                "a table of generators needs a header, with headings such as name, pmin, pmax, "
                "c2, c1 and c0: add one, or rename its columns"
            )
        self._cost_hint = ""
        self._rows = without_totals(whole_rows(table), draft)
        status = status_column(header)
        if off := [row.line for row in self._rows if is_off(row.cells, status)]:
            draft.say(f"left out as out of service: {named('line', off)}")
        self._rows = [row for row in self._rows if not is_off(row.cells, status)]
        if not self._rows:
            raise draft.error("has no generator in service: check the file")
        self._settle(self._cost_columns())
        self._check_units()
        numeric = [column for role, column in roles.items() if role not in ("name", "bus")]
        operating = find_columns(header)
        self._numbers = ColumnNumbers(
            table, self._rows, numeric + numeric_columns(operating), draft
        )
        self._describe([status, *operating.values()])
        self._operation = Operation(table, self._rows, draft, self._number)

    def names(self) -> list[str]:
        """What to call the agents, where no topology names them."""
        named_by = [self._ids(role) for role in ("name", "bus") if role in self._roles]
        unique = [ids for ids in named_by if len(set(ids)) == len(ids)]
        numbered = [str(position + 1) for position in range(len(self._rows))]
        by_bus = [self._ids("bus")] if "bus" in self._roles else []
        return next(ids for ids in [*unique, *by_bus, numbered] if all(ids))

    def attach(self, network: Draft) -> None:
        """Give the network's agents their generators."""
        known = {*network.agents, *network.labels.values()}
        ids = self.names()
        if network is not self._draft:
            roles = [role for role in ("bus", "name") if role in self._roles]
            # With none in common, the first choice is the one to complain about.
            role = max(roles, key=lambda role: bool(known & {*self._ids(role)}), default=None)
            ids = self._ids(role) if role else ids
            by = f"column {self._table.title(self._roles[role])}" if role else "row, from 1"
            self._draft.say(f"generators go to the agents of {network.path} by {by}")
        rows: dict[str, list[Row]] = defaultdict(list)
        for id, row in zip(ids, self._rows, strict=True):
            rows[id].append(row)
        rows = match_ids(rows, network)
        if strangers := [shown(id) for id in rows if id not in network.agents]:
            raise self._draft.error(
                f"{network.path} has no {named('agent', strangers, pruning.MOST_NAMED)}: make the "
                "ids match, or add a column bus that names each generator's agent"
            )
        units = {id: [self._unit(row, id) for row in own] for id, own in rows.items()}
        running = [
            row
            for id, own in rows.items()
            for row, unit in zip(own, units[id], strict=True)
            if not unit.least <= 0 <= unit.most
        ]
        self._operation.warn_of_commitment(sorted(running))
        demands = {
            id: sum(filter(None, (self._get(row, "demand") for row in own)), Decimal(0))
            for id, own in rows.items()
        }
        if "demand" in self._roles:
            self._draft.say(f"the rows' own demands add up to {sum(demands.values()):f}")
        set_dispatch(network, units, demands)

    def _ids(self, role: str) -> list[str]:
        cells = [row.cells[self._roles[role]].removesuffix(".0") for row in self._rows]
        return [cell and self._draft.as_id(cell) for cell in cells]

    def _cost_columns(self) -> str | None:
        """Finds them, or returns the option that must."""
        roles, choices = self._roles, self._draft.choices
        found = {term: roles.pop(term) for term in _TERMS if term in roles}
        if choices.cost_columns is not None:
            names = [name.strip() for name in choices.cost_columns.split(",")]
            given = {
                term: name
                for term, name in zip(_TERMS, names, strict=False)
                if name not in ("", "0", "-")
            }
            found = {
                term: self._table.column(name, "--cost-columns") for term, name in given.items()
            }
            if (
                len(names) != 3
                or not found
                or len(set(found.values())) < len(found)
                or max(found.values()) >= len(self._header)
            ):
                raise self._draft.error(
                    "--cost-columns takes three different columns, as in c,b,a, with 0 for a term "
                    "that is not there"
                )
        elif triple := self._open_triple(found):
            ends = [triple[0], triple[2]]
            squared = [i for i in ends if _SQUARED.search(self._header[i])]
            if len(squared) != 1:
                return self._ask_order(triple)
            found = dict(
                zip(_TERMS, triple if squared[0] == triple[0] else triple[::-1], strict=True)
            )
        elif choices.costs and not found.keys() & {"c1", "c2"}:
            return "--cost-columns C2,C1,C0, since no heading names a cost"
        if choices.costs:
            roles.update(found)
        elif found:
            self._draft.say("the table has costs: add --costs for the dispatch that costs least")
        return None

    def _open_triple(self, found: dict[str, int]) -> list[int] | None:
        names = [re.sub("^cost|(cost|coeff?|i)$", "", without_unit(cell)) for cell in self._header]
        for triple in _OPEN_ORDERS:
            if set(triple) <= set(names) and ("c2" not in found or "c3" in triple):
                return [names.index(name) for name in triple]
        return None

    def _ask_order(self, triple: list[int]) -> str | None:
        def size(column: int) -> float:
            return median(abs(number(row.cells[column]) or 0) for row in self._rows)

        def spelled(column: int) -> str:
            heading = self._header[column]
            return heading if re.fullmatch(r"\w+", heading) else str(column + 1)

        likely = triple if size(triple[0]) <= size(triple[2]) else triple[::-1]
        order = (
            f"--cost-columns with the quadratic term first, since books use "
            f"{listing([self._table.title(i) for i in triple])} in both orders (the sizes "
            f"suggest --cost-columns {','.join(map(spelled, likely))})"
        )
        if self._draft.choices.costs:
            return order
        self._draft.say(f"the table has costs: for the least cost, add --costs and {order}")
        self._cost_hint = f". For the least cost, also add --costs and {order}"
        return None

    def _settle(self, cost_option: str | None) -> None:
        """Asks for all that is missing at once."""
        choices, missing = self._draft.choices, []
        if choices.links is None:
            missing.append("--links with a file or a kind, as in --links ring")
        if choices.demand is None and "demand" not in self._roles:
            missing.append("--demand with the total to supply")
        if missing := missing + ([cost_option] if cost_option else []):
            raise self._draft.error(
                f"is a table of generators: add {'; '.join(missing)}{self._cost_hint}"
            )

    def _check_units(self) -> None:
        """Units are not converted, so the headings that name one must name the same."""
        first: dict[str, int] = {}
        for role, column in self._roles.items():
            if role not in ("name", "bus") and (unit := _WATTS.search(self._header[column])):
                first.setdefault(unit[0].lower(), column)
        if len(first) > 1:
            columns = named("column", [self._table.title(column) for column in first.values()])
            raise self._draft.error(f"{columns} differ in their unit of power: convert them to one")

    def _describe(self, also_read: list[int | None]) -> None:
        say, title, roles = self._draft.say, self._table.title, self._roles
        say(
            f"read {counted(len(self._rows), 'generator')}, with "
            + listing([f"{role} from column {title(i)}" for role, i in roles.items()], 20)
            + f". {'Start-up costs' if self._draft.choices.costs else 'Costs'}, losses and line "
            "limits play no part"
        )
        unused = [i for i in range(len(self._header)) if i not in (*roles.values(), *also_read)]
        if unused:
            say(f"left out {named('column', [title(i) for i in unused], 20)}")
        others = [title(i) for i in unused if _OTHER_COSTS.fullmatch(without_unit(self._header[i]))]
        if others and self._draft.choices.costs:
            say(f"the cost is c2·P² + c1·P + c0 alone, without {named('column', others)}", True)

    def _get(self, row: Row, role: str) -> Decimal | None:
        if (column := self._roles.get(role)) is None:
            return None
        if role in ("min", "max") and _UNLIMITED.fullmatch(row.cells[column]):
            return Decimal(row.cells[column])
        return self._number(row, column)

    def _number(self, row: Row, column: int) -> Decimal | None:
        value = self._numbers.get(row, column)
        if value is not None and abs(value) > values.LARGEST:
            raise self._draft.error(f"line {row.line}: numbers may be up to 1e18: correct it")
        if value is not None and row.cells[column].endswith("%"):
            raise self._draft.error(
                f"line {row.line}: write {shown(row.cells[column])} as a plain number"
            )
        return None if value is None else Decimal(str(value))

    def _unit(self, row: Row, id: str) -> Unit:
        own_name = row.cells[self._roles["name"]] if "name" in self._roles else ""
        name = f"line {row.line}: generator {shown(own_name or id)}"
        if (output := self._operation.fixed_output(row)) is None:
            least, most = self._operation.limits(row, *self._limits(row, name))
        else:
            least = most = output
        terms = {term: self._get(row, term) for term in _TERMS if term in self._roles}
        if None in terms.values() and most > least:
            raise self._draft.error(f"{name} has an empty cell in its cost: give a number, or 0")
        return Unit(name, least, most, {term: plain(x or Decimal(0)) for term, x in terms.items()})

    def _limits(self, row: Row, name: str) -> tuple[Decimal, Decimal]:
        if (rating := self._get(row, "max")) is None:
            raise self._draft.error(f"{name} has no greatest output: give one, or write 0")

        def share(role: str) -> Decimal | None:
            part = self._get(row, role)
            return part and rating * part

        least = next(
            (x for x in (self._get(row, "min"), share("min share")) if x is not None), Decimal(0)
        )
        return least, rating if (part := share("max share")) is None else part


def _roles(header: list[str]) -> dict[str, int]:
    names = [without_unit(cell) for cell in header[:200]]
    roles = {}
    for role, patterns in _ROLES.items():
        found = [
            i
            for pattern in patterns
            for i, name in enumerate(names)
            if name and re.fullmatch(pattern, name)
        ]
        if found:
            roles[role] = found[0]
    return roles

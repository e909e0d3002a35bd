"""Tables with a row for each generator, as textbooks, PyPSA and pandapower have them."""

import re
from collections import defaultdict
from collections.abc import Callable
from decimal import Decimal

from agent import values
from agent.errors import counted, listing, named, shown
from launcher.importers import pruning
from launcher.importers.columns import ColumnNumbers, cells_of, whole_rows, without_totals
from launcher.importers.draft import Draft
from launcher.importers.ids import match_ids
from launcher.importers.power.cost_columns import ask_for_order, has_costs, settle_costs
from launcher.importers.power.operation import Operation, numeric_columns, settle_operation
from launcher.importers.power.placement import placing_role, settle_ids
from launcher.importers.power.units import Unit, plain, set_dispatch
from launcher.importers.vocabulary import COSTS, LIMITS, NAME, STATUS
from launcher.tabular.delimited import Row
from launcher.tabular.headings import find_ends, is_off, without_unit
from launcher.tabular.numbers import number
from launcher.tabular.table import Table

_QUANTITIES = LIMITS | COSTS
_OF_PLANTS = re.compile("(installed|nameplate).?cap", re.IGNORECASE)
_OTHER_COSTS = re.compile(
    r"[def]i?|.*(fuelcost|fuelprice|heatrate|varom|vom|cubic|valve|standbycost).*"
)
_WATTS = re.compile(r"(?:(?<![a-z])|[kmg])w(?=(?:[h2²^)\]\s]|/h)*$)", re.IGNORECASE)
_ON = re.compile("|true|yes|y|on|online|closed|active|operating|in.?service", re.IGNORECASE)
_UNLIMITED = re.compile(r"[-+]?(inf|infinity)", re.IGNORECASE)


def is_generators(table: Table) -> bool:
    header = (table.header or [])[:200]

    def has(test: Callable[[str], object]) -> bool:
        return any(map(test, header))

    if find_ends(header):
        return False
    if not has(LIMITS["max"].known):
        return has(_OF_PLANTS.search) and set(table.cells(0)).isdisjoint(table.cells(1))
    priced = (has(NAME.known) or has(NAME.exact)) and has(COSTS["c1"].known)
    return has(LIMITS["max"].exact) or has(LIMITS["min"].known) or priced


def _unknown_states(cells: list[str]) -> list[str]:
    """Such as a registry's code for a retired plant."""
    words = (cell for cell in cells if number(cell) is None and not _ON.fullmatch(cell))
    return list(map(shown, dict.fromkeys(words)))


class Generators:
    """Read before the topology, and matched to it afterwards."""

    def __init__(self, table: Table, draft: Draft) -> None:
        self._table, self._draft = table, draft
        self._header = table.headings()
        self._rows = without_totals(whole_rows(table), draft)
        self._columns = columns = draft.naming.columns(
            "generators", self._header, lambda i: cells_of(self._rows)(i), draft.error
        )
        self._roles = roles = columns.found
        if not table.header and "max" not in roles:
            raise draft.error(
                "a table of generators needs a header, with headings such as name, pmin, pmax, "
                "c2, c1 and c0: add one, or give the columns' numbers, as in --columns name=1,max=2"
            )
        status = columns.settle("status", STATUS)
        if off := [row.line for row in self._rows if is_off(row.cells, status)]:
            draft.say(f"left out as out of service: {named('line', off)}")
        self._rows = [row for row in self._rows if not is_off(row.cells, status)]
        if status is not None and (words := _unknown_states(columns.cells(status))):
            draft.say(
                f"counted generators as in service whose {columns.title(status)} is "
                f"{listing(words)}: write 0 there for each that is not",
                warning=True,
            )
        if not self._rows:
            raise draft.error("has no generator in service: check the file")
        settle_operation(columns)
        settle_ids(columns)
        self._settle_limits()
        self._settle_options()
        self._check_units()
        numeric = [column for role, column in roles.items() if role in _QUANTITIES]
        self._numbers = ColumnNumbers(table, self._rows, numeric + numeric_columns(roles), draft)
        self._describe()
        self._operation = Operation(columns, self._rows, draft, self._number)

    def names(self) -> list[str]:
        """What to call the agents, where no topology names them."""
        named_by = [self._ids(role) for role in ("name", "bus") if role in self._roles]
        unique = [ids for ids in named_by if len(set(ids)) == len(ids)]
        numbered = [str(position + 1) for position in range(len(self._rows))]
        by_bus = [self._ids("bus")] if "bus" in self._roles else []
        return next(ids for ids in [*unique, *by_bus, numbered] if all(ids))

    def attach(self, network: Draft) -> None:
        """Give the network's agents their generators."""
        ids = self.names()
        if network is not self._draft:
            role = placing_role(self._columns, network.known_names())
            ids = self._ids(role) if role else ids
            by = f"column {self._table.title(self._roles[role])}" if role else "row, from 1"
            # Rows that are counted from 1 may be meant for agents that are counted from 0.
            is_doubtful = not role and "0" in network.agents
            self._draft.say(f"generators go to the agents of {network.path} by {by}", is_doubtful)
        rows: dict[str, list[Row]] = defaultdict(list)
        for id, row in zip(ids, self._rows, strict=True):
            rows[id].append(row)
        rows = match_ids(rows, network)
        if strangers := [shown(id) for id in rows if id not in network.agents]:
            raise self._draft.error(
                f"{network.path} has no {named('agent', strangers, pruning.MOST_NAMED)}: make the "
                "ids match, or give each generator's agent in a column with the heading bus"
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

    def _settle_limits(self) -> None:
        columns = self._columns
        if "min-share" in columns.named and "min-share" in columns.found:
            columns.named.setdefault("min", [])
        for key, role in LIMITS.items():
            columns.settle(key, role, needed=key == "max")
        if (column := columns.found.get("min")) is None:
            return
        heading = without_unit(self._header[column])
        least = [number(cell) or 0 for cell in columns.cells(column)]
        # If Max_Cap is not the greatest output, Min_Cap is hardly the least.
        twin = heading.replace("min", "max")
        passed_over = twin != heading and columns.numeric(lambda cell: without_unit(cell) == twin)
        if passed_over and any(least) and "min" not in columns.named:
            raise columns.ask("min", LIMITS["min"].meaning, [column], optional=True)
        # A planning table's Min_Power is a share of the capacity, though its heading does not tell.
        are_shares = any(0 < x < 1 for x in least) and all(0 <= x <= 1 for x in least)
        if are_shares and not LIMITS["min"].exact(heading):
            self._draft.say(
                f"took column {columns.title(column)} for an output, though it stays within 0 to "
                f"1. If it is a share of the capacity, read it with "
                + columns.option({"min-share": column}),
                warning=True,
            )

    def _settle_options(self) -> None:
        """Asks for all that is missing at once."""
        choices, missing, hint = self._draft.choices, [], ""
        if choices.links is None:
            missing.append("--links with a file or a kind, as in --links ring")
        if choices.demand is None and "demand" not in self._roles:
            missing.append("--demand with the total to supply")
        if choices.costs:
            missing += filter(None, [settle_costs(self._columns)])
        elif order := ask_for_order(self._columns):
            self._draft.say(f"the table has costs: for the least cost, add --costs and {order}")
            hint = f". For the least cost, also add --costs and {order}"
        elif has_costs(self._columns):
            self._draft.say("the table has costs: add --costs for the dispatch that costs least")
        if missing:
            raise self._draft.error(f"is a table of generators: add {'; '.join(missing)}{hint}")

    def _check_units(self) -> None:
        """Units are not converted, so the headings that name one must name the same."""
        first: dict[str, int] = {}
        error, title = self._draft.error, self._table.title
        for role, column in self._roles.items():
            heading = " ".join([self._header[column], *self._table.units[column : column + 1]])
            if role in _QUANTITIES and (unit := _WATTS.search(heading)):
                first.setdefault(unit[0].lower(), column)
            if role in LIMITS and "%" in heading:
                raise error(f"column {title(column)} is in percent: write it as the output itself")
        if len(first) > 1:
            columns = named("column", list(map(title, first.values())))
            raise error(f"{columns} differ in their unit of power: convert them to one")
        for column in range(len(self._header)):
            units = {cell.lower() for cell in self._columns.cells(column) if cell}
            if len(units) > 1 and units <= {"w", "kw", "mw", "gw"}:
                raise error(f"column {title(column)} has several units: convert the rows to one")

    def _describe(self) -> None:
        say, title = self._draft.say, self._table.title
        main = [*LIMITS, "name", "bus", *COSTS]
        roles = {role: self._roles[role] for role in main if role in self._roles}
        say(
            f"read {counted(len(self._rows), 'generator')}, with "
            + listing([f"{role} from column {title(i)}" for role, i in roles.items()], 20)
            + f". {'Start-up costs' if self._draft.choices.costs else 'Costs'}, losses and line "
            "limits play no part"
        )
        unused = self._columns.unused()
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
        terms = {term: self._get(row, term) for term in COSTS if term in self._roles}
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
            (x for x in (self._get(row, "min"), share("min-share")) if x is not None), Decimal(0)
        )
        return least, rating if (part := share("max-share")) is None else part

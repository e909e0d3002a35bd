"""MATPOWER cases as a dispatch, in proportion or at the least cost.

Only active power is read, as in MATPOWER's DC model. A branch is a link for messages, and limits no
flow of power.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from agent.errors import counted, named
from launcher.importers.draft import Draft
from launcher.importers.power.matlab import Case
from launcher.importers.power.units import Unit, plain, set_dispatch

_ISOLATED = 4
_PIECEWISE, _POLYNOMIAL = 1, 2
# The columns of the ends, and those that must all be on. They count from 1, as in the manuals.
_CONNECTIONS = {"branch": (1, 2, 11), "switch": (1, 2, 5, 7)}
_WITHOUT_POWER = ("name", "names", "type", "fuel", "areas", "coords", "geo", "version")


def read(text: str, draft: Draft) -> None:
    costs = draft.choices.costs
    case = Case(text, {"bus", "gen", *_CONNECTIONS} | ({"gencost"} if costs else set()), draft)
    grid = _Grid(case, draft)
    units = grid.units()
    for table, columns in _CONNECTIONS.items():
        if table == "branch" or table in case:
            grid.connect(table, columns)
    set_dispatch(draft, units, grid.demands)
    used = grid.tally
    draft.say(
        f"read a {draft.settings['problem']} problem in MW: an agent for each bus "
        f"({len(draft.agents):,}), with {counted(used['generator', True], 'generator')}, and a "
        f"two-way link for each branch ({used['branch', True]:,})"
        + (f" and closed switch ({used['switch', True]:,})" if "switch" in case else "")
        + f". {'Start-up costs' if costs else 'Costs'}, losses and line limits play no part"
    )
    if "gencost" in case.others:
        draft.say("the case has costs: add --costs for the dispatch that costs least")
    grid.report()
    for name in case.others:
        if name != "gencost" and not name.lower().endswith(_WITHOUT_POWER):
            what = "the DC lines in " if name == "dcline" else ""
            draft.say(f"left out {what}mpc.{name}, with any power or limits that it holds", True)
    draft.finish()


class _Grid:
    def __init__(self, case: Case, draft: Draft) -> None:
        self._case, self._draft = case, draft
        self.demands: dict[str, Decimal] = {}
        self.tally: Counter[tuple[str, bool]] = Counter()
        self._isolated: dict[str, Decimal] = {}
        self._shunts = self._cut_off = Decimal(0)
        for line, cells in case.rows("bus", 3):
            # A shunt's conductance draws its GS at the nominal voltage, as in the DC model.
            number, kind, load, shunt = self._numbers([*cells, "0", "0"], line, 1, 2, 3, 5)
            if (bus := _id(number)) in self.demands or bus in self._isolated:
                raise draft.error(f"line {line}: bus {bus} is listed twice: keep one")
            if kind == _ISOLATED:
                self._isolated[bus] = load * case.load_factor + shunt
            else:
                self.demands[draft.add_agent(bus)] = load * case.load_factor + shunt
                self._shunts += shunt

    def units(self) -> dict[str, list[Unit]]:
        case, units = self._case, defaultdict(list)
        rows = list(case.rows("gen", 10))
        for number, ((line, cells), cost) in enumerate(
            zip(rows, self._cost_rows(len(rows)), strict=False), 1
        ):
            bus, status = self._numbers(cells, line, 1, 8)
            most, least = (case.number(cell, line, unlimited=True) for cell in cells[8:10])
            if self._in_service("generator", line, [bus], [status]):
                name = f"line {line}: generator {number} at bus {_id(bus)}"
                units[_id(bus)].append(
                    Unit(name, least, most, cost and self._cost(*cost, name, least, most))
                )
            elif status > 0:
                self._cut_off += most if most.is_finite() else 0
        return units

    def connect(self, table: str, columns: tuple[int, ...]) -> None:
        for line, cells in self._case.rows(table, columns[-1]):
            start, end, *states = self._numbers(cells, line, *columns)
            if self._in_service(table, line, [start, end], states):
                self._draft.add_link(_id(start), _id(end), both=True)

    def report(self) -> None:
        say = self._draft.say
        if self._shunts:
            say(f"the demand includes {plain(self._shunts):g} MW that shunts draw (GS)")
        if self._isolated:
            load = sum(self._isolated.values(), Decimal(0))
            power = any(self._isolated.values()) or bool(self._cut_off)
            text = f"left out as isolated: bus {named('number', self._isolated, 50)}"
            if power:
                text += f", with {plain(load):g} MW of demand"
                text += f" and {plain(self._cut_off):g} MW of capacity"
            say(text, warning=power)
        for kind in ("generator", *_CONNECTIONS):
            if count := self.tally[kind, False]:
                state = "open or out of service" if kind == "switch" else "out of service"
                say(f"left out as {state}: {counted(count, f'{kind} row')}")

    def _numbers(self, cells: list[str], line: int, *columns: int) -> list[Decimal]:
        return [self._case.number(cells[column - 1], line) for column in columns]

    def _in_service(
        self, kind: str, line: int, buses: list[Decimal], states: list[Decimal]
    ) -> bool:
        for bus in map(_id, buses):
            if bus not in self.demands and bus not in self._isolated:
                raise self._draft.error(
                    f"line {line}: there is no bus {bus}: add it to the bus table"
                )
        used = min(states) > 0 and all(_id(bus) in self.demands for bus in buses)
        self.tally[kind, used] += 1
        return used

    def _cost_rows(self, generators: int) -> Iterator[tuple[int, list[str]] | None]:
        """One for each generator, in service or not. A second set prices reactive power."""
        if self._draft.choices.costs:
            if "gencost" not in self._case:
                raise self._draft.error("has no table mpc.gencost: add one, or leave out --costs")
            rows = list(self._case.rows("gencost", 4, ragged=True))
            if len(rows) > generators and len(rows) != 2 * generators:
                raise self._draft.error(
                    f"mpc.gencost has {len(rows):,} rows for {counted(generators, 'generator')}: "
                    "give each generator one"
                )
            if len(rows) > generators:
                self._draft.say("left out the costs of reactive power")
            yield from rows
        while True:
            yield None

    def _cost(
        self, line: int, cells: list[str], name: str, least: Decimal, most: Decimal
    ) -> dict[str, Any]:
        model, count = self._numbers(cells, line, 1, 4)
        needed = int(count) * (2 if model == _PIECEWISE else 1)
        place = f"{name}: its cost in line {line}"
        if model not in (_PIECEWISE, _POLYNOMIAL) or count % 1 or not 0 <= needed <= len(cells) - 4:
            raise self._draft.error(
                f"{place} must have the model 1 or 2, and as many terms as it announces: correct it"
            )
        numbers = self._numbers(cells, line, *range(5, 5 + needed))
        if model == _PIECEWISE:
            points = dict.fromkeys(
                zip(map(plain, numbers[::2]), map(plain, numbers[1::2]), strict=True)
            )
            if len(points) == 1 and least == most:
                return {"c0": plain(numbers[1])}
            return {"points": [list(point) for point in points]}
        if any(numbers[:-3]):
            raise self._draft.error(
                f"{place} is cubic or of a higher degree: fit a quadratic, or give points (model 1)"
            )
        terms = zip(("c0", "c1", "c2"), reversed(numbers), strict=False)
        return dict(reversed([(key, plain(value)) for key, value in terms]))


def _id(bus: Decimal) -> str:
    return f"{bus.normalize():f}"

"""`--values`: a table with an id and one value, or several named values, in each row."""

import re
from collections.abc import Callable
from pathlib import Path

from agent import values
from agent.config.files import read_text
from agent.errors import InputError, listing, named, shown
from agent.values import Value
from launcher.importers import pruning
from launcher.importers.columns import ColumnNumbers, cells_of, whole_rows
from launcher.importers.draft import Draft
from launcher.importers.ids import counts_rows, match_ids
from launcher.importers.vocabulary import AXES, ID
from launcher.tabular.headings import without_unit
from launcher.tabular.numbers import number
from launcher.tabular.table import Table, is_total

_AGENT_KEYS = ("weight", "min", "max", "demand")
_TIME = re.compile(
    r"(unix|utc|local|posix|sample|log|received|created|updated|recorded|measured|last)*"
    r"(time|stamp|date|epoch|ts|year|month|day|hour|minute|second|(?<=ed)at|seen|zeit|millis)+"
    r"(unix|utc|[mun]?s|secs?)?|t|unix"
)
_LABEL = re.compile(
    r"(row|line|entry|record|sample|seq|sequence|serial|packet|frame|unnamed0?)?"
    r"(id|no|nr|num|number|index|idx)?|channel|port|room|floor|zone|version|firmware|fcnt"
)
_NAMES_AN_ID = re.compile(r".*([ _.-][Ii][Dd]|[a-z]I[Dd])")
_YEAR = 366 * 86_400


class Readings:
    """Read before the topology, which may take long, and matched to it afterwards."""

    def __init__(self, path: Path, draft: Draft) -> None:
        self._path, self._draft = path, draft
        self._table = Table(read_text(path, draft.choices.encoding), path)
        self._header = self._table.header or []
        self._rows = whole_rows(self._table)
        self._roles = draft.naming.columns(
            "values", self._table.headings(), cells_of(self._rows), self._error
        )

    def attach(self) -> None:
        """Give each agent its value."""
        draft, choices = self._draft, self._draft.choices
        found = match_ids(self._values(), draft)
        no_row = [id for id in draft.agents if id not in found]
        empty = [id for id in draft.agents if id in found and found[id] is None]
        no_agent = [id for id, x in found.items() if id not in draft.agents and x is not None]
        faults = [
            f"{fault} {named(noun, ids, pruning.MOST_NAMED)}" if ids else ""
            for fault, noun, ids in (
                ("no row for", "agent", no_row),
                ("empty cells for", "agent", empty),
                ("no agent for", "id", no_agent),
            )
        ]
        lacking = no_row + empty
        cures = ["make the ids match"] if no_row or no_agent else []
        if empty:
            cures.append("fill them in")
        hopeless = len(lacking) == len(draft.agents)
        if hopeless or (
            not choices.largest_component and (no_agent or (lacking and not choices.relays))
        ):
            cure = " and ".join(cures)
            if lacking and not hopeless and not choices.relays:
                cure += ", or keep those agents as relays with --relays"
                if no_agent:
                    cure += " --largest-component"
            cure += "" if hopeless else ", or leave those out with --largest-component"
            raise self._error(f"{'; '.join(filter(None, faults))}: {cure}")
        for fault, kept in zip(faults, (choices.relays, choices.relays, False), strict=True):
            if fault:
                draft.say(f"{'kept as relays' if kept else 'left out'}, having found {fault}")
        if not choices.relays:
            pruning.remove_agents(draft, lacking)
        for id, fields in draft.agents.items():
            fields.update({"weight": 0} if found.get(id) is None else {"value": found[id]})

    def _error(self, message: str) -> InputError:
        return InputError(f"{self._path}: {message}")

    def _say(self, note: str, warning: bool = False) -> None:
        self._draft.say(f"{self._path}: {note}", warning)

    def _values(self) -> dict[str, Value | None]:
        """By id. None where a row's cells are empty."""
        for note in self._table.left_out:
            self._say(note)
        # An agent may be called "total" or "mean" too.
        agents = self._draft.known_names()
        sums = [row for row in self._rows if is_total(row)]
        if totals := [row.line for row in sums if next(filter(None, row.cells)) not in agents]:
            self._say(f"left out the totals in {named('line', totals)}")
            self._rows[:] = [row for row in self._rows if row.line not in totals]
        id_column, columns = self._columns()
        reader = ColumnNumbers(self._table, self._rows, columns, self._draft)
        found: dict[str, Value | None] = {}
        nameless = [row.line for row in self._rows if not row.cells[id_column]]
        for row in (row for row in self._rows if row.cells[id_column]):
            numbers = [reader.get(row, i) for i in columns]
            try:
                id = values.label(row.cells[id_column])
                if None in numbers:
                    found.setdefault(id, None)
                    continue
                several = len(columns) > 1
                names = [self._header[i] for i in columns] if several else []
                value = values.reading(
                    dict(zip(names, numbers, strict=True)) if several else numbers[0]
                )
                if found.get(id) not in (None, value):
                    raise InputError(f"agent {id} has a second row with another value: keep one")
                found[id] = value
            except InputError as error:
                raise self._error(f"line {row.line}: {error}") from None
        if nameless:
            self._say(f"skipped the incomplete {named('line', nameless)}", warning=True)
        return found

    def _columns(self) -> tuple[int, list[int]]:
        """The column of the ids, and those of the values."""
        header, title = self._header, self._table.title
        width = len(self._rows[0].cells) if self._rows else 0
        usable = [i for i in range(width) if not header or header[i] or (i == 0 and width == 2)]
        id_columns = [i for i in usable if header and ID.known(header[i])]
        id_column = self._id_column(width)
        if "value" in self._roles.named:
            columns = sorted(set(self._roles.named["value"]))
            if not columns:
                raise self._error("needs a value for each agent: name its column after value=")
            if columns[-1] >= width:
                raise self._error("has no rows below its header: check the file")
        else:
            numeric = [i for i in usable if i not in (id_column, *id_columns) and self._numbers(i)]
            columns = self._only_readings(numeric)
        if not columns:
            last = self._rows[-1].cells[-1] if width > 1 else ""
            found = f", only cells such as {shown(last)}" if last else ""
            raise self._error(f"has no numbers beside the ids{found}: write rows such as 3,21.5")
        if len(columns) > 1 and len({header[i] if header else "" for i in columns}) < len(columns):
            raise self._error(
                "several columns hold numbers, and need different names: add a header, "
                "or choose one with --value-column"
            )
        self._say(
            f"read the ids from column {title(id_column)}, and the values from "
            + named("column", [title(i) for i in columns], 20)
        )
        keys = [title(i) for i in columns if header and header[i].casefold() in _AGENT_KEYS]
        if keys and len(columns) > 1:
            self._say(
                f"every column is averaged by itself, {listing(keys)} too. For weights or a "
                "dispatch, set those keys on the agents in the config",
                warning=True,
            )
        if unused := [title(i) for i in range(width) if i != id_column and i not in columns]:
            self._say(f"left out {named('column', unused, 20)}")
        return id_column, columns

    def _id_column(self, width: int) -> int:
        roles = self._roles
        if "id" in roles.named:
            return roles.settle("id", ID, needed=True) or 0
        known = roles.unused(ID.known)
        column = max(known, key=self._matches, default=0) if width else 0
        if width and not self._matches(column):
            best = max(range(width), key=self._matches)
            column = best if 2 * self._matches(best) > len(self._rows) else column
        # With two columns, the other one is the value, whatever it holds.
        if width > 2:
            ids, agents = roles.ids(column), self._draft.known_names()
            others = roles.holding(agents, ids)
            if counts_rows(ids):  # it may match by chance, so a rival may have strangers too
                others = [i for i in roles.unused() if roles.ids(i) != ids]
            rivals = [i for i in others if self._matches(i) >= max(self._matches(column), 2)]
            # A node's id and its label are one agent.
            rivals = [i for i in rivals if not self._are_labels(ids, roles.ids(i))]
            # A bare "id" may number the records, and "sensor" may not.
            if column in known and not (self._name(column) == "id" and counts_rows(ids)):
                rivals = [i for i in rivals if i in known]
            if rivals:
                raise roles.ask("id", ID.meaning, sorted([column, *rivals]))
        return column

    def _are_labels(self, ids: list[str], others: list[str]) -> bool:
        label = self._draft.labels.get
        return others == list(map(label, ids)) or ids == list(map(label, others))

    def _only_readings(self, columns: list[int]) -> list[int]:
        """Without times, labels and places, as long as a reading remains."""
        tests: dict[str, Callable[[int], object]] = {
            "a time": lambda i: _TIME.fullmatch(self._name(i)) or self._holds_dates(i),
            "a label": lambda i: (
                self._header
                and (
                    _LABEL.fullmatch(self._name(i) or "?")
                    or _NAMES_AN_ID.fullmatch(self._header[i])
                )
            ),
            "a place": lambda i: any(axis.known(self._name(i)) for axis in AXES.values()),
        }
        kinds = {i: kind for kind, test in reversed(tests.items()) for i in columns if test(i)}
        if len(kinds) == len(columns):
            # Then x, y and z may be accelerations, and a time a duration.
            places = [i for i in columns if kinds[i] == "a place"]
            vague = [
                i for i in columns if not (self._holds_dates(i) and _TIME.fullmatch(self._name(i)))
            ]
            for i in places or (vague if len(vague) == 1 else []):
                del kinds[i]
        for i in sorted(kinds):
            note = f"column {self._table.title(i)} is {kinds[i]} and no reading"
            if len(kinds) == len(columns):
                raise self._error(f"{note}: add the readings, or take it with --value-column")
            self._say(f"{note}, so it is not averaged (--value-column takes it)")
        return [i for i in columns if i not in kinds]

    def _name(self, column: int) -> str:
        return without_unit(self._header[column]) if self._header else ""

    def _numbers(self, column: int) -> list[float]:
        return [x for row in self._rows if (x := number(row.cells[column])) is not None]

    def _holds_dates(self, column: int) -> bool:
        """Seconds since 1970, or finer steps, all within one year of this century."""
        least, most = min(numbers := self._numbers(column)), max(numbers)
        return any(
            1e9 * unit <= least <= most < min(2.5e9 * unit, least + _YEAR * unit)
            for unit in (1, 1e3, 1e6, 1e9)
        )

    def _matches(self, column: int) -> int:
        names = self._draft.known_names()
        return len(names & {row.cells[column].removesuffix(".0") for row in self._rows})

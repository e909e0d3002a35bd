"""The columns that the options name, and the table that each name is meant for."""

from collections.abc import Callable, Iterable, Sequence
from difflib import get_close_matches

from agent.errors import InputError, listing, shown
from launcher.configs.generate import Kind
from launcher.importers.choices import Choices
from launcher.importers.vocabulary import COSTS, ROLES_OF
from launcher.tabular.roles import Columns, Name, parse_names, refuse_conflicts


class Naming:
    """`--columns` and its older spellings. A role may be written TABLE.ROLE, as in values.id."""

    def __init__(self, choices: Choices) -> None:
        # The roles that two tables of this import have.
        self._shared: dict[str, list[str]] = {}
        if choices.values and choices.range is not None:
            self._shared["id"] = ["positions", "values"]
        if choices.links is not None and choices.links not in list(Kind):
            self._shared["status"] = ["generators", "links"]
        given = [name for text in choices.columns for name in parse_names(text)]
        # Each name that no table has taken yet, with the kinds of table that it can be for.
        self._waiting = [self._addressed(name) for name in (*given, *_older_spellings(choices))]

    def add(self, *names: Name) -> None:
        self._waiting += map(self._addressed, names)

    def asks_for(self, table: str) -> bool:
        """Whether a name shows that the import has such a table."""
        return any(
            tables == [table] for name, tables in self._waiting if name.role != "probability"
        )

    def names_a_cost(self) -> bool:
        return any(name.role in COSTS and name.heading for name, _ in self._waiting)

    def columns(
        self,
        table: str,
        header: Sequence[str],
        cells: Callable[[int], list[str]],
        error: Callable[[str], InputError],
        noun: str = "column",
        roles: Iterable[str] = (),
    ) -> Columns:
        """Those of one table, with the names for all its roles, or for the given ones."""
        roles = list(roles) or ROLES_OF[table]
        names = [name for name, tables in self._waiting if table in tables and name.role in roles]
        self._waiting = [
            (name, tables)
            for name, tables in self._waiting
            if not (name in names and table in tables)
        ]
        refuse_conflicts(names, repeatable="value")
        columns = Columns(header, cells, names, error, noun)
        columns.qualified = {role: f"{table}.{role}" for role in self._shared}
        return columns

    def refuse_unused(self, only: str | None = None) -> None:
        for name, tables in self._waiting:
            if name.option == "--columns" and (only is None or tables == [only]):
                raise InputError(
                    f"--columns: {name.role} is for a table of {' or '.join(tables)}, and this "
                    "import reads none: leave it out"
                )

    def _addressed(self, name: Name) -> tuple[Name, list[str]]:
        table, _, role = name.role.lower().rpartition(".")
        tables = [kind for kind, own in ROLES_OF.items() if role in own and table in ("", kind)]
        if not tables:
            every = {role for own in ROLES_OF.values() for role in own}
            near = get_close_matches(role[:100], sorted(every), n=1)
            kinds = [f"{listing(own, 11)} for {kind}" for kind, own in ROLES_OF.items()]
            raise InputError(
                f"--columns: there is no role {shown(name.role)}: "
                + (f"did you mean {near[0]}? The" if near else "the")
                + f" roles are {'; '.join(kinds)}"
            )
        if not table and role in self._shared:
            options = " or ".join(f"{kind}.{role}" for kind in self._shared[role])
            raise InputError(f"--columns: two tables have the role {role}: write {options}")
        return name._replace(role=role), tables


def _older_spellings(choices: Choices) -> list[Name]:
    names = [Name("value", heading.strip(), "--value-column") for heading in choices.value_columns]
    if choices.column:
        names.append(Name("probability", choices.column.strip(), "--column"))
    if choices.ends is not None:
        ends = [heading.strip() for heading in choices.ends.split(",")]
        if len(ends) != 2 or not all(ends):
            raise InputError("--ends takes two columns, as in --ends from,to or --ends 2,3")
        names += [Name("from", ends[0], "--ends"), Name("to", ends[1], "--ends")]
    if choices.cost_columns is not None:
        terms = [heading.strip() for heading in choices.cost_columns.split(",")]
        terms = ["" if heading in ("0", "-") else heading for heading in terms]
        if len(terms) != 3 or not any(terms):
            raise InputError(
                "--cost-columns takes three different columns, as in c,b,a, with 0 for a term "
                "that is not there"
            )
        names += [Name(*pair, "--cost-columns") for pair in zip(COSTS, terms, strict=True)]
    return names

"""Which column of a table has which role.

A column gets a role if the user names it, or if its heading is a known one and has no rival.
Otherwise the user is asked, with the option that answers the question.
"""

import re
import shlex
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from agent.errors import InputError, named, shown
from launcher.tabular.numbers import MISSING, number

# A heading ends at a comma only if another ROLE= follows, so few headings need their quotes.
_PAIR = re.compile(r'([^=,]+)=\s*(?:"((?:[^"]|"")*)"|(.*?))\s*(?:,(?=[^=,]+=)|,?\s*\Z)', re.DOTALL)
_MOST_OFFERED = 8
_LONGEST_OFFERED = 60


class Name(NamedTuple):
    """What an option says of one role. An empty heading says that no column has it."""

    role: str
    heading: str
    option: str = "--columns"


def parse_names(text: str) -> list[Name]:
    names: list[Name] = []
    position = 0
    while position < len(text) or not names:
        if not (pair := _PAIR.match(text, position)):
            raise InputError(
                f"--columns takes ROLE=HEADING, as in bus=atNode,max=3, not {shown(text)}"
            )
        heading = pair[3] if pair[2] is None else pair[2].replace('""', '"')
        names.append(Name(pair[1].strip(), heading.strip()))
        position = pair.end()
    return names


def refuse_conflicts(names: Iterable[Name], repeatable: str) -> None:
    seen: dict[str, Name] = {}
    for name in names:
        first = seen.setdefault(name.role, name)
        if first.heading.casefold() != name.heading.casefold() and name.role != repeatable:
            raise InputError(
                f"{first.option} gives {shown(first.heading)} for {name.role}, and {name.option} "
                f"gives {shown(name.heading)}: keep one"
            )


def _content(cell: str) -> object:
    """The same for two spellings of one number, or of nothing."""
    if cell.lower() in MISSING:
        return None
    return cell if (value := number(cell)) is None else value


def _never(heading: str) -> bool:
    return False


class Role(NamedTuple):
    meaning: str
    known: Callable[[str], object]
    # Such a heading may mean the role. It never gets it unasked, but it rivals a known one.
    alike: Callable[[str], object] = _never
    # A known heading that is so exact that only another known one rivals it.
    exact: Callable[[str], object] = _never
    # Columns whose cells read the same are no rivals, since either gives the same result.
    # With None, they are rivals all the same.
    read: Callable[[str], object] | None = _content


class Columns:
    """`found` has the column of each role that is settled, beginning with those of `names`.

    `header` has an empty heading for a column without one. `cells` gives a whole column.
    """

    def __init__(
        self,
        header: Sequence[str],
        cells: Callable[[int], list[str]],
        names: Iterable[Name],
        error: Callable[[str], InputError],
        noun: str = "column",
    ) -> None:
        self.header, self.cells, self.error, self._noun = header, cells, error, noun
        self.found: dict[str, int] = {}
        # For each role that the user has spoken of: its columns, which may be none.
        self.named: dict[str, list[int]] = {}
        # How to write a role that another table has too.
        self.qualified: dict[str, str] = {}
        roles: dict[int, str] = {}
        for name in names:
            own = self.named.setdefault(name.role, [])
            if not name.heading:
                continue
            column = self._column(name)
            if roles.setdefault(column, name.role) != name.role:
                raise error(
                    f"{name.option} names one {noun} twice, for {roles[column]} and {name.role}: "
                    "give each its own"
                )
            own.append(column)
            self.found[name.role] = column

    def unused(self, test: Callable[[str], object] = lambda heading: True) -> list[int]:
        """The columns without a role so far, whose headings pass the test."""
        taken = {*self.found.values(), *(i for own in self.named.values() for i in own)}
        return [i for i, heading in enumerate(self.header) if i not in taken and test(heading)]

    def settle(self, key: str, role: Role, needed: bool = False) -> int | None:
        """The role's column, or None if there is none. It asks unless that is clear."""
        if key in self.named:
            if needed and key not in self.found:
                raise self.error(f"needs {role.meaning}: name its column after {key}=")
            return self.found.get(key)
        known = self.unused(role.known)
        candidates = known
        if not any(role.exact(self.header[i]) for i in known):
            alike = [i for i in self.numeric(role.alike) if any(map(number, self.cells(i)))]
            candidates = sorted({*known, *alike})
        if len(candidates) > 1:
            candidates = [i for i in candidates if any(self.cells(i))] or known[:1]
        clear = [i for i in candidates if i in known]
        if clear and not (candidates[1:] and self._differ(candidates, role)):
            self.found[key] = clear[0]
            return clear[0]
        if candidates or needed:
            raise self.ask(key, role.meaning, candidates or self.numeric(), optional=not needed)
        return None

    def numeric(self, test: Callable[[str], object] = lambda heading: True) -> list[int]:
        """The unused columns that hold a number."""
        unused = self.unused(test)
        return [i for i in unused if any(number(cell) is not None for cell in self.cells(i))]

    def ids(self, column: int) -> list[str]:
        return [cell.removesuffix(".0") for cell in self.cells(column)]

    def holding(self, ids: Collection[str], order: Sequence[str]) -> list[int]:
        """The unused columns that hold nothing but such ids, and not in this order."""
        others = {i: self.ids(i) for i in self.unused()}
        return [
            i
            for i, cells in others.items()
            if any(cells) and cells != list(order) and all(x in ids for x in cells if x)
        ]

    def ask(
        self, key: str, meaning: str, candidates: Sequence[int], optional: bool = False
    ) -> InputError:
        if not candidates:
            return self.error(f"no {self._noun} gives {meaning}: add one with the heading {key}")
        options = [self.option({key: i}) for i in candidates[:_MOST_OFFERED]]
        return self.error(
            f"{named(self._noun, [self.title(i) for i in candidates], 20)} could "
            f"{'each ' if candidates[1:] else ''}be {meaning}: add {' or '.join(options)}"
            + (f" (or {self.option({key: None})} if there is none)" if optional else "")
        )

    def ask_between(self, meaning: str, readings: Sequence[Mapping[str, int]]) -> InputError:
        """For roles that go together, such as a link's ends."""
        readings = readings[:_MOST_OFFERED]
        titles = [self.title(i) for i in sorted({i for own in readings for i in own.values()})]
        return self.error(
            f"{meaning} could be in {named(self._noun, titles, 20)}: "
            f"add {' or '.join(map(self.option, readings))}"
        )

    def option(self, reading: Mapping[str, int | None]) -> str:
        """As it can be pasted in a shell."""
        pairs = [
            f"{self.qualified.get(key, key)}={'' if i is None else self._spelled(i)}"
            for key, i in reading.items()
        ]
        return f"--columns {shlex.quote(','.join(pairs))}"

    def title(self, column: int) -> str:
        return shown(self.header[column]) if self.header[column] else str(column + 1)

    def _differ(self, columns: list[int], role: Role) -> bool:
        if role.read is None:
            return True
        return len({tuple(map(role.read, self.cells(i))) for i in columns}) > 1

    def _spelled(self, column: int) -> str:
        heading = self.header[column]
        plain = heading.isprintable() and 0 < len(heading) <= _LONGEST_OFFERED
        if plain and heading[0] != '"' and self.header.count(heading) == 1:
            twice = parse_names(f"a={heading},b={heading}")
            if [name.heading for name in twice] == [heading, heading]:
                return heading
        # A heading may be a number too, and goes first.
        place = str(column + 1)
        while place in self.header:
            place = f"0{place}"
        return place

    def _column(self, name: Name) -> int:
        wanted, noun, count = name.heading, self._noun, len(self.header)
        for spelled in (str, str.casefold):
            same = [i for i, cell in enumerate(self.header) if spelled(cell) == spelled(wanted)]
            if same[1:]:
                raise self.error(
                    f"{name.option}: several {noun}s are called {shown(wanted)}: write "
                    f"{' or '.join(map(self._spelled, same[:_MOST_OFFERED]))} in its place"
                )
            if same:
                return same[0]
        if re.fullmatch("[0-9]{1,9}", wanted) and 1 <= int(wanted) <= count:
            return int(wanted) - 1
        cures = [f"a number from 1 to {count}"] if count else []
        if headings := [shown(cell) for cell in self.header if cell]:
            cures.insert(0, named("heading", headings, 20))
        cure = f"use {', or '.join(cures)}" if cures else "leave the option out"
        raise self.error(f"{name.option}: there is no {noun} {shown(wanted)}: {cure}")

"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Iterable
from enum import StrEnum
from functools import lru_cache

from agent.errors import InputError, shown

_PLAIN = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?")
_GROUPED = re.compile(
    r"[-+]?[1-9][0-9]{0,2}([.,'’ \u00a0\u202f])[0-9]{3}(\1[0-9]{3})*([.,][0-9]+)?"
)
# A thousand and something, or one and a fraction.
_TWO_READINGS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_LONGEST = 100
MISSING = frozenset(
    ["", "-", "--", "–", "—", "?", "na", "n/a", "#n/a", "nan", "null", "none", "\\n"]
)


class DecimalMark(StrEnum):
    POINT = "point"
    COMMA = "comma"


@lru_cache(maxsize=4096)
def number(cell: str) -> float | None:
    """None if the cell is no number. A lone point or comma is the decimal mark, and % is cut."""
    if len(cell) > _LONGEST:
        return None
    text = _bare(cell)
    if not _PLAIN.fullmatch(text):
        grouped = _GROUPED.fullmatch(text)
        if not grouped or (grouped[3] or " ")[0] == grouped[1] != " ":
            return None
        text = text.replace(grouped[1], "")
    return int(text) if text.lstrip("+-").isdigit() else float(text.replace(",", "."))


class ColumnReader:
    """Reads cells such as 1,234 by what the rest of their column shows."""

    def __init__(
        self, cells: Iterable[str], delimiter: str | None, decimal: DecimalMark | None
    ) -> None:
        # Set once a point in a file with semicolons has been taken as decimal for want of a sign.
        self.assumed_point = False
        self._delimiter = delimiter
        self._chosen = decimal and {DecimalMark.POINT: ".", DecimalMark.COMMA: ","}[decimal]
        self._has_whole_numbers = False
        self._decimal_marks: set[str] = set()
        self._grouping_marks: set[str] = set()
        for cell in map(_bare, cells):
            if number(cell) is None or _TWO_READINGS.fullmatch(cell):
                continue
            self._has_whole_numbers |= cell.lstrip("+-").isdigit()
            if grouped := _GROUPED.fullmatch(cell):
                self._grouping_marks.add(grouped[1])
            self._decimal_marks |= set(cell) & set(".,") - {grouped[1] if grouped else ""}

    def read(self, cell: str) -> float:
        value, bare = number(cell), _bare(cell)
        if value is None:
            raise InputError(f"{shown(cell)} is no number: correct it, or leave the cell empty")
        if not _TWO_READINGS.fullmatch(bare):
            return value
        mark = bare[-4]
        whole = int(bare.replace(mark, ""))
        if self._chosen:
            return value if mark == self._chosen else whole
        if mark in self._grouping_marks - self._decimal_marks:
            return whole
        if self._decimal_marks == {mark}:
            return value
        if not self._decimal_marks:
            if mark == ("," if self._delimiter == ";" else "."):
                return value
            if mark == "." and not self._has_whole_numbers:
                self.assumed_point = True
                return value
        raise InputError(
            f"{cell} could be {value} or {whole}: say which with --decimal point or comma"
        )


def _bare(cell: str) -> str:
    return cell.replace("−", "-").removesuffix("%").rstrip()

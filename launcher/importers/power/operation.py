"""The columns of PyPSA and pandapower that change what a generator's limits mean."""

from collections.abc import Callable
from decimal import Decimal

from agent.errors import InputError, named, shown
from launcher.importers.draft import Draft
from launcher.importers.vocabulary import OPERATION
from launcher.tabular.delimited import Row
from launcher.tabular.headings import without_unit
from launcher.tabular.numbers import MISSING
from launcher.tabular.roles import Columns

_NUMBERS = ("sign", "p_set")
# These matter only where "controllable" is false.
_UNCONTROLLED = ("p_mw", "scaling")
_ENERGY_LIMITS = ("e_sum_min", "e_sum_max")
_YES = {"true", "1", "1.0", "yes"}
_NO = {"false", "0", "0.0", "no"}


def settle_operation(columns: Columns) -> None:
    for key, role in OPERATION.items():
        if key not in _UNCONTROLLED or "controllable" in columns.found:
            columns.settle(key, role)


def numeric_columns(columns: dict[str, int]) -> list[int]:
    return [column for key, column in columns.items() if key in _NUMBERS + _UNCONTROLLED]


class Operation:
    """Honours what has one meaning, and refuses or warns of the rest.

    `number` reads a row's cell, and gives None for an empty one.
    """

    def __init__(
        self,
        columns: Columns,
        rows: list[Row],
        draft: Draft,
        number: Callable[[Row, int], Decimal | None],
    ) -> None:
        self._columns = columns.found
        # The user may have named the column that a solved network has its capacities in.
        self._is_sized = "max" in columns.named and (
            without_unit(columns.header[columns.found["max"]]) != "pnom"
        )
        self._rows, self._draft, self._read = rows, draft, number
        self._refuse_unknown_sizes()
        self._set_points = self._read_set_points()
        self._uncontrolled = self._read_uncontrolled()
        for key in _ENERGY_LIMITS:
            if limited := [row for row in rows if _is_finite(self._cell(row, key))]:
                draft.say(f"left out {key} in {_lines(limited)}: a dispatch has no duration", True)

    def fixed_output(self, row: Row) -> Decimal | None:
        """The output of a generator whose limits play no part."""
        return self._uncontrolled.get(row.line)

    def limits(self, row: Row, least: Decimal, most: Decimal) -> tuple[Decimal, Decimal]:
        if (point := self._set_points.get(row.line)) is None:
            return least, most
        if not least <= point <= most and (point or not self._switch(row, "committable")):
            raise self._error(
                row, f"p_set is {point:f}, outside the limits {least:f} to {most:f}: correct it"
            )
        return point, point

    def warn_of_commitment(self, running: list[Row]) -> None:
        """`running` are the generators whose limits do not allow an output of 0."""
        free = [row for row in running if row.line not in self._set_points]
        if kept_on := [row for row in free if self._switch(row, "committable")]:
            self._draft.say(
                f"committable in {_lines(kept_on)}: PyPSA may switch such a generator off, but "
                "here it always gives at least its least output. Remove the rows of those that "
                "are off",
                warning=True,
            )

    def _refuse_unknown_sizes(self) -> None:
        for row in self._rows:
            if (sign := self._number(row, "sign")) not in (None, 1):
                raise self._error(
                    row,
                    f"sign is {sign:f}, so its power is consumed or has another unit: write its "
                    "limits and cost as output, in the others' unit, and set sign to 1",
                )
        open_ended = [row for row in self._rows if self._switch(row, "p_nom_extendable")]
        if open_ended and not self._is_sized:
            raise self._draft.error(
                f"{_lines(open_ended)}: p_nom_extendable is true, so p_nom is not the capacity: "
                "put the capacity there and set p_nom_extendable to False, or once the network "
                "is solved, add --columns max=p_nom_opt"
            )

    def _read_set_points(self) -> dict[int, Decimal]:
        cells = {row.line: self._number(row, "p_set") for row in self._rows}
        points = {line: point for line, point in cells.items() if point is not None}
        # Older versions of PyPSA write 0 where newer ones leave the cell empty.
        if len(points) == len(cells) and 0 in points.values():
            if any(points.values()):
                zeros = [line for line, point in points.items() if not point]
                raise self._draft.error(
                    f"{named('line', zeros)}: a p_set of 0 fixes the output, or in older PyPSA "
                    "means that none is set: empty the cell if the generator is free, and "
                    "remove the row if it is off"
                )
            self._draft.say("assumed that p_set, which is 0 throughout, fixes no output", True)
            return {}
        if points:
            self._draft.say(
                f"fixed the output at p_set in {named('line', points)}. If it is meant only for "
                "a power flow, remove the column",
                warning=True,
            )
        return points

    def _read_uncontrolled(self) -> dict[int, Decimal]:
        if "controllable" not in self._columns:
            return {}
        outputs = {}
        for row in self._rows:
            # pandapower's default is true for a gen, and false for an sgen.
            if (controllable := self._switch(row, "controllable")) is None:
                raise self._error(row, "controllable is empty: write True or False")
            if controllable:
                continue
            if (output := self._number(row, "p_mw")) is None:
                raise self._error(
                    row, "controllable is false, but no p_mw gives its output: add it"
                )
            # Its optimal power flow scales an sgen's fixed output, and not a gen's.
            if output and self._number(row, "scaling") not in (None, 1):
                raise self._error(
                    row, "scaling may or may not apply: put the output in p_mw, and 1 in scaling"
                )
            outputs[row.line] = output
        if outputs:
            self._draft.say(
                f"fixed the output at p_mw in {named('line', outputs)}, as not controllable"
            )
        return outputs

    def _cell(self, row: Row, key: str) -> str:
        return row.cells[self._columns[key]] if key in self._columns else ""

    def _number(self, row: Row, key: str) -> Decimal | None:
        return self._read(row, self._columns[key]) if key in self._columns else None

    def _switch(self, row: Row, key: str) -> bool | None:
        cell = self._cell(row, key)
        if cell.lower() in MISSING:
            return None
        if (word := cell.lower().replace(",", ".")) not in _YES | _NO:
            raise self._error(row, f"{key} must be True or False, not {shown(cell)}")
        return word in _YES

    def _error(self, row: Row, message: str) -> InputError:
        return self._draft.error(f"line {row.line}: {message}")


def _is_finite(cell: str) -> bool:
    return cell.lower() not in MISSING and "inf" not in cell.lower()


def _lines(rows: list[Row]) -> str:
    return named("line", [row.line for row in rows])

"""The tables in a MATPOWER case's text. It is read as data, and never run."""

import ast
import operator
import re
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import Any

from agent.errors import InputError, shown
from agent.values import LARGEST
from launcher.importers.columns import MOST_ROWS
from launcher.importers.draft import Draft

_CASE = re.compile(
    r"\n[ \t]*(?:(?:\w++\.)?bus[ \t]*=\s*\[|mpc\.(?:bus|gen|branch)\b|function +mpc\b)"
)
_ASSIGNMENT = re.compile(
    r"(?<![\w.])(?:(?P<case>\w++)\.)?(?P<table>[A-Za-z]\w*+(?:\.\w++)*+)[ \t]*+"
    r"(?P<columns>\((?:==|[<>~!]=|[^=\n]){0,200}\))?[ \t]*[-+*/.]{0,2}=(?!=)"
)
_BRANCHING = re.compile(
    r"(?:^|[;,])[ \t]*(?:if|for|while|switch|try|return)\b(?![ \t]*=)", re.MULTILINE
)
_LITERAL = re.compile(r"\s*+\[([^\[\]]*+)\][ \t]*(?=;|\n|\Z)")
_CELLS = re.compile(r"\s*+\{\s*+[^\s}]")
# The distribution cases that come with MATPOWER list loads in kW or kVA, and convert them so.
_SCALING = re.compile(
    r"(?P<loads>\w+\.bus\(:,(?:\[PD,?QD\]|\[?PD\]?|3)\))=(?P=loads)(?P<sign>[*/])(?P<by>[\w.]+);?"
)
_UNUSED_COLUMNS = re.compile(r"\(:,\[?((BR_[RXB]|RATE_[ABC]|QD|QMAX|QMIN|VMAX|VMIN),?)+\]?\)")
_NUMBER = re.compile(r"[-+]?([0-9]{1,40}\.?[0-9]{0,40}|\.[0-9]{1,40})([eE][-+]?[0-9]{1,3})?")
# Between brackets, "1 - 2" and "1 / 2" are one cell each, and "1 -2" is two.
_LOOSE_OPERATOR = re.compile(r"(?<=[*/^(]) | (?=[*/^)])|(?<=[-+]) | (?=[-+] )")
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
}
_LONGEST_CELL = 100
_MOST_STATEMENTS = 10_000
_LONGEST_ROW = 1 << 16


def is_case(text: str) -> bool:
    return bool(_CASE.search(f"\n{text}"))


class Case:
    """`needed` names the tables that will be read. `others` lists the rest that hold anything."""

    def __init__(self, text: str, needed: set[str], draft: Draft) -> None:
        self._draft = draft
        self._text = text = _without_comments(text)
        self._tables: dict[str, re.Match[str]] = {}
        self._constants: dict[str, str] = {}
        self.others: dict[str, None] = {}
        self.load_factor = Decimal(1)
        position, branched = 0, False
        for _ in range(_MOST_STATEMENTS):
            if not (assignment := _ASSIGNMENT.search(text, position)):
                return
            literal = _LITERAL.match(text, assignment.end())
            branched = branched or bool(_BRANCHING.search(text, position, assignment.end()))
            self._assign(assignment, literal, needed, branched)
            position = (literal or assignment).end()
        raise draft.error(f"has over {_MOST_STATEMENTS:,} statements: save the case with savecase")

    def __contains__(self, name: str) -> bool:
        return name in self._tables

    def _assign(
        self,
        assignment: re.Match[str],
        literal: re.Match[str] | None,
        needed: set[str],
        branched: bool,
    ) -> None:
        name, columns = assignment["table"], re.sub(r"\s", "", assignment["columns"] or "")
        if name not in needed:
            filled = literal[1].strip() if literal else _CELLS.match(self._text, assignment.end())
            if assignment["case"] or name == "dcline":
                if filled or (not literal and name in ("dcline", "storage", "gencost")):
                    self.others[name] = None
            else:
                value = self._statement(assignment.end()).removesuffix(";")
                plain = not (branched or columns) and assignment[0][-2] not in "-+*/"
                self._constants[name] = value if plain else ""
        elif _UNUSED_COLUMNS.fullmatch(columns):
            return
        elif branched:
            raise self._computed(assignment.start(), f"the {name} table")
        elif literal and not columns and not re.search(rf"\.{name}\b", literal[1]):
            if not self._tables and assignment["case"]:
                self._refuse_replacement(assignment["case"], literal.end())
            self._tables[name] = literal
            if name == "bus":
                self.load_factor = Decimal(1)
        else:
            self._scale(assignment)

    def _statement(self, start: int) -> str:
        return re.sub(r"\s", "", self._text[start : start + 300].split("\n")[0])

    def _refuse_replacement(self, case: str, start: int) -> None:
        """As in mpc = scale_load(1.2, mpc)."""
        pattern = re.compile(rf"{case}(?<![\w.]{case})(?:[ \t]*|[\w, \t~]{{0,80}}\][ \t]*)=(?!=)")
        if replacement := pattern.search(self._text, start):
            raise self._computed(replacement.start(), "the case")

    def _scale(self, assignment: re.Match[str]) -> None:
        scaling = _SCALING.fullmatch(self._statement(assignment.start()))
        by = scaling and _value(self._constants.get(scaling["by"], scaling["by"]))
        if not scaling or not by or not 1e-9 <= by <= 1e9:
            raise self._computed(assignment.start(), f"the {assignment['table']} table")
        divides = scaling["sign"] == "/"
        self.load_factor *= 1 / by if divides else by
        verb = "divides" if divides else "multiplies"
        self._draft.say(f"the case {verb} its loads by {float(by):,g}, and so does the import")

    def _computed(self, position: int, what: str) -> InputError:
        return self._draft.error(
            f"line {self._line(position)}: {what} is unfinished or computed, and cases are never "
            "run: write plain numbers, as MATPOWER's savecase does"
        )

    def rows(self, name: str, least: int, ragged: bool = False) -> Iterator[tuple[int, list[str]]]:
        """Each row's line and cells, of which it must have at least `least`."""
        if name not in self._tables:
            raise self._draft.error(f"has no table mpc.{name} = [...]: check that it is a case")
        table = self._tables[name]
        line, position, width = self._line(table.start(1)), 0, 0
        body = table[1]
        if max(body.count(";"), body.count("\n")) > MOST_ROWS:
            raise self._draft.error(
                f"line {line}: the {name} table has over {MOST_ROWS:,} rows, the limit: import a "
                "part of the case, with up to 4,096 buses"
            )
        for row in re.finditer(r"(?=\S)(?:[^;\n.]++|\.\.\.[^\n]*\n|\.)++", body):
            line += body.count("\n", position, row.start())
            position = row.start()
            if row.end() - position > _LONGEST_ROW:
                raise self._draft.error(f"line {line} is too long for a row: check it")
            spaced = " ".join(re.sub(r"\.\.\..*", " ", row[0]).split())
            if not (cells := _LOOSE_OPERATOR.sub("", spaced).replace(",", " ").split()):
                continue
            width = least if ragged else width or len(cells)
            if len(cells) < max(width, least) or (len(cells) > width and not ragged):
                raise self._draft.error(
                    f"line {line}: a {name} row has {len(cells)} columns, where "
                    f"{max(width, least)} are needed: correct it"
                )
            yield line, cells

    def number(self, cell: str, line: int, unlimited: bool = False) -> Decimal:
        if unlimited and re.fullmatch("[-+]?[Ii]nf", cell):
            return Decimal(cell)
        value = _value(cell)
        if value is None or abs(value) > LARGEST:
            raise self._draft.error(f"line {line}: {shown(cell)} must be a number up to 1e18")
        return value

    def _line(self, position: int) -> int:
        return self._text.count("\n", 0, position) + 1


def _value(cell: str) -> Decimal | None:
    """A number, or arithmetic on numbers such as 50/3."""
    if _NUMBER.fullmatch(cell):
        return Decimal(cell)
    # MATLAB and Python take a chain of powers in opposite orders.
    if len(cell) > _LONGEST_CELL or cell.count("^") > 1 or "**" in cell:
        return None
    if not re.fullmatch(r"(?:[-+*/^().0-9]|(?<=[0-9.])[eE](?=[-+0-9])|(?<![0-9.])sqrt)+", cell):
        return None
    try:
        value = _evaluate(ast.parse(cell.replace("^", "**"), mode="eval").body)
    except (SyntaxError, ArithmeticError, ValueError):
        return None
    return value if value.is_finite() else None


def _evaluate(node: ast.expr) -> Decimal:
    match node:
        case ast.Constant(int() | float() as value):
            return Decimal(repr(value))
        case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
            return Decimal(_OPERATORS[type(sign)](_evaluate(operand)))
        case ast.BinOp(left, sign, right) if type(sign) in _OPERATORS:
            return Decimal(_OPERATORS[type(sign)](_evaluate(left), _evaluate(right)))
        case ast.Call(ast.Name("sqrt"), [operand]):
            return _evaluate(operand).sqrt()
    raise ValueError


def _without_comments(text: str) -> str:
    """Every line keeps its number."""
    kept, depth, position = [], 0, 0
    marks = re.finditer(r"^[ \t]*%([{}])[ \t]*$", text, re.MULTILINE) if "%{" in text else ()
    for mark in marks:
        part = text[position : mark.start()]
        kept.append("\n" * part.count("\n") if depth else part)
        depth, position = depth + 1 if mark[1] == "{" else max(depth - 1, 0), mark.end()
    kept.append("" if depth else text[position:])
    return re.sub(r"[%#].*", "", "".join(kept))

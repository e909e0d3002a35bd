"""Printing an outcome: a row for each agent, a summary, and what to beware of."""

import sys
from collections.abc import Mapping, Sequence
from math import inf
from shutil import get_terminal_size
from textwrap import fill

from agent.config.network import Config
from agent.errors import EXIT_CODES, counted, log
from agent.problems import PROBLEMS
from agent.protocol.problems import Limits
from agent.results.result import Result
from agent.results.wording import json_line, outward, rounded
from agent.values import AgentId, by_name
from launcher.cli.output.tables import print_table
from launcher.outcome import wording
from launcher.outcome.combining import Outcome, is_good
from launcher.outcome.day import Day, added, day_of

# A terminal gets a summary of a larger network.
_MOST_ROWS = 20
_MOST_BANDS = 5
# Less than this part of a column's greatest number reads 0.
_DUST = 1e-7
# Left out, in this order, while a table is wider than the terminal.
_EXPENDABLE = ("missed", "dropped", "rounds")


def show_outcome(
    config: Config,
    outcome: Outcome,
    json: bool,
    limits: Mapping[int, Limits | None],
    remarks: Sequence[str] = (),
) -> int:
    """Returns the exit code. `limits` are by the agent's number, and `remarks` end the text."""
    if json:
        print(json_line(outcome.as_dict()))
    else:
        terminal = sys.stdout.isatty()
        shown = _selection(outcome.agents, _MOST_ROWS) if terminal else outcome.agents
        absent = set(outcome.absent or ())
        print_table(
            [
                row
                for result in shown
                for row in _rows(result, absent, limits.get(config.index(result.id)))
            ],
            _EXPENDABLE,
        )
        if hidden := len(outcome.agents) - len(shown):
            print(f"... and {counted(hidden, 'more agent')}, which --json or a pipe lists too")
        print()
        if day := day_of(outcome, _MOST_BANDS if terminal else inf):
            print_table(_day_rows(day))
            print()
        for line in (*wording.summary(outcome), *remarks):
            print(_wrapped(line) if terminal else line)
    sys.stdout.flush()
    for caution in (*wording.warnings(outcome), *wording.cautions(outcome)):
        log.warning("%s", caution)
    if outcome.reason:
        log.error("%s", outcome.reason)
    return EXIT_CODES[outcome.status]


def _selection(results: Sequence[Result], room: int) -> Sequence[Result]:
    """Those that explain a failure, are absent or produce power come first."""
    ranked = sorted(
        range(len(results)),
        key=lambda i: (not results[i].silent, is_good(results[i]), not results[i].setpoint),
    )
    most = room if len(results) <= room else max(room // 2, 1)
    return [results[position] for position in sorted(ranked[:most])]


def _wrapped(line: str) -> str:
    width = get_terminal_size().columns
    return fill(line, width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)


def _day_rows(day: Day) -> list[dict[str, str]]:
    """One for each step."""
    last = {"price": day.prices, "shortfall": day.shortfall}
    columns: dict[str, Sequence[float] | None] = {
        "step": range(1, len(day.demand) + 1),
        "demand": day.demand,
    }
    outputs = [(band.name, added([band.given, band.taken])) for band in day.bands]
    levels = [(f"{band.name} level", added(band.levels)) for band in day.bands if band.levels]
    for name, own in (*outputs, *levels):
        while name in columns or name in last:  # an agent may be called "price"
            name += "'"
        columns[name] = own
    shown = {name: numbers for name, numbers in (columns | last).items() if numbers}
    texts = [_without_dust(numbers) for numbers in shown.values()]
    return [dict(zip(shown, row, strict=True)) for row in zip(*texts, strict=True)]


def _without_dust(numbers: Sequence[float]) -> list[str]:
    dust = _DUST * max(map(abs, numbers))
    return [f"{x:.6g}" if abs(x) > dust else "0" for x in numbers]


def _rows(result: Result, absent: set[AgentId], limits: Limits | None) -> list[dict[str, str]]:
    """One for each named value."""
    columns, rows = PROBLEMS[result.problem].columns, []
    counts = {"rounds": result.rounds, "dropped": result.dropped, "missed": result.missed}
    if result.rejected:
        counts["rejected"] = result.rejected
    for name in by_name(result.estimate) or [""]:
        row = {"agent": str(result.id), **({"name": name} if name else {})}
        if result.reason or absent:
            row["status"] = "absent" if result.id in absent else result.status
        if not result.reason:
            cells = {columns[0]: "-"} | _cells(result, name, limits)
            row |= {column: cells[column] for column in columns if column in cells}
        rows.append(row | {column: str(count) for column, count in counts.items()})
    return rows


def _cells(result: Result, name: str, limits: Limits | None) -> dict[str, str]:
    """All that a problem's columns can choose from."""
    numbers = {"setpoint": result.setpoint, "cost": result.cost, **result.details}
    if limits:
        numbers["min"], numbers["max"] = limits
    cells = {column: f"{x:.10g}" for column, x in numbers.items() if x is not None}
    estimate, lower, upper = (
        by_name(x).get(name) for x in (result.estimate, result.lower, result.upper)
    )
    if estimate is not None:
        certified = result.status == "certified"
        cells["estimate"] = rounded(estimate, lower, upper) if certified else repr(estimate)
    if lower is not None and upper is not None:
        ends = outward(lower, upper) if sys.stdout.isatty() else (repr(lower), repr(upper))
        cells["lower"], cells["upper"] = ends
    return cells

"""A network's outcome in words: a row for each agent, a summary, and what to beware of."""

import sys
from collections.abc import Mapping, Sequence
from math import fsum
from shutil import get_terminal_size
from textwrap import fill

from agent.config.network import Config
from agent.errors import EXIT_CODES, counted, log, named
from agent.runtime.report_format import Limits
from agent.runtime.results import Result
from agent.runtime.wording import json_line, outward, rounded
from agent.values import AgentId, by_name
from launcher.cli.output.tables import print_table
from launcher.outcome.combining import Outcome, is_good

# A terminal gets a summary of a larger network.
_MOST_ROWS = 20
_MOST_NAMED = 20
# Left out, in this order, while a table is wider than the terminal.
_EXPENDABLE = ("missed", "dropped", "rounds")
SUBJECTS = {"average": "average", "dispatch": "ratio", "least-cost": "price"}


def show_outcome(
    config: Config, outcome: Outcome, json: bool, limits: Mapping[int, Limits | None]
) -> int:
    """Returns the exit code. `limits` are by the agent's number."""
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
        for line in _summary(outcome):
            print(_wrapped(line) if terminal else line)
    sys.stdout.flush()
    for caution in _cautions(outcome):
        log.warning("%s", caution)
    if outcome.reason:
        log.error("%s", outcome.reason)
    return EXIT_CODES[outcome.status]


def _cautions(outcome: Outcome) -> list[str]:
    """What to know about a result that not all agents share."""
    if outcome.absent is None:
        return []
    absent, found = set(outcome.absent), []
    members = [result for result in outcome.agents if result.id not in absent]
    powered = outcome.agents[0].problem != "average"
    if absent:
        found.append(
            f"the result counts {len(members)} of {len(outcome.agents)} agents. "
            f"Absent{', with any demand of theirs' * powered}: {named('agent', outcome.absent)}"
        )
    if silent := [result.id for result in members if not is_good(result)]:
        found.append(
            f"the result counts {named('agent', silent)}, from which no result came"
            + ", so the setpoints shown may not meet the demand" * powered
        )
    others = [r.id for r in outcome.agents if is_good(r) and r.absent != outcome.absent]
    if others:
        found.append(
            f"{named('agent', others)} finished with other members. Each result is true for "
            "the members that it names, and this is the one that most agents hold"
        )
    return found


def shortfall_text(shortfall: float) -> str:
    return f"the {'shortfall' if shortfall > 0 else 'surplus'} is {abs(shortfall):.10g}"


def within(lower: float, upper: float) -> str:
    return f"within [{', '.join(outward(lower, upper))}]"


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


def _rows(result: Result, absent: set[AgentId], limits: Limits | None) -> list[dict[str, str]]:
    lowers, uppers, rows = by_name(result.lower), by_name(result.upper), []
    for name, estimate in by_name(result.estimate).items() or [("", None)]:
        row = {"agent": str(result.id), **({"name": name} if name else {})}
        if result.reason or absent:
            row["status"] = "absent" if result.id in absent else result.status
        if result.setpoint is not None:
            row["setpoint"] = f"{result.setpoint:.10g}"
        elif result.status == "certified" and estimate is not None:
            row["estimate"] = rounded(estimate, lowers[name], uppers[name])
        elif not result.reason:
            column = "estimate" if result.problem == "average" else "setpoint"
            row[column] = repr(estimate) if column == "estimate" and estimate is not None else "-"
        if result.problem == "least-cost":
            if limits and not result.reason:
                row["min"], row["max"] = (f"{limit:.10g}" for limit in limits)
        elif lowers:
            ends = lowers[name], uppers[name]
            texts = outward(*ends) if sys.stdout.isatty() else map(repr, ends)
            row["lower"], row["upper"] = texts
        counts = {"rounds": result.rounds, "dropped": result.dropped, "missed": result.missed}
        if result.rejected:
            counts["rejected"] = result.rejected
        rows.append(row | {column: str(count) for column, count in counts.items()})
    return rows


def _summary(outcome: Outcome) -> list[str]:
    agents, status, problem = outcome.agents, outcome.status, outcome.agents[0].problem
    lowers, uppers = by_name(outcome.lower), by_name(outcome.upper)
    lines = ["lower and upper bound the ratio"] if problem == "dispatch" and lowers else []
    for name, estimate in by_name(outcome.estimate).items():
        subject = name or SUBJECTS[problem]
        if status == "finished":
            lines.append(f"finished: the median estimate of the {subject} is {estimate!r}")
        else:
            lower, upper = lowers[name], uppers[name]
            short = rounded(estimate, lower, upper)
            lines.append(f"{status}: {subject} {short}, within [{lower!r}, {upper!r}]")
    if outcome.estimate is None:
        lines.append(f"{status}: no {SUBJECTS[problem] if status == 'infeasible' else 'result'}")
    if outcome.cost is not None:
        lines.append(f"the total cost is {outcome.cost:.11g}")
    if setpoints := [result.setpoint for result in agents if result.setpoint is not None]:
        lines.append(f"the setpoints sum to {fsum(setpoints):.9g}")
    if status == "infeasible":
        above = (outcome.shortfall or lowers.get("", 0)) > 0
        side = "above all maxima" if above else "below all minima"
        lines.append(f"the demand is {side} together, so each setpoint is at its limit")
    if outcome.shortfall is not None:
        lines.append(shortfall_text(outcome.shortfall))
    if outcome.absent:
        lines.append(f"absent: {named('agent', outcome.absent, _MOST_NAMED)}")
    dropped = sum(result.dropped for result in agents)
    offered = dropped + sum(result.received for result in agents)
    lines.append(
        f"{counted(len(agents), 'agent')}, {counted(outcome.rounds, 'round')}, "
        f"{dropped:,} of {counted(offered, 'packet')} dropped, "
        f"{sum(result.missed for result in agents):,} missed"
    )
    return lines

"""A following network as text: a live table for a terminal, and lines for a pipe."""

from math import fsum
from time import localtime, strftime

from rich.console import Console, ConsoleOptions, RenderResult
from rich.text import Text

from agent.errors import named
from agent.runtime.wording import rounded
from agent.values import by_name
from launcher.cli.output.summary import SUBJECTS, shortfall_text, within
from launcher.cli.output.tables import fitted
from launcher.monitor.board import Note, Row, Snapshot
from launcher.outcome.combining import Outcome

_MOST_NAMES = 4
_NOTES_SHOWN = 5
_BAR_CELLS = 12
_EXPENDABLE = ("round", "range", "loss", "min", "max", "estimate", "setpoint")
_STYLES = {"certified": "bold green", "tracking": "bold cyan", "infeasible": "bold yellow"}


def clock(time: float | None) -> str:
    return strftime("%H:%M:%S", localtime(time))


def estimates(outcome: Outcome) -> dict[str, str]:
    """By what they are of, in few more digits than the bounds bear out."""
    lowers, uppers = by_name(outcome.lower), by_name(outcome.upper)
    subject = SUBJECTS[outcome.agents[0].problem]
    return {
        name or subject: _short(estimate, lowers[name], uppers[name])
        for name, estimate in by_name(outcome.estimate).items()
    }


def supply(outcome: Outcome) -> float | None:
    """The sum of the setpoints, if every member's is known."""
    setpoints = [line.setpoint for line in outcome.agents if line.setpoint is not None]
    whole = len(setpoints) == len(outcome.agents) - len(outcome.absent or ())
    return fsum(setpoints) if whole else None


def outcome_text(outcome: Outcome) -> str:
    if outcome.reason:
        return f"{outcome.status}: {outcome.reason}"
    parts = [f"{name} {text}" for name, text in estimates(outcome).items()]
    if outcome.shortfall is not None:
        parts.append(shortfall_text(outcome.shortfall))
    parts = parts or ["no estimate"]
    lower, upper = outcome.lower, outcome.upper
    if outcome.status == "tracking" and isinstance(lower, float) and isinstance(upper, float):
        parts[0] += f" {within(lower, upper)}"
    if outcome.cost is not None:
        parts.append(f"cost {outcome.cost:.11g}")
    if (total := supply(outcome)) is not None:
        parts.append(f"the setpoints sum to {total:.8g}")
    if outcome.absent:
        parts.append(f"without {named('agent', outcome.absent)}")
    return f"{outcome.status}: {', '.join(parts)}"


def note_text(note: Note) -> str:
    return f"{clock(note.time)} {note.text}"


class Screen:
    """One snapshot, cut to the terminal's size."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        snapshot, outcome = self._snapshot, self._snapshot.outcome
        head = Text(outcome_text(outcome) if outcome else "waiting for the first result")
        if outcome:
            head.stylize(_STYLES.get(outcome.status, "bold red"), 0, len(outcome.status))
        facts = f"{snapshot.members} of {len(snapshot.rows)} agents counted"
        facts += "" if snapshot.age is None else f", {snapshot.age:.1f} s old"
        heads = head.wrap(console, options.max_width)[:3]
        notes = snapshot.notes[-_NOTES_SHOWN:]
        room = max(console.height - len(heads) - len(notes) - 9, 1)
        rows = snapshot.rows
        # Those in trouble come first, then those that produce power.
        ranked = sorted(rows, key=lambda r: (not r.reason, not (r.line and r.line.setpoint)))
        chosen = {row.id for row in ranked[:room]}
        gone = {str(row.id) for row in rows if row.state in ("down", "absent")}
        cells = [_cells(row, gone) for row in rows if row.id in chosen]
        yield from heads
        yield Text(f"{facts}\n", "dim")
        yield fitted(cells, _EXPENDABLE, options.max_width) or Text("the terminal is too narrow")
        if len(rows) > room:
            yield Text(f"... and {len(rows) - room:,} more", "dim")
        yield Text()
        for note in notes:
            yield Text(note_text(note), no_wrap=True, overflow="ellipsis")


def _short(estimate: float, lower: float, upper: float) -> str:
    if upper - lower > 1e-6 * abs(estimate) and upper - lower > 1e-8:
        return f"{estimate:.6g}"
    text = rounded(estimate, lower, upper)
    return text if len(text) < 15 else f"{estimate:.12g}"


def _cells(row: Row, gone: set[str]) -> dict[str, str]:
    line, cells = row.line, {"agent": str(row.id), "status": row.state}
    if line and line.stale:
        cells["status"] += ", stale"
    if row.limits:
        least, most = row.limits
        setpoint = line.setpoint if line else None
        cells["setpoint"] = "-" if setpoint is None else f"{setpoint:.6g}"
        cells |= {"min": f"{least:.6g}", "range": "", "max": f"{most:.6g}"}
        if setpoint is not None and most > least:
            filled = round(_BAR_CELLS * min(max((setpoint - least) / (most - least), 0), 1))
            cells["range"] = "#" * filled + "." * (_BAR_CELLS - filled)
    elif line and line.estimate is not None:
        lowers, uppers = by_name(line.lower), by_name(line.upper)
        shown = list(by_name(line.estimate).items())[:_MOST_NAMES]
        cells["estimate"] = " ".join(_short(x, lowers[name], uppers[name]) for name, x in shown)
    losses = [loss for sender, loss in row.losses.items() if sender not in gone]
    cells["loss"] = f"{max(losses):.0%}" if losses else "-"
    return cells | {"round": str(line.rounds) if line else "-"}

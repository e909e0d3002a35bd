"""A following network as text: a live table for a terminal, and lines for a pipe."""

from time import localtime, strftime

from rich.console import Console, ConsoleOptions, RenderResult
from rich.text import Text

from agent.results.result import at_present
from agent.values import by_name
from launcher.cli.output.tables import fitted
from launcher.monitor.board import Note, Row, Snapshot
from launcher.outcome.wording import outcome_text, short_estimate

_MOST_NAMES = 4
_NOTES_SHOWN = 5
_BAR_CELLS = 12
_EXPENDABLE = ("round", "range", "loss", "min", "max", "demand", "estimate", "setpoint")
_STYLES = {
    "feasible": "bold cyan",
    "certified": "bold green",
    "tracking": "bold cyan",
    "infeasible": "bold yellow",
}


def clock(time: float | None) -> str:
    return strftime("%H:%M:%S", localtime(time))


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
            cells["range"] = _bar(setpoint, least, most)
        demand = at_present(line.demand) if line else None
        cells["demand"] = "-" if demand is None else f"{demand:.6g}"
    elif line and line.estimate is not None:
        lowers, uppers = by_name(line.lower), by_name(line.upper)
        shown = list(by_name(line.estimate).items())[:_MOST_NAMES]
        cells["estimate"] = " ".join(
            short_estimate(x, lowers[name], uppers[name]) for name, x in shown
        )
    losses = [loss for sender, loss in row.losses.items() if sender not in gone]
    cells["loss"] = f"{max(losses):.0%}" if losses else "-"
    return cells | {"round": str(line.rounds) if line else "-"}


def _bar(setpoint: float, least: float, most: float) -> str:
    """It grows from 0, to either side."""
    shares = ((output - least) / (most - least) for output in (0, setpoint))
    start, end = sorted(round(_BAR_CELLS * min(max(share, 0), 1)) for share in shares)
    return "." * start + "#" * (end - start) + "." * (_BAR_CELLS - end)

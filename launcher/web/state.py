"""What the page is told. Agents and links are named by their places in `network`."""

import os
from typing import Any

from agent.config.network import Config
from agent.results.result import at_present
from agent.values import by_name
from launcher.monitor.board import MOST_NAMES, Row, Snapshot
from launcher.outcome.day import Day, day_of
from launcher.outcome.wording import estimates, supply, trouble

# As many as the page has colours.
_MOST_BANDS = 8


class View:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._places = {index: place for place, index in enumerate(config.order)}
        # Ids travel as text, since a browser would round a long integer.
        self._ids = [str(id) for id in config.listed_ids]
        self._links = [
            (self._places[sender], self._places[receiver])
            for sender in config.order
            for receiver in config.out_links[sender]
        ]
        # A page that outlives the launcher must not mix two runs.
        self._run = os.urandom(8).hex()

    def network(self, steered: bool) -> dict[str, Any]:
        config = self._config
        return {
            "run": self._run,
            "title": config.path.name if config.path else "network",
            "problem": config.spec.problem,
            "subject": config.problem.subject,
            "tiles": config.problem.tiles,
            "hint": config.problem.input_hint,
            "setpoints": "setpoint" in config.problem.fields,
            "stepHours": config.spec.horizon and config.spec.horizon.step_hours,
            "names": config.names[:1],
            "ids": self._ids,
            "links": self._links,
            "steered": steered,
        }

    def state(
        self, snapshot: Snapshot, cuts: set[tuple[int, int]] | None, since: int
    ) -> dict[str, Any]:
        """Of the history, only what is newer than number `since`."""
        outcome, rows = snapshot.outcome, snapshot.rows
        losses = (rows[receiver].losses.get(self._ids[sender]) for sender, receiver in self._links)
        return {
            "run": self._run,
            "time": snapshot.time,
            "status": outcome.status if outcome else "starting",
            "reason": outcome and trouble(outcome),
            "estimates": list(estimates(outcome).items())[:MOST_NAMES] if outcome else [],
            "cost": outcome and outcome.cost,
            "supply": outcome and supply(outcome),
            "day": _day(day_of(outcome, _MOST_BANDS)),
            "age": snapshot.age,
            "members": snapshot.members,
            "agents": [_agent(row) for row in rows],
            "losses": [None if loss is None else round(100 * loss) for loss in losses],
            "cuts": [[self._places[end] for end in link] for link in cuts or ()],
            "points": [point for point in snapshot.points if point.number > since],
            "notes": [note for note in snapshot.notes if note.number > since],
        }


def _day(day: Day | None) -> dict[str, Any] | None:
    return day._asdict() | {"bands": [band._asdict() for band in day.bands]} if day else None


def _agent(row: Row) -> dict[str, Any]:
    line = row.line
    return {
        "state": row.state,
        "reason": row.reason,
        "limits": row.limits,
        "setpoint": line and line.setpoint,
        "demand": line and at_present(line.demand),
        "estimate": line and next(iter(by_name(line.estimate).values()), None),
        "stale": bool(line and line.stale),
    }

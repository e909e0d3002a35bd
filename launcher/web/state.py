"""What the page is told. Agents and links are named by their places in `network`."""

import os
from typing import Any

from agent.config.network import Config
from agent.values import by_name
from launcher.cli.output.screen import estimates, supply
from launcher.cli.output.summary import SUBJECTS, shortfall_text
from launcher.monitor.board import MOST_NAMES, Row, Snapshot
from launcher.outcome.combining import Outcome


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
            "subject": SUBJECTS[config.spec.problem],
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
            "reason": outcome and _trouble(outcome),
            "estimates": list(estimates(outcome).items())[:MOST_NAMES] if outcome else [],
            "cost": outcome and outcome.cost,
            "supply": outcome and supply(outcome),
            "age": snapshot.age,
            "members": snapshot.members,
            "agents": [_agent(row) for row in rows],
            "losses": [None if loss is None else round(100 * loss) for loss in losses],
            "cuts": [[self._places[end] for end in link] for link in cuts or ()],
            "points": [point for point in snapshot.points if point.number > since],
            "notes": [note for note in snapshot.notes if note.number > since],
        }


def _trouble(outcome: Outcome) -> str | None:
    if outcome.status != "infeasible":
        return outcome.reason
    amount = "" if outcome.shortfall is None else f": {shortfall_text(outcome.shortfall)}"
    return f"the demand is outside the agents' joint limits{amount}"


def _agent(row: Row) -> dict[str, Any]:
    line = row.line
    return {
        "state": row.state,
        "reason": row.reason,
        "limits": row.limits,
        "setpoint": line and line.setpoint,
        "estimate": line and next(iter(by_name(line.estimate).values()), None),
        "stale": bool(line and line.stale),
    }

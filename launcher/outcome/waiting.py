"""When a run that stops is over, for those who collect its results."""

from collections.abc import Collection, Mapping
from math import inf

from agent.config.network import Config
from agent.results.result import Result
from launcher.outcome.combining import lost_quorum, most_held

_STRAGGLER_SECONDS = 3.0


def patience(config: Config, results: Mapping[int, Result], dead: Collection[int] = ()) -> float:
    """How many seconds after the latest news other results are still worth waiting for."""
    pending = {id for i, id in enumerate(config.ids) if i not in results and i not in dead}
    if not pending:
        return 0.0
    if config.spec.absent_after is None:
        return inf
    holders = most_held(results.values())
    if holders and pending <= set(holders[0].absent or ()) and len(pending) <= len(holders):
        return 0.0
    if lost_quorum(config, len(set(dead) - results.keys())):
        return _STRAGGLER_SECONDS
    if not holders:
        return inf
    # A member may have frozen since it was counted, and a small side may have finished first.
    return _STRAGGLER_SECONDS + 2 * config.spec.absent_after + len(config.ids) / 100

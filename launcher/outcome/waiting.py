"""When a run that stops is over, for those who collect its results."""

from collections.abc import Collection, Mapping

from agent.config.network import Config
from agent.runtime.results import Result
from launcher.outcome.combining import most_held

_STRAGGLER_SECONDS = 3.0


def patience(
    config: Config, results: Mapping[int, Result], dead: Collection[int] = ()
) -> float | None:
    """How many seconds after the latest result others are still worth waiting for.

    None means until the timeout.
    """
    pending = [id for i, id in enumerate(config.ids) if i not in results and i not in dead]
    if not pending:
        return 0.0
    absent_after = config.spec.absent_after
    if absent_after is None or not (holders := most_held(results.values())):
        return None
    if set(pending) <= set(holders[0].absent or ()) and len(pending) <= len(holders):
        return 0.0
    # A member may have frozen since it was counted, and a small side may have finished first.
    return _STRAGGLER_SECONDS + 2 * absent_after + len(config.ids) / 100


def lost_quorum(config: Config, gone: int) -> str:
    """Why there can be no result with so many agents gone. Empty if there can."""
    left = len(config.ids) - gone
    if config.spec.absent_after is None or left >= config.quorum:
        return ""
    return f"{left} of {len(config.ids)} agents remain, and the quorum is {config.quorum}"

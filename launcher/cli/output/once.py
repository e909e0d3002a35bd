"""A run that stops, launched or simulated: its progress, its result and its figure."""

from collections.abc import Callable
from pathlib import Path

from agent.config.network import Config
from agent.config.planning import plan_all
from agent.errors import counted
from agent.runtime.report_format import limits_of
from launcher.cli.files import source_of
from launcher.cli.output.progress import rounds_progress
from launcher.cli.output.summary import show_outcome
from launcher.outcome.combining import Outcome


def run_once(
    runner: Callable[..., Outcome],
    config: Config,
    rounds: int | None,
    trace: Path | None,
    plot: Path | None,
    force: bool,
    json: bool,
) -> int:
    with source_of(plot, trace, force) as trace:
        with rounds_progress(f"starting {counted(len(config.ids), 'agent')}") as progress:
            outcome = runner(config, rounds=rounds, trace=trace, force=force, progress=progress)
        limits = {i: limits_of(plan.input) for i, plan in enumerate(plan_all(config, rounds))}
        code = show_outcome(config, outcome, json, limits)
        if plot and trace:
            from launcher.figures import plots

            plots.draw_run(config, outcome, trace, plot, force)
    return code

"""A run that stops, launched or simulated: its progress, its result and its figure."""

from collections.abc import Callable
from pathlib import Path

from agent.config.network import Config
from agent.errors import counted
from launcher.cli.files import source_of
from launcher.cli.output.progress import rounds_progress
from launcher.cli.output.summary import show_outcome
from launcher.outcome.combining import Outcome
from launcher.study.truth import against_the_truth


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
        inputs = (config.problem.first_input(config.keys[id], config.names) for id in config.ids)
        limits = {index: own.limits for index, own in enumerate(inputs)}
        code = show_outcome(config, outcome, json, limits, against_the_truth(config, outcome))
        if plot and trace:
            from launcher.figures import plots

            plots.draw_run(config, outcome, trace, plot, force)
    return code

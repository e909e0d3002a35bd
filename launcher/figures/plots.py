"""Figures. They are drawn without pyplot, so no window opens and no global state changes."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from textwrap import fill

from matplotlib import rc_context
from matplotlib.figure import Figure

from agent.config.files import check_output, replacing
from agent.config.network import Config
from agent.errors import InputError, counted, log, named
from agent.runtime.wording import rounded
from agent.values import by_name
from launcher.cli.output.summary import SUBJECTS, shortfall_text, within
from launcher.figures import panels, power
from launcher.figures.style import heading, short
from launcher.figures.traces import Series, is_empty, read_trace
from launcher.outcome.combining import Outcome

_FORMATS = ("png", "svg", "pdf")
_TITLE_WIDTH = 95


def check_figure_path(path: Path, force: bool) -> None:
    if path.suffix.lower()[1:] not in _FORMATS:
        raise InputError(f"{path}: a figure's name must end in .png, .svg or .pdf")
    check_output(path, force)


def save(figure: Figure, path: Path, force: bool) -> None:
    check_figure_path(path, force)
    with (
        replacing(path, force) as file,
        rc_context({"svg.fonttype": "none", "agg.path.chunksize": 10_000}),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.filterwarnings("always", "Glyph .* missing")
        figure.savefig(file, format=path.suffix.lower()[1:], dpi=110)
    if path.suffix.lower() != ".svg" and any("Glyph" in str(entry.message) for entry in caught):
        log.warning("%s: the font lacks some letters, which show as boxes: use .svg", path)


def draw_run(
    config: Config, outcome: Outcome, trace_path: Path, plot_path: Path, force: bool
) -> None:
    """What `--plot` writes. A run that failed, or left no sample to draw, has nothing to show."""
    if outcome.status == "failed":
        return
    if not outcome.rounds and config.spec.problem != "least-cost" and is_empty(trace_path):
        return
    save(run_figure(config, outcome, trace_path), plot_path, force)


def run_figure(config: Config, outcome: Outcome, trace_path: Path) -> Figure:
    """The run's result, above the way to it, and for generators their setpoints below."""
    problem = config.spec.problem
    series = {} if problem == "least-cost" else read_trace(trace_path)
    width, height = panels.size(series) if series else (10, 4.8)
    extra = 0 if problem == "average" else 3.4
    figure = Figure(figsize=(width, height + extra), layout="constrained")
    figure.suptitle(f"{heading(config)}\n{_verdict(config, outcome)}", parse_math=False)
    rows = figure.add_gridspec(1 + bool(extra), 1, height_ratios=[height, extra][: 1 + bool(extra)])
    above = figure.add_subfigure(rows[0])
    if series:
        lowers, uppers = by_name(outcome.lower), by_name(outcome.upper)
        panels.draw_trace(above, series, {name: (lowers[name], uppers[name]) for name in lowers})
    else:
        power.draw_supply(above.subplots(), config, outcome)
    if extra:
        power.draw_setpoints(figure.add_subfigure(rows[1]).subplots(), config, outcome)
    return figure


def trace_figure(series: Series, title: str = "") -> Figure:
    """y, z, the ratio and its error: four panels for each named value."""
    figure = Figure(figsize=panels.size(series), layout="constrained")
    panels.draw_trace(figure, series, {})
    figure.suptitle(title or extent(series), parse_math=False)
    return figure


def extent(series: Series) -> str:
    agents = next(iter(series.values()))
    rounds = max(samples[-1].round for samples in agents.values())
    return f"{counted(len(agents), 'agent')}, {counted(int(rounds), 'round')}"


def _verdict(config: Config, outcome: Outcome) -> str:
    subject, estimate, facts = SUBJECTS[config.spec.problem], outcome.estimate, []
    lower, upper = by_name(outcome.lower).get(""), by_name(outcome.upper).get("")
    if not isinstance(estimate, dict | None):
        if outcome.status == "finished" or lower is None or upper is None:
            facts.append(f"the median estimate of the {subject} is {estimate:.9g}")
        else:
            facts += f"{subject} {rounded(estimate, lower, upper)}", within(lower, upper)
    if outcome.shortfall is not None:
        facts.append(shortfall_text(outcome.shortfall))
    lines = [f"{outcome.status} after {counted(outcome.rounds, 'round')}", ", ".join(facts)]
    verdict = fill(": ".join(filter(None, lines)), _TITLE_WIDTH, break_on_hyphens=False)
    if outcome.absent:
        verdict += f"\nwithout {named('agent', [short(id, 16) for id in outcome.absent], 4)}"
    return verdict


def error_figure(predicted: Sequence[float], simulated: Sequence[float], runs: int) -> Figure:
    figure = Figure(figsize=(7, 4.4), layout="constrained")
    axes = figure.subplots()
    axes.plot(predicted, label="predicted by the second moment", color="black")
    axes.plot(simulated, ".", markersize=4, label=f"mean of {runs:,} simulated runs")
    if max(predicted) > 0:
        axes.set_yscale("log", nonpositive="mask")
    axes.set_ylabel("mean of Σ (y − ratio × z)²")
    axes.legend(frameon=False)
    figure.suptitle("Mean-square error, predicted and simulated")
    panels.against_rounds(axes)
    return figure

"""Figures. They are drawn without pyplot, so no window opens and no global state changes."""

import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from textwrap import fill
from typing import NamedTuple

from matplotlib import rc_context
from matplotlib.figure import Figure, SubFigure

from agent.config.files import check_output, replacing
from agent.config.network import Config
from agent.errors import InputError, counted, log, named
from agent.values import by_name
from launcher.figures import day, panels, power
from launcher.figures.style import heading, short
from launcher.figures.traces import Series, is_empty, read_trace
from launcher.outcome.combining import Outcome
from launcher.outcome.day import day_of
from launcher.outcome.wording import caption
from launcher.study.truth import against_the_truth

_FORMATS = ("png", "svg", "pdf")
_TITLE_WIDTH = 95


class Panel(NamedTuple):
    """A part of a run's figure. Its size is in inches."""

    width: float
    height: float
    draw: Callable[[SubFigure], None]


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
    if not outcome.rounds and "trace" in config.problem.panels and is_empty(trace_path):
        return
    save(run_figure(config, outcome, trace_path), plot_path, force)


def run_figure(config: Config, outcome: Outcome, trace_path: Path) -> Figure:
    """The run's result, above the panels that its problem names. The first sets the width."""
    shown = [PANELS[name](config, outcome, trace_path) for name in config.problem.panels]
    heights = [panel.height for panel in shown]
    figure = Figure(figsize=(shown[0].width, sum(heights)), layout="constrained")
    figure.suptitle(_title(config, outcome), parse_math=False)
    rows = figure.add_gridspec(len(shown), 1, height_ratios=heights)
    for position, panel in enumerate(shown):
        panel.draw(figure.add_subfigure(rows[position]))
    return figure


def _trace_panel(config: Config, outcome: Outcome, trace_path: Path) -> Panel:
    series = read_trace(trace_path)
    lowers, uppers = by_name(outcome.lower), by_name(outcome.upper)
    bounds = {name: (lowers[name], uppers[name]) for name in lowers}
    return Panel(*panels.size(series), lambda part: panels.draw_trace(part, series, bounds))


def _supply_panel(config: Config, outcome: Outcome, trace_path: Path) -> Panel:
    return Panel(10, 4.8, lambda part: power.draw_supply(part.subplots(), config, outcome))


def _setpoints_panel(config: Config, outcome: Outcome, trace_path: Path) -> Panel:
    return Panel(10, 3.4, lambda part: power.draw_setpoints(part.subplots(), config, outcome))


def _day_panel(config: Config, outcome: Outcome, trace_path: Path) -> Panel:
    shown, horizon = day_of(outcome, len(day.COLOURS)), config.spec.horizon
    if not (shown and horizon):
        return Panel(10, 1.5, lambda part: None)
    return Panel(10, day.height(shown), lambda part: day.draw_day(part, shown, horizon.step_hours))


PANELS = {
    "day": _day_panel,
    "trace": _trace_panel,
    "supply": _supply_panel,
    "setpoints": _setpoints_panel,
}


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


def _title(config: Config, outcome: Outcome) -> str:
    lines = [heading(config), fill(caption(outcome), _TITLE_WIDTH, break_on_hyphens=False)]
    if not config.names:  # each name's panel gives its own
        lines += against_the_truth(config, outcome)
    if outcome.absent:
        lines.append(f"without {named('agent', [short(id, 16) for id in outcome.absent], 4)}")
    return "\n".join(lines)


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

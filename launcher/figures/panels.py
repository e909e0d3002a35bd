"""The panels of a trace, each against the rounds."""

from collections import Counter
from collections.abc import Mapping
from itertools import islice
from math import fsum, isclose, isnan

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import MaxNLocator

from agent.errors import log
from launcher.figures.style import GOOD, MAIN, MOST_IN_LEGEND, agent_colour, short, tidy, verbatim
from launcher.figures.traces import Sample, Series
from launcher.outcome.wording import within

_MOST_NAMES = 12


def size(series: Series) -> tuple[float, float]:
    return (10, 6.8) if len(series) == 1 else (14, 1.2 + 3 * min(len(series), _MOST_NAMES))


def draw_trace(
    figure: Figure | SubFigure, series: Series, bounds: Mapping[str, tuple[float, float]]
) -> None:
    if len(series) > _MOST_NAMES:
        log.warning("the figure shows the first %d of %d named values", _MOST_NAMES, len(series))
        series = dict(islice(series.items(), _MOST_NAMES))
    shape = (2, 2) if len(series) == 1 else (len(series), 4)
    grid = figure.subplots(*shape, sharex=True, squeeze=False).reshape(-1, 4)
    for panels, (name, agents) in zip(grid, series.items(), strict=True):
        for axes, column in zip(panels, ("y", "z", "ratio"), strict=False):
            draw(axes, agents, column, name, bounds.get(name))
        # A tree has no error that shrinks: an agent has the exact total, or not yet.
        if arrivals := total_arrivals(agents):
            _draw_arrivals(panels[3], arrivals, len(agents), name)
        else:
            draw(panels[3], agents, "error", name, bounds.get(name))
    agents = next(iter(series.values()))
    if len(agents) <= MOST_IN_LEGEND:
        labels = [f"agent {short(id)}" for id in agents]
        lines = grid[0][0].lines
        legend = figure.legend(lines, labels, loc="outside lower center", ncols=5, frameon=False)
        verbatim(legend)


def draw(
    axes: Axes,
    agents: dict[str, list[Sample]],
    column: str,
    name: str = "",
    bounds: tuple[float, float] | None = None,
) -> None:
    reference, meaning = _reference(agents, bounds)
    draw_curves(axes, agents, column, reference)
    if column == "ratio":
        is_named = not bounds and meaning == "true ratio"
        mark_reference(axes, reference, f"true ratio, {reference:.9g}" if is_named else "")
    if bounds:
        _mark_bounds(axes, column, *bounds)
    label = {"ratio": "ratio y / z", "error": f"distance from the {meaning}"}.get(column, column)
    _entitle(axes, name, label)


def draw_curves(axes: Axes, agents: dict[str, list[Sample]], column: str, reference: float) -> None:
    """A curve for each agent. The column "error" is the ratio's distance from `reference`."""
    few = len(agents) <= MOST_IN_LEGEND
    steps = bool(total_arrivals(agents))
    for position, samples in enumerate(agents.values()):
        rounds, y, z, ratio = np.array(samples, dtype=float).T
        error = abs(ratio - reference)
        error[error == 0] = np.nan
        values = {"y": y, "z": z, "ratio": ratio, "error": error}[column]
        # A value between two gaps has no line, so it gets a dot.
        gaps = np.pad(np.isnan(values), 1, constant_values=True)
        dots = gaps[:-2] & gaps[2:]
        dots[-1] |= steps  # nor has the last step
        axes.plot(
            rounds,
            values,
            color=agent_colour(position, len(agents)),
            linewidth=1.1 if few else 0.5,
            alpha=1 if few else 0.6,
            drawstyle="steps-post" if steps else "default",
            marker=".",
            markersize=(3 if few else 1.2) * (3 if steps else 1),
            markevery=list(dots),
        )
    if column == "error" and any(np.isfinite(line.get_ydata()).any() for line in axes.lines):
        axes.set_yscale("log")


def mark_reference(axes: Axes, reference: float, label: str) -> None:
    line = axes.axhline(reference, color="black", linestyle="--", linewidth=0.8, zorder=0)
    if label:
        axes.legend([line], [label], loc="upper right", fontsize=8, edgecolor="none")


def total_arrivals(agents: dict[str, list[Sample]]) -> list[float]:
    """The rounds at which a tree's agents got its total. Empty for the iteration's trace.

    The iteration only moves mass about. Copies of a total add up to more than there was.
    """
    finals = Counter((own[-1].y, own[-1].z) for own in agents.values() if own[-1].z > 0)
    total, holders = max(
        finals.items(), key=lambda item: (item[1], item[0][1]), default=((0, 0), 0)
    )
    if holders < 2 or holders * total[1] <= 1.000001 * fsum(own[0].z for own in agents.values()):
        return []
    rounds = (next((s.round for s in own if (s.y, s.z) == total), None) for own in agents.values())
    return sorted(round for round in rounds if round is not None)


def _draw_arrivals(axes: Axes, arrivals: list[float], agents: int, name: str) -> None:
    axes.step([0, *arrivals], range(len(arrivals) + 1), where="post", color=MAIN)
    axes.set_ylim(-0.03 * agents, 1.05 * agents)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True, nbins=6))
    _entitle(axes, name, "agents that have the result")


def _entitle(axes: Axes, name: str, label: str) -> None:
    axes.set_title(f"{short(name)}: {label}" if name else label, parse_math=False, fontsize=11)
    against_rounds(axes)


def _mark_bounds(axes: Axes, column: str, lower: float, upper: float) -> None:
    """The band is mostly thinner than a line, so the error's log axis shows its width as well."""
    mark: Artist
    if column == "ratio":
        label = f"certified {within(lower, upper)}"
        mark = axes.axhspan(lower, upper, color=GOOD, alpha=0.3, lw=3, zorder=0, label=label)
    elif column == "error" and upper > lower:
        label = f"width of the certified bounds, {upper - lower:.2g}"
        mark = axes.axhline(upper - lower, color=GOOD, linestyle=":", label=label)
    else:
        return
    axes.legend(handles=[mark], loc="upper right", fontsize=8, edgecolor="none")


def against_rounds(axes: Axes) -> None:
    axes.set_xlabel("round")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, nbins=6))
    tidy(axes)


def _reference(
    agents: dict[str, list[Sample]], bounds: tuple[float, float] | None
) -> tuple[float, str]:
    """A whole network's first round gives the true ratio. One agent's trace does not, and nor
    does one with agents that the result leaves out."""
    if total_arrivals(agents):
        finals = Counter(samples[-1].ratio for samples in agents.values() if samples[-1].z > 0)
        return finals.most_common(1)[0][0], "total's ratio"
    firsts = [samples[0] for samples in agents.values() if samples[0].round == 0]
    if len(firsts) > 1 and (z := fsum(sample.z for sample in firsts)) > 0:
        ratio = fsum(sample.y for sample in firsts) / z
        if (
            not bounds
            or bounds[0] <= ratio <= bounds[1]
            or isclose(ratio, bounds[0], rel_tol=1e-12)
        ):
            return ratio, "true ratio"
    if bounds:
        return sum(bounds) / 2, "certified ratio"
    ratios = [s.ratio for samples in agents.values() for s in samples if not isnan(s.ratio)]
    return ratios[-1] if ratios else 0.0, "last ratio"

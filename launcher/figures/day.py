"""Panels for a schedule, each against the hours."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from launcher.figures.style import GOOD, WARN, short, tidy, verbatim
from launcher.outcome.day import Day

# Without the colour of a shortfall.
COLOURS = ("C0", "C8", "C2", "C4", "C9", "C5", "C6", "C7")


def height(day: Day) -> float:
    return 1.2 + sum(_heights(day))


def draw_day(part: SubFigure, day: Day, step_hours: float) -> None:
    heights = _heights(day)
    grid = part.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)
    panels, edges = list(grid[:, 0]), step_hours * np.arange(len(day.demand) + 1.0)
    _draw_outputs(panels[0], day, edges)
    if _has_stores(day):
        _draw_levels(panels[1], day, edges)
    if day.prices:
        panels[-1].stairs(day.prices, edges, baseline=None, color=GOOD, linewidth=1.8)
        panels[-1].axhline(0, color="black", linewidth=0.6)
        panels[-1].set_ylabel("price")
    for axes in panels:
        tidy(axes)
    panels[-1].set(xlabel="hours from now", xlim=(0, edges[-1]))
    panels[-1].xaxis.set_major_locator(MaxNLocator(steps=[1, 2, 3, 6, 10]))


def _has_stores(day: Day) -> bool:
    return any(band.levels for band in day.bands)


def _heights(day: Day) -> list[float]:
    return [3.6, *([1.7] if _has_stores(day) else []), *([1.7] if day.prices else [])]


def _draw_outputs(axes: Axes, day: Day, edges: NDArray[np.float64]) -> None:
    """What is given is stacked above 0, and what is taken below it."""
    top, bottom, handles = np.zeros(len(day.demand)), np.zeros(len(day.demand)), []
    for band, colour in zip(day.bands, COLOURS, strict=False):
        look: dict[str, Any] = {"fill": True, "color": colour, "alpha": 0.75, "linewidth": 0}
        handles.append(axes.stairs(top + band.given, edges, baseline=top, **look))
        axes.stairs(bottom + band.taken, edges, baseline=bottom, **look)
        top, bottom = top + band.given, bottom + band.taken
    names = [short(band.name) for band in day.bands]
    if day.shortfall:
        start = np.array(day.demand) - day.shortfall
        handles.append(axes.stairs(day.demand, edges, baseline=start, fill=True, color=WARN))
        names.append("shortfall or surplus")
    handles.append(axes.stairs(day.demand, edges, baseline=None, color="black", linewidth=1.8))
    axes.axhline(0, color="black", linewidth=0.6)
    least, most = min(*bottom, *day.demand, 0), max(*top, *day.demand, 0)
    pad = 0.05 * (most - least) or 1
    axes.set_ylim(least - pad, most + pad)
    axes.set_ylabel("output")
    labels = ["demand", *names[::-1]]
    verbatim(
        axes.legend(handles[::-1], labels, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    )


def _draw_levels(axes: Axes, day: Day, edges: NDArray[np.float64]) -> None:
    """After each step, in the colour of the store's output."""
    marker = "." if len(day.demand) <= 48 else ""
    for band, colour in zip(day.bands, COLOURS, strict=False):
        width = 1.5 if len(band.levels) == 1 else 0.7
        for levels in band.levels:
            axes.plot(edges[1:], levels, color=colour, lw=width, marker=marker, ms=4 * width)
    axes.axhline(0, color="black", linewidth=0.6)
    axes.set_ylabel("stored energy")

"""The figure of a log: estimates, setpoints and inputs over time, with deaths and cuts marked."""

from math import isnan
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from agent.errors import counted
from launcher.figures import style
from launcher.monitor.history import Curve, History
from launcher.monitor.logs import LoggedIncident

_MOST_LABELS = 24
_MOST_MARKS = 500
_MISHAPS = ("kill", "stop", "died", "cut")


def log_figure(path: Path) -> Figure:
    """Raises `InputError`."""
    data = History(path)
    # A consumer's setpoint is always 0.
    makers = {
        id: data.setpoints[id]
        for id in sorted(data.setpoints)
        if any(row[1] and not isnan(row[1]) for row in data.setpoints[id].rows)
    }
    inputs = {
        f"{style.short(id)} {style.short(key)}".rstrip(): curve
        for (id, key), curve in sorted(data.inputs.items())
        if (id, key) in data.were_set or len(curve.rows) > 1
    }
    count = max(len(data.estimates) + bool(makers) + bool(inputs) + bool(data.cost.rows), 1)
    figure = Figure(figsize=(10, 1.8 + 2.2 * count), layout="constrained")
    panels = list(figure.subplots(count, squeeze=False, sharex=True)[:, 0])
    free = iter(panels)
    for name, curves in data.estimates.items():
        _draw_estimates(next(free), data, list(curves.values()), name or data.subject)
    if makers:
        names = [style.short(id) for id in makers]
        _draw_curves(next(free), data, "setpoint", names, list(makers.values()), data.demand)
    if inputs:
        _draw_curves(next(free), data, "input", list(inputs), list(inputs.values()), Curve())
    if data.cost.rows:
        axes = next(free)
        axes.step(*data.cost.columns(data.start, data.end), where="post", color=style.GOOD)
        axes.set_ylabel("total cost")
    for axes in panels:
        style.tidy(axes)
        axes.ticklabel_format(useOffset=False)
    _mark_events(panels, data)
    panels[-1].set_xlabel("seconds")
    title = f"{style.short(path.name, 60)}: {counted(len(data.ids), 'agent')}"
    figure.suptitle(title, parse_math=False)
    return figure


def _draw_estimates(axes: Axes, data: History, curves: list[Curve], label: str) -> None:
    tables = [curve.columns(data.start, data.end) for curve in curves]
    for time, lower, estimate, upper in tables:
        band = axes.fill_between(time, lower, upper, step="post", color=style.PALE, linewidth=0)
        (line,) = axes.step(time, estimate, where="post", color=style.MAIN, linewidth=1.2)
    # Bounds are very wide just after a change, so the scale follows the estimates.
    estimates = np.concatenate([table[2] for table in tables])
    least, most = np.nanmin(estimates), np.nanmax(estimates)
    pad = max(0.15 * (most - least), 1e-3 * abs(most), 1e-3 * abs(least)) or 1
    axes.set_ylim(least - pad, most + pad)
    axes.set_ylabel(style.short(label), parse_math=False)
    _legend(axes, [line, band], ["estimate", "bounds"])


def _draw_curves(
    axes: Axes, data: History, label: str, names: list[str], curves: list[Curve], demand: Curve
) -> None:
    few = len(curves) <= style.MOST_IN_LEGEND
    for position, curve in enumerate(curves):
        colour = style.agent_colour(position, len(curves))
        time, numbers = curve.columns(data.start, data.end)
        axes.step(time, numbers, where="post", color=colour, linewidth=1.5 if few else 0.7)
    axes.set_ylabel(label)
    handles, names = (list(axes.lines), names) if few else ([], [])
    if demand.rows:
        time, numbers = demand.columns(data.start, data.end)
        handles += axes.step(time, numbers, where="post", color="black", linestyle=":")
        names = [*names, "whole demand"]
    if handles:
        _legend(axes, handles, names)


def _legend(axes: Axes, handles: list[Any], labels: list[str]) -> None:
    legend = axes.legend(handles, labels, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    style.verbatim(legend)


def _mark_events(panels: list[Axes], data: History) -> None:
    """Events that are too close to tell apart share a label."""
    events = sorted(data.events, key=lambda event: event.time)
    groups: list[list[LoggedIncident]] = []
    for event in events:
        if groups and event.time - groups[-1][0].time <= (data.end - data.start) / 55:
            groups[-1].append(event)
        else:
            groups.append([event])
    for event in events if len(events) <= _MOST_MARKS else [group[0] for group in groups]:
        look = (style.WARN, "-", 1.2) if event.event in _MISHAPS else (style.GREY, "--", 0.8)
        for axes in panels:
            axes.axvline(
                event.time - data.start, color=look[0], linestyle=look[1], linewidth=look[2]
            )
    for first, *others in groups if len(groups) <= _MOST_LABELS else ():
        panels[0].annotate(
            style.short(first, 26) + (f" +{len(others)}" if others else ""),
            (first.time - data.start, 1.02),
            xycoords=("data", "axes fraction"),
            rotation=40,
            rotation_mode="anchor",
            fontsize=8.5,
            parse_math=False,
        )

"""A picture of a network: its agents, its links, and which of these are weak."""

from math import sqrt
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from agent.config.network import Config
from agent.errors import counted
from launcher.figures.layout import Points, places
from launcher.figures.style import MAIN, PALE, WARN, heading, percent, short

_MOST_LINKS = 200_000
_MOST_NAMED = 400
_MOST_LOSSES_SHOWN = 24
_LONGEST_INSIDE = 4
_LINK = "#5f6b76"


class Stroke(NamedTuple):
    """A one-way link, or both of a pair that would look the same."""

    sender: int
    receiver: int
    drop: float
    two_way: bool
    has_opposite: bool


def strokes(config: Config, weak: float) -> list[Stroke]:
    found = []
    exact = config.link_count <= 2 * _MOST_LOSSES_SHOWN
    for sender, links in enumerate(config.out_links):
        for receiver, drop in links.items():
            back = config.out_links[receiver].get(sender)
            if back is None or (back != drop if exact else (back >= weak) != (drop >= weak)):
                found.append(Stroke(sender, receiver, drop, False, back is not None))
            elif sender < receiver:
                found.append(Stroke(sender, receiver, max(drop, back), True, False))
    return found


def network_figure(config: Config, weak: float) -> Figure:
    if config.link_count > _MOST_LINKS:
        raise config.error(
            f"has {config.link_count:,} one-way links, and a picture holds 200,000: draw a part"
        )
    count, points = len(config.ids), places(config)
    width = min(18, max(7.5, 4 + 0.75 * sqrt(count)))
    margin = 0.06 + 0.4 / sqrt(count + 3)
    across, up = 1 + margin, max(0.3, abs(points[:, 1]).max() + margin)
    figure = Figure(figsize=(width, width * up / across + 1), layout="constrained")
    axes = figure.subplots()
    axes.set(xlim=(-across, across), ylim=(-up, up), aspect="equal")
    axes.set_axis_off()
    # In points, as is the unit below.
    size = 30 if count <= 20 else 22 if count <= 80 else 17 if count <= _MOST_NAMED else 5
    unit = 2 * across / (72 * width)
    drawn = strokes(config, weak)
    # In a crowd, links pass behind agents, so the ends of the weak ones are marked too.
    ends = {end for link in drawn if link.drop >= weak for end in (link.sender, link.receiver)}
    keys = _draw_agents(axes, config, points, size, ends if 2 * len(ends) < count > 20 else set())
    keys += _draw_links(axes, config, drawn, points, weak, size * unit)
    figure.legend(handles=keys, loc="outside lower center", ncols=3, frameon=False)
    figure.suptitle(heading(config), parse_math=False, fontsize=max(12, width))
    return figure


def _draw_agents(
    axes: Axes, config: Config, points: Points, size: float, marked: set[int]
) -> list[Line2D]:
    rims = np.array([WARN if index in marked else MAIN for index in range(len(points))])
    names = [short(id, 24 if len(points) <= 20 else 12) for id in config.ids]
    inside = max(map(len, names)) <= _LONGEST_INSIDE
    font = 11 if len(points) <= 20 else 8.5 if len(points) <= 80 else 7
    kinds = [config.problem.kind_of(config.keys[id]) for id in config.ids]
    keys = []
    for kind in sorted(set(kinds)):
        marker = "s" if kind == "generator" else "o"
        fill = PALE if kind in ("agent", "generator") else "white"
        own = np.array(kinds) == kind
        x, y = points[own].T
        area = (size if inside or len(points) > _MOST_NAMED else 0.6 * size) ** 2
        axes.scatter(x, y, area, fill, marker=marker, edgecolors=list(rims[own]), lw=1, zorder=4)
        keys.append(Line2D([], [], ls="", marker=marker, mfc=fill, mec=MAIN, ms=10, label=kind))
    backing = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.6}
    for name, point in zip(names, points, strict=True) if len(points) <= _MOST_NAMED else ():
        text = axes.annotate(
            name,
            point,
            (0, 0 if inside else -0.35 * size - 0.7 * font),
            textcoords="offset points",
            ha="center",
            va="center_baseline",
            fontsize=font * (0.8 if inside and len(name) == _LONGEST_INSIDE else 1),
            bbox=None if inside else backing,
            parse_math=False,
            zorder=5,
        )
        text.set_in_layout(False)
    return keys if len(keys) > 1 else []


def _draw_links(
    axes: Axes, config: Config, drawn: list[Stroke], points: Points, weak: float, size: float
) -> list[Line2D]:
    """`size` is an agent's diameter, in the units of `points`."""
    if not drawn:
        return []
    senders, receivers, drops, two_way, has_opposite = map(np.array, zip(*drawn, strict=True))
    along = points[receivers] - points[senders]
    heads = along / np.linalg.norm(along, axis=1, keepdims=True)
    # Opposite links each keep to their right.
    starts = points[senders] + 0.14 * size * has_opposite[:, None] * heads[:, ::-1] * [1, -1]
    is_weak = drops >= weak
    for chosen, colour, dashes in ((~is_weak, _LINK, "-"), (is_weak, WARN, "--")):
        # A few weak links stand out above the rest. Many would hide it.
        stressed = colour == WARN and 4 * chosen.sum() <= len(drawn)
        ink = min(1, max(0.12, sqrt(120 / max(1, chosen.sum() if stressed else len(drawn)))))
        lines = LineCollection(
            list(np.stack([starts, starts + along], axis=1)[chosen]),
            colors=colour,
            linestyles=dashes,
            linewidths=(0.4 + ink) * (1.5 if stressed else 1),
            alpha=ink,
            zorder=2 if stressed else 1,
            gid="weak" if colour == WARN else "sound",
        )
        axes.add_collection(lines)
        if (pointed := chosen & ~two_way).any():
            length = size * (0.25 + 0.2 * ink)
            axes.quiver(
                *(starts + 0.68 * along)[pointed].T,
                *(length * heads)[pointed].T,
                color=colour,
                alpha=min(1, 1.5 * ink),
                units="xy",
                scale=1,
                width=length / 5,
                headwidth=3.6,
                pivot="middle",
                zorder=lines.zorder,
            )
    if len(set(drops)) > 1:
        shown = [link for link in drawn if link.drop]
        if len(shown) > _MOST_LOSSES_SHOWN:
            shown = [link for link in shown if link.drop >= weak]
        if len(shown) <= _MOST_LOSSES_SHOWN:
            _write_losses(axes, shown, points, weak, 1.3 * size)
    weak_links = sum(drop >= weak for links in config.out_links for drop in links.values())
    amount = counted(weak_links, "one-way link") if weak_links else "none"
    label = f"weak, with {percent(weak)} loss or more: {amount}"
    keys = [
        (two_way.any(), Line2D([], [], color=_LINK, label="both ways")),
        (not two_way.all(), Line2D([], [], color=_LINK, marker=">", label="one way")),
        (drops.any(), Line2D([], [], color=WARN, linestyle="--", label=label)),
    ]
    return [key for used, key in keys if used]


def _write_losses(
    axes: Axes, links: list[Stroke], points: Points, weak: float, room: float
) -> None:
    """Each goes to the first spot on its link that is free of agents and of other losses."""
    backing = {"facecolor": "white", "linewidth": 0, "pad": 1}
    taken = points
    for link in links:
        middle = [0.5] if link.two_way else []
        steps = np.array([*middle, 0.36, 0.28, 0.44, 0.2, 0.55, 0.82])[:, None]
        spots = (1 - steps) * points[link.sender] + steps * points[link.receiver]
        free = np.linalg.norm(spots[:, None] - taken, axis=2).min(axis=1)
        x, y = spots[np.minimum(free, room).argmax()]
        taken = np.vstack([taken, [x, y]])
        colour = WARN if link.drop >= weak else _LINK
        text = percent(link.drop)
        axes.text(x, y, text, color=colour, size=9, ha="center", va="center", bbox=backing)

"""Panels for a dispatch: what each generator gives, and what it could."""

from collections.abc import Sequence
from math import fsum
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from numpy.typing import NDArray

from agent.config.network import Config
from agent.problems.dispatch import units_of
from agent.protocol.problems.curves import Unit
from agent.results.result import at_present
from agent.values import by_name
from launcher.figures.style import GOOD, GREY, MAIN, PALE, WARN, short, tidy
from launcher.outcome.combining import Outcome

_MOST_NAMED = 60
_MOST_WITH_NUMBERS = 14


class Output(NamedTuple):
    name: str
    min: float
    max: float
    setpoint: float | None


def generators(config: Config, outcome: Outcome) -> list[Output]:
    """Each unit, in the config's order. Agents that only consume or relay are left out."""
    found = []
    for result in outcome.agents:
        units = units_of(config.keys[result.id])
        given = result.setpoints or [result.setpoint if len(units) == 1 else None] * len(units)
        for number, (unit, setpoint) in enumerate(zip(units, given, strict=True), 1):
            name = short(result.id, 16) + (f" #{number}" if len(units) > 1 else "")
            found.append(Output(name, unit.min, unit.max, setpoint))
    return [output for output in found if output.min or output.max]


def draw_setpoints(axes: Axes, config: Config, outcome: Outcome) -> None:
    outputs = generators(config, outcome)
    count, places = len(outputs), range(1, len(outputs) + 1)
    given = {x: o.setpoint for x, o in zip(places, outputs, strict=True) if o.setpoint is not None}
    axes.use_sticky_edges = False
    axes.bar(
        places,
        [output.max - output.min for output in outputs],
        bottom=[output.min for output in outputs],
        width=0.45 if count <= _MOST_WITH_NUMBERS else 0.7,
        color=[PALE if x in given else "#e4e4e4" for x in places],
        edgecolor=[MAIN if x in given else GREY for x in places],
        linewidth=0.6 if count <= _MOST_NAMED else 0,
    )
    size = 7 if count <= _MOST_WITH_NUMBERS else 4 if count <= _MOST_NAMED else 2
    dots = axes.plot(list(given), list(given.values()), "o", color=MAIN, ms=size, label="setpoint")
    if count <= _MOST_WITH_NUMBERS:
        for x, output in zip(places, outputs, strict=True):
            text = f"{given[x]:.4g}" if x in given else "no result"
            level = given.get(x, (output.min + output.max) / 2)
            axes.text(x + 0.26, level, text, va="center", fontsize=8)
    if count <= _MOST_NAMED:
        names = [output.name for output in outputs]
        crowded = count * max(map(len, names), default=0) > 90
        axes.set_xticks(places, names, parse_math=False, rotation=90 * crowded, fontsize=8)
    else:
        axes.set_xlabel("generators, in the config's order")
    axes.set_xlim(0.4, count + 0.8)
    axes.set_ylabel("output")
    total = f", which sum to {fsum(given.values()):.9g}" if given else ": none"
    axes.set_title(f"setpoints{total}", fontsize=11, loc="left")
    keys = [*dots, Patch(facecolor=PALE, edgecolor=MAIN, label="from min to max")]
    axes.legend(
        handles=keys,
        loc="lower right",
        bbox_to_anchor=(1, 0.98),
        ncols=2,
        frameon=False,
        fontsize=8,
    )
    tidy(axes)
    axes.grid(False, axis="x")


def supply_curve(units: Sequence[Unit]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The total output and the price at each corner: on the low and the high side of each kink."""
    stretches = [tuple(map(float, stretch)) for unit in units for stretch in unit.stretches]
    prices = np.repeat(sorted({price for stretch in stretches for price in stretch[:2]}), 2)
    high = np.arange(len(prices)) % 2 == 1
    supply = np.full(len(prices), fsum(unit.min for unit in units))
    for first, last, width in stretches:
        if first < last:
            supply += width * (prices.clip(first, last) - first) / (last - first)
        else:
            supply += width * ((prices > first) | (prices == first) & high)
    return supply, prices


def draw_supply(axes: Axes, config: Config, outcome: Outcome) -> None:
    """Of the agents that the result counts, whose demand it meets."""
    absent, leader = set(outcome.absent or ()), config.spec.leader
    members = [keys for id, keys in config.keys.items() if id not in absent]
    demand = fsum(
        [at_present(leader.demand if leader else 0) or 0, *(keys["demand"] for keys in members)]
    )
    supply, prices = supply_curve([unit for keys in members for unit in units_of(keys)])
    axes.plot(supply, prices, color=MAIN, linewidth=1.8, label="supply")
    axes.axvline(demand, color=WARN, linestyle="--", label=f"demand {demand:.9g}")
    if (price := by_name(outcome.estimate).get("")) is not None:
        axes.axhline(price, color=GOOD, linestyle=":", label=f"price {price:.9g}")
        axes.plot(demand, price, "o", color=GOOD, markersize=8)
    if absent:
        whole = supply_curve([unit for id in config.ids for unit in units_of(config.keys[id])])
        axes.plot(*whole, color=GREY, linewidth=1, zorder=1, label="supply with every agent")
    cost = "" if outcome.cost is None else f", at a cost of {outcome.cost:.9g}"
    axes.set_title(f"supply and demand{cost}", fontsize=11, loc="left")
    axes.set(xlabel="total output", ylabel="price: the marginal cost")
    axes.legend(loc="upper left", edgecolor="none")
    tidy(axes)

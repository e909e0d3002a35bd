"""What all figures have in common."""

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.typing import ColorType

from agent.config.network import Config
from agent.errors import counted

# These stay apart for readers who cannot tell red from green.
MAIN = "#0072b2"
GOOD = "#009e73"
WARN = "#d55e00"
PALE = "#c6dbef"
GREY = "#8c8c8c"

# As many as matplotlib has colours in its cycle.
MOST_IN_LEGEND = 10
_LONGEST_LABEL = 24


def agent_colour(position: int, agents: int) -> ColorType:
    if agents <= MOST_IN_LEGEND:
        return f"C{position}"
    return colormaps["viridis"](0.9 * position / agents)


def verbatim(legend: Legend) -> None:
    """Dollar signs in an id start no formula."""
    for text in legend.get_texts():
        text.set_parse_math(False)


def short(name: object, most: int = _LONGEST_LABEL) -> str:
    """Long names often differ only at one end, so the middle goes."""
    text = str(name)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-((most - 1) // 2) :]}"


def heading(config: Config) -> str:
    parts = [counted(len(config.ids), "agent"), counted(config.link_count, "one-way link")]
    if config.spec.algorithm != "robust" and config.problem.is_ratio:
        parts.append(f"{config.spec.algorithm} algorithm")
    drops = [drop for links in config.out_links for drop in links.values()]
    if any(drops):
        least, most = percent(min(drops)), percent(max(drops))
        parts.append(f"{most} loss" if least == most else f"{least} to {most} loss")
        parts[-1] += " in bursts" if config.has_bursts else ""
    if config.has_delay:
        parts.append("with delay")
    return (f"{short(config.path.name, 40)}: " if config.path else "") + ", ".join(parts)


def percent(drop: float) -> str:
    """No link loses everything, so none is rounded up to that."""
    return f"{100 * drop:.{3 if drop < 0.999 else 6}g}%"


def tidy(axes: Axes) -> None:
    axes.grid(alpha=0.25)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)

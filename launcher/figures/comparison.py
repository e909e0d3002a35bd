"""The three algorithms side by side: each agent's ratio above, and its error below."""

from math import isnan

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from agent.errors import counted, log
from launcher.figures import panels
from launcher.figures.style import GREY, heading, short
from launcher.figures.traces import Sample, read_trace
from launcher.study.comparison import Comparison, Run
from launcher.study.truth import worst_error

_TITLES = {
    "plain": "plain iteration: a lost packet loses mass",
    "robust": "robust iteration: a lost packet delays mass",
    "tree": "tree: subtotals are repeated until they arrive",
}


def comparison_figure(comparison: Comparison) -> Figure:
    """Of the first named value, if there are several. The runs must have traces."""
    config, (name, truth) = comparison.config, next(iter(comparison.truth.items()))
    if len(comparison.truth) > 1:
        log.info("note: the figure shows the first of the named values, %s", name)
    subject = short(name or config.problem.subject)
    figure = Figure(figsize=(13, 6.8), layout="constrained")
    figure.suptitle(f"{heading(config)}. The true {subject} is {truth:.9g}", parse_math=False)
    columns = figure.subplots(2, 3, sharex=True, sharey="row").T
    for (above, below), run in zip(columns, comparison.runs, strict=True):
        assert run.trace
        agents = read_trace(run.trace).get(name, {})
        _draw_column(above, below, agents, truth)
        above.set_title(_TITLES[run.algorithm], fontsize=11)
        below.set_title(_verdict(run, name, truth), fontsize=11)
        _explain_an_early_end(below, run, agents)
    columns[0][0].set_ylabel("each agent's ratio y / z")
    columns[0][1].set_ylabel(f"distance from the true {subject}", parse_math=False)
    return figure


def _draw_column(above: Axes, below: Axes, agents: dict[str, list[Sample]], truth: float) -> None:
    for axes, column in ((above, "ratio"), (below, "error")):
        panels.draw_curves(axes, agents, column, truth)
        panels.against_rounds(axes)
    panels.mark_reference(above, truth, f"true value, {truth:.9g}")
    above.set_xlabel("")


def _explain_an_early_end(axes: Axes, run: Run, agents: dict[str, list[Sample]]) -> None:
    """The curves stop where no agent has a ratio any more, or where no distance is left."""
    with_a_ratio = (s.round for samples in agents.values() for s in samples if not isnan(s.ratio))
    end = max(with_a_ratio, default=0)
    if run.algorithm == "tree" and (arrivals := panels.total_arrivals(agents)):
        end, text = arrivals[-1], "every agent has the exact total"
    elif run.algorithm == "plain" and end < run.outcome.rounds - 1:
        text = "no mass is left"
    else:
        return
    axes.axvline(end, color=GREY, linestyle=":")
    place = axes.get_xaxis_transform()
    axes.annotate(text, (end, 0.5), (6, 0), place, "offset points", fontsize=9)


def _verdict(run: Run, name: str, truth: float) -> str:
    error, rounds = worst_error(run.outcome, name, truth), counted(run.outcome.rounds, "round")
    if error is None:
        return f"no result after {rounds}"
    return f"{f'off by up to {error:.2g}' if error else 'exact'} after {rounds}"

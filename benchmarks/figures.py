"""`make figures`: the docs' figures. Those of runs come from real processes over UDP."""

import json
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from matplotlib.figure import Figure

from agent.config.network import load_config
from launcher.api import launch
from launcher.figures import panels, plots, topology
from launcher.figures.comparison import comparison_figure
from launcher.figures.traces import Series, read_trace
from launcher.study import moments, sampling
from launcher.study.comparison import compare

_CONFIGS = Path(__file__).parent.parent / "configs"


def traced(name: str, rounds: int, **settings: object) -> Series:
    config = load_config(json.loads((_CONFIGS / f"{name}.json").read_text()) | settings)
    with TemporaryDirectory() as folder:
        trace = Path(folder) / "trace.csv"
        assert launch(config, rounds=rounds, trace=trace).status == "finished"
        return read_trace(trace)


def whole_run(name: str) -> Figure:
    config = load_config(_CONFIGS / f"{name}.json")
    with TemporaryDirectory() as folder:
        trace = Path(folder) / "trace.csv"
        return plots.run_figure(config, launch(config, trace=trace), trace)


def plain_against_robust() -> Figure:
    figure = Figure(figsize=(10, 3), layout="constrained")
    titles = {
        "plain": "plain iteration: all agree on a wrong value",
        "robust": "with running totals: all reach the true average",
    }
    left, right = figure.subplots(1, 2, sharey=True)
    for axes, (algorithm, title) in zip((left, right), titles.items(), strict=True):
        (agents,) = traced("paper5", 40, algorithm=algorithm).values()
        panels.draw(axes, agents, "ratio")
        axes.set_title(title)
    left.set_ylabel("each agent's estimate")
    figure.suptitle("Five agents whose true average is 1, with half of all packets lost")
    return figure


def main() -> None:
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    figures = {"plain-robust": plain_against_robust()}
    for agents, drop, rounds in ((5, 0.01, 40), (5, 0.5, 80), (5, 0.9, 300), (50, 0.9, 200)):
        series = traced(f"paper{agents}", rounds, drop=drop, self_drop=True)
        title = f"{agents} agents, q = {1 - drop:.2g}"
        figures[f"paper{agents}-drop{drop * 100:02.0f}"] = plots.trace_figure(series, title)
    config, rounds, runs = load_config(_CONFIGS / "paper5.json"), 60, 2000
    simulated = sampling.mean_square_errors(config, rounds, runs, lambda: None)
    predicted = moments.predicted_square_errors(config, rounds)
    figures["mean-square-error"] = plots.error_figure(predicted, simulated, runs)
    figures["network"] = topology.network_figure(load_config(_CONFIGS / "microgrid.json"), 0.5)
    figures["least-cost"] = whole_run("least-cost")
    figures["schedule"] = whole_run("schedule")
    with TemporaryDirectory() as traces:
        config = load_config(_CONFIGS / "paper5.json", drop=0.3)
        figures["compare"] = comparison_figure(compare(config, None, Path(traces), None))
    for name, figure in figures.items():
        plots.save(figure, folder / f"{name}.png", force=True)


if __name__ == "__main__":
    main()

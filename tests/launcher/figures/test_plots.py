import numpy as np
import pytest

from agent import InputError, load_config
from launcher import simulate
from launcher.figures import plots
from launcher.figures.traces import read_trace
from tests.helpers import PAPER5, ROOT, paper5, ring, run


@pytest.mark.parametrize(
    ("kind", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_a_trace_is_drawn_in_each_format(tmp_path, kind, start):
    simulate(load_config(PAPER5), trace=tmp_path / "trace.csv")
    run("launcher", "plot", tmp_path / "trace.csv", "-o", tmp_path / f"figure.{kind}")
    assert (tmp_path / f"figure.{kind}").read_bytes().startswith(start)


def test_the_ratio_has_gaps_where_z_is_zero_and_the_error_has_a_log_axis(tmp_path):
    simulate(load_config(paper5(self_drop=True)), rounds=50, trace=tmp_path / "trace.csv")
    _, z, ratio, error = plots.trace_figure(read_trace(tmp_path / "trace.csv")).axes
    gaps = np.isnan(ratio.lines[0].get_ydata())
    assert gaps.any()
    assert (gaps == (z.lines[0].get_ydata() < 2**-176)).all()
    assert error.get_yscale() == "log"
    assert error.lines[0].get_ydata()[0] == 5


def drawn_run(source, folder, **options):
    config, trace = load_config(source), folder / "trace.csv"
    outcome = simulate(config, trace=trace, **options)
    return outcome, plots.run_figure(config, outcome, trace)


def test_a_runs_figure_states_the_result_and_marks_its_bounds(tmp_path):
    outcome, figure = drawn_run(PAPER5, tmp_path)
    heading, verdict = figure.get_suptitle().split("\n")
    assert heading == "paper5.json: 5 agents, 8 one-way links, 50% loss"
    assert verdict.startswith("certified after 109 rounds: average 1, within [0.99999999")
    _, _, ratio, error = figure.axes
    (band,) = ratio.patches
    corners = band.get_patch_transform().transform(band.get_path().vertices)[:, 1]
    assert (min(corners), max(corners)) == (outcome.lower, outcome.upper)
    assert error.lines[-1].get_ydata()[0] == outcome.upper - outcome.lower


def test_a_run_without_a_certificate_claims_no_bounds(tmp_path):
    _, figure = drawn_run(paper5(algorithm="plain"), tmp_path, rounds=20)
    assert "finished after 20 rounds: the median estimate" in figure.get_suptitle()
    assert not figure.axes[2].patches


def test_a_dispatch_shows_each_generators_setpoint_within_its_limits(tmp_path):
    axes = drawn_run(ROOT / "configs" / "microgrid.json", tmp_path)[1].axes[-1]
    names = [label.get_text() for label in axes.get_xticklabels()]
    assert names == ["diesel", "solar", "battery", "hydro", "village"]
    limits = [(bar.get_y(), bar.get_y() + bar.get_height()) for bar in axes.patches]
    assert limits == [(20, 120), (0, 45), (-30, 30), (25, 25), (0, 15)]
    assert axes.lines[0].get_ydata() == pytest.approx([90, 31.5, 12, 25, 10.5])


def test_an_infeasible_dispatch_is_drawn_at_its_limits(tmp_path):
    _, figure = drawn_run(ring([{"max": 5}, {"max": 3, "demand": 9}], problem="dispatch"), tmp_path)
    assert "infeasible" in figure.get_suptitle()
    assert list(figure.axes[-1].lines[0].get_ydata()) == [5, 3]


def test_least_cost_shows_the_supply_curve_the_demand_the_price_and_each_unit(tmp_path):
    market, setpoints = drawn_run(ROOT / "configs" / "least-cost.json", tmp_path)[1].axes
    curve, demand, price, _ = market.lines
    # From the minima, 15: the farm at 0, hydro at 8, gas from 20 to 30, storage at 26, hydro at 30.
    corners = [(15, 0), (55, 0), (55, 8), (105, 8), (105, 20), (105, 20)]
    corners += [(165, 26), (205, 26), (245, 30), (275, 30)]
    assert np.unique(curve.get_xydata().round(9), axis=0) == pytest.approx(
        np.unique(corners, axis=0)
    )
    assert (demand.get_xdata()[0], price.get_ydata()[0]) == (145, 24)
    names = [label.get_text() for label in setpoints.get_xticklabels()]
    assert names == ["gas", "hydro", "farm #1", "farm #2", "mill"]
    assert setpoints.lines[0].get_ydata() == pytest.approx([60, 50, 40, -20, 15])


def test_the_supply_and_demand_of_an_absent_agent_are_left_out(tmp_path):
    config = ROOT / "configs" / "microgrid-live.json"
    _, figure = drawn_run(config, tmp_path, kill={"solar": 0, "clinic": 0})
    assert figure.get_suptitle().endswith("without agents solar and clinic")
    curve, demand, *_ = figure.axes[0].lines
    assert (curve.get_xdata()[-1], demand.get_xdata()[0]) == (140 + 60 + 60, 75)


def test_a_shortfall_has_no_price(tmp_path):
    data = ring([{"max": 5, "cost": {"c1": 1}}, {"demand": 9}], problem="least-cost")
    _, figure = drawn_run(data, tmp_path)
    assert figure.get_suptitle().endswith("the shortfall is 4")
    assert [line.get_label() for line in figure.axes[0].lines] == ["supply", "demand 9"]


@pytest.mark.parametrize("source", [paper5(algorithm="tree"), ROOT / "configs" / "least-cost.json"])
def test_a_trees_trace_shows_when_each_agent_got_the_result(tmp_path, source):
    outcome = simulate(load_config(source), trace=tmp_path / "trace.csv")
    (line,) = plots.trace_figure(read_trace(tmp_path / "trace.csv")).axes[3].lines
    assert list(line.get_ydata()) == [0, 1, 2, 3, 4, 5]
    assert 0 < line.get_xdata()[1] < line.get_xdata()[-1] <= outcome.rounds


def test_agents_that_are_alike_are_not_taken_for_a_tree(tmp_path):
    assert "distance" in drawn_run(ring([2, 2, 2]), tmp_path)[1].axes[3].get_title()


def test_of_many_named_values_the_first_are_drawn(tmp_path, caplog):
    value = {f"name {number}": number for number in range(13)}
    _, figure = drawn_run(ring([{"value": value}] * 2, algorithm="tree"), tmp_path)
    assert len(figure.axes) == 4 * 12
    assert "the first 12 of 13" in caplog.text


def test_plot_tells_a_log_from_a_trace(write, tmp_path):
    line = '{"time": %d, "id": "a", "status": "certified", "estimate": 2, "lower": 1, "upper": 3}\n'
    run("launcher", "plot", write(line % 1 + line % 5, "run.txt"), "-o", tmp_path / "run.svg")
    assert "seconds" in (tmp_path / "run.svg").read_text("utf-8")


def test_ids_and_names_stay_text_in_traces_and_plots(write, tmp_path):
    ids = ["=1+1", r"$\oops$", 'a,"b"', "'x", "_y", "#z"]
    agents = [{"id": id, "value": {"@a": 1, r"$\b$": i}} for i, id in enumerate(ids)]
    config = write({"agents": agents, "links": [[ids[0], id] for id in ids], "two_way": True})
    trace, figure = tmp_path / "trace.csv", tmp_path / "figure.svg"
    run("launcher", "run", config, "--trace", trace, "--plot", figure)
    assert trace.read_text().splitlines()[2] == "0,'=1+1,1.0,1.0,1.0,'@a"
    assert {name: list(own) for name, own in read_trace(trace).items()} == {"@a": ids, r"$\b$": ids}
    assert r">agent $\oops$<" in figure.read_text("utf-8")


def test_letters_that_the_font_lacks_bring_a_warning(write, tmp_path, caplog):
    figure = plots.trace_figure(read_trace(write("round,agent,y,z,ratio\n0,東,1,1,1\n", "t.csv")))
    plots.save(figure, tmp_path / "figure.png", force=False)
    assert "use .svg" in caplog.text


@pytest.mark.parametrize(
    "text",
    ["a,b\n1,2\n"]
    + [f"round,agent,y,z,ratio\n{row}" for row in ("", "0,1,x,1,1", "0,,1,1,1", "0,\x1b[1m,1,1,1")],
)
def test_what_is_no_trace_is_refused(write, text):
    with pytest.raises(InputError):
        read_trace(write(text, "trace.csv"))

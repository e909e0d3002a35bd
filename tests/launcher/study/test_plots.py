import numpy as np
import pytest

from agent import InputError, load_config
from launcher import simulate
from launcher.study import plots
from launcher.study.traces import read_trace
from tests.helpers import PAPER5, paper5, run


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

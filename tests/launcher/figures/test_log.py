import json
import os
from pathlib import Path

import numpy as np
import pytest

from agent import InputError, load_config
from launcher import follow
from launcher.figures import plots
from launcher.figures.log import log_figure
from launcher.monitor import history, logs
from tests.helpers import ring


def line(time, id, value, **more):
    numbers = {"estimate": value, "lower": value - 1, "upper": value + 1}
    return {"id": id, "status": "tracking", "time": 1000 + time, **numbers, **more}


def text(*entries):
    return "".join(f"{json.dumps(entry)}\n" for entry in entries)


def test_setpoints_end_at_a_kill_and_events_are_marked_as_text(write, tmp_path, caplog):
    kill = {"time": 1002, "id": "$\\x$", "event": "kill", "value": None, "elapsed": 3}
    entries = [line(0, "$\\x$", 8, setpoint=4, cost=9), line(0, 2, 8, setpoint=1, cost=9), kill]
    path = write(text(*entries, line(5, 2, 9, setpoint=5, cost=12)) + '{"id": 2, "sta', "run.jsonl")
    assert logs.is_log(path) and not logs.is_log(write("round,agent\n", "trace.csv"))
    drawn = log_figure(path)
    assert [axes.get_ylabel() for axes in drawn.axes] == ["price", "setpoint", "total cost"]
    killed, other, mark = (curve.get_xydata() for curve in drawn.axes[1].lines)
    np.testing.assert_equal(killed, [[1, 4], [3, np.nan], [6, np.nan]])
    np.testing.assert_equal(other, [[1, 1], [6, 5], [6, 5]])
    assert mark[0][0] == 3 and "line 5 is cut short" in caplog.text
    plots.save(drawn, tmp_path / "run.svg", False)
    assert "kill $\\x$" in (tmp_path / "run.svg").read_text()


def test_a_long_log_is_read_in_parts_and_thinned(write, monkeypatch):
    monkeypatch.setattr(logs, "_READ_WHOLE", 100)
    monkeypatch.setattr(history, "_MOST_POINTS", 100)
    path = write(text(*(line(n, 1, n) for n in range(3000))), "run.jsonl")
    points = log_figure(path).axes[0].lines[0].get_xydata()
    assert 10 < len(points) <= 101 and all(points[:, 0] == points[:, 1])
    assert (points[0][0], points[-1][0]) == (0, 2999)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (text(line(0, 1, 2)) + "oops\n", "line 2 is no JSON object"),
        (text(line(0, 1, 2) | {"time": None}), 'line 1: "time" is missing or wrong'),
        (text(line(0, 1, float("nan"))), 'line 1: "estimate" is missing or wrong'),
        (text({"id": 1, "time": 0, "status": "timeout"}), "holds no estimate"),
    ],
)
def test_a_file_that_is_no_log_is_explained(write, content, message):
    with pytest.raises(InputError, match=message):
        log_figure(write(content, "run.jsonl"))


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_log_that_cannot_be_written_ends_the_run_with_the_cause():
    config = load_config(ring([1]))
    with (
        pytest.raises(InputError, match="No space left"),
        follow(config, log="/dev/full") as network,
    ):
        list(network.updates(60))


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_log_that_is_not_read_holds_up_nothing(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(logs, "_CLOSING_SECONDS", 0.1)
    os.mkfifo(path := tmp_path / "pipe")
    with os.fdopen(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb"):
        log = logs.LogFile(path, force=False)
        for _ in range(1000):
            log.add({"value": "x" * 1000})
            log.flush()
        log.close()
    assert "lacks some lines" in caplog.text

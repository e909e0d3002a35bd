"""Following and steering real processes."""

import json
import os
import re
import signal
import subprocess

import pytest

from agent import InputError, load_config
from launcher import follow, launch
from launcher.monitor.board import Note
from launcher.processes import fleet
from tests.helpers import PAPER5, command_line, environment, ring, run, strict_json, wait_for
from tests.launcher.processes.test_run import alive, descendants, linux
from tests.truth import assert_certifies


@pytest.mark.parametrize("fork", [fleet.CAN_FORK, False], ids=["forked", "spawned"])
def test_python_sets_inputs_cuts_links_and_restarts_agents(monkeypatch, fork):
    monkeypatch.setattr(fleet, "CAN_FORK", fork)
    with follow(load_config(ring([1, 2, 6])), period=0.002) as network:
        first = network.result()
        assert_certifies(first, 3)
        network.set_input(1, 4)
        assert_certifies(network.result(), 4)
        network.cut(1, 2)
        network.set_input(2, 5)
        with pytest.raises(TimeoutError):
            network.result(timeout=0.3)
        with pytest.raises(InputError, match="is cut already"):
            network.cut(1, 2)
        network.mend(1, 2)
        position, _ = network.news(0, 0)
        for _ in range(400):  # more events at once than there is room for outcomes
            network.set_input(3, 6)
        assert sum(isinstance(item, Note) for item in network.news(position, 0)[1]) >= 400
        network.stop(1)
        network.start(1)  # with the value that it was last given
        last = network.result()
        assert_certifies(last, 5)
        os.kill(last.agents[2].pid, signal.SIGTERM)
        failed = next(outcome for outcome in network.updates(60) if outcome.status == "failed")
        assert failed.reason.startswith("agent 3: was killed by signal")
    pids = [{own.pid for own in outcome.agents} for outcome in (first, last)]
    assert len(pids[0] & pids[1]) == 2 and not any(map(alive, pids[0] | pids[1]))


def test_the_pages_text_keeps_to_the_units_of_the_scenario_and_of_earlier_text(write):
    play = write("0,1,set,4 kW\n", "play.csv")
    with follow(load_config(ring([1, 2, 6])), period=0.002, play=play) as network:
        network.result()
        network.act("set", 2, "5 kW")
        for agent in (1, 2):
            with pytest.raises(InputError, match="in MW, and earlier lines were in kW"):
                network.act("set", agent, "0.06 MW")
        assert_certifies(network.result(), 5)


def test_a_scenario_is_played_printed_and_logged(write, processes, tmp_path):
    config, log = write(ring([1, 2, 6])), tmp_path / "run.jsonl"
    play = write("0,1,set,4\n0.3,2,kill\n0.3,2,set,8\n0.5,2,start\n", "play.csv")
    options = ["--follow", "--json", "--period", 0.005, "--play", play, "--log", log]
    launcher = processes.start("launcher", "run", config, *options)
    wait_for(lambda: launcher.latest().get("estimate") == pytest.approx(6, abs=1e-10))
    launcher.popen.terminate()
    assert list(launcher.finish(0)) == [
        "status", "estimate", "lower", "upper", "rounds", "time", "agents",
    ]  # fmt: skip
    for outcome in launcher.lines():
        if outcome["lower"] is not None:
            assert any(outcome["lower"] <= mean <= outcome["upper"] for mean in (4, 6))
    entries = [strict_json(line) for line in log.read_text().splitlines()]
    events = [(e["id"], e["event"], e["value"]) for e in entries if "event" in e]
    assert events == [(1, "set", 4), (2, "kill", None), (2, "set", 8), (2, "start", None)]
    assert {e["id"] for e in entries if "status" in e and e["time"] > 1e9} == {1, 2, 3}
    assert "kill 2" in launcher.errors


@linux
@pytest.mark.parametrize(("name", "code"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_an_unread_pipe_stalls_no_agent_and_none_outlives_the_launcher(tmp_path, name, code):
    log = tmp_path / "run.jsonl"
    options = ["--follow", "--json", "--period", 0, "--drop", 0, "--log", log]
    arguments = command_line("launcher", "run", PAPER5, *options)
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, env=environment()) as launcher:
        try:
            wait_for(lambda: log.exists() and log.stat().st_size > 300_000)  # past the pipe's room
            children = descendants(launcher.pid)
            os.kill(children[-1], signal.SIGSTOP)
        finally:
            launcher.send_signal(getattr(signal, name))
        assert launcher.wait(60) == code
    wait_for(lambda: not any(map(alive, children)))


@linux
def test_a_terminal_gets_a_live_table_in_which_ids_stay_text(write):
    data = ring([{"max": 4}, {"max": 4, "demand": 2}], problem="dispatch")
    config = write(json.dumps(data).replace("2]", '"[red]x"]').replace("[2", '["[red]x"')
                   .replace('"id": 2', '"id": "[red]x"'))  # fmt: skip
    ours, theirs = os.openpty()
    env, shown = environment(TERM="xterm", COLUMNS="80", LINES="24", NO_COLOR="1"), b""
    arguments = command_line("launcher", "run", config, "--follow", "--period", 0.005)
    with (
        subprocess.Popen(arguments, stdout=theirs, env=env) as launcher,
        os.fdopen(ours, "rb", 0) as tty,
    ):
        os.close(theirs)
        while not re.search(rb"\[red\]x +certified +1 +0 +###\.{9} +4 ", shown):
            shown += tty.read(4096)
            assert len(shown) < 200_000, launcher.terminate() or shown[-2000:]
        launcher.terminate()
        with pytest.raises(OSError):  # how Linux ends a terminal's output
            while chunk := tty.read(4096):
                shown += chunk
    assert launcher.returncode == 0 and b"2 of 2 agents counted" in shown
    assert b"\x1b[?25h" in shown[-50:]  # the cursor is back


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--duration 1", "--duration is for a network that keeps running"),
        ("--follow --duration nan", "--duration must be above 0"),
        ("--follow --period -1", "period must be from 0"),
        ("--follow --rounds 5", "use --follow or --rounds"),
        ("--follow --trace t.csv", "use --log"),
        ("--follow --log old.jsonl", "exists already"),
        ("--follow --log net.json --force", "the config and --log name the same file"),
        ("--follow --log old.jsonl --force --play bad.csv", "bad.csv: line 1: there is no agent"),
        ("--web eighty --log old.jsonl --force", "'eighty' is no port"),
    ],
)
def test_bad_options_start_nothing_and_lose_nothing(write, tmp_path, monkeypatch, options, message):
    from typer.testing import CliRunner

    from launcher.cli import app

    files = {"net.json": json.dumps(ring([1, 2])), "old.jsonl": "{}", "bad.csv": "1,3,kill"}
    for name, content in files.items():
        write(content, name)
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        CliRunner().invoke(app, ["run", "net.json", *options.split()], catch_exceptions=False)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == files


def test_a_pipe_gets_plain_lines_until_the_duration_is_over(write):
    done = run("launcher", "run", write(ring([7])), "--follow", "--duration", 2)
    assert re.fullmatch(r"(\d\d:\d\d:\d\d certified: average 7\n)+", done.stdout)


def test_a_scenario_restarts_an_agent_in_a_run_that_stops(write, caplog):
    play = write("0,2,kill\n0,2,set,5\n0.2,2,start\n600,1,kill\n", "play.csv")
    assert_certifies(launch(load_config(ring([1, 2, 6], round_timeout=0.05)), play=play), 4)
    assert "the run ended before 1 action of the scenario, from 600 s on" in caplog.text

"""`launcher run`, with real processes."""

import errno
import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from agent import load_config
from launcher import launch, simulate
from launcher.processes import fleet, handle
from tests.helpers import (
    PAPER5,
    ROOT,
    command_line,
    environment,
    paper5,
    ring,
    run,
    run_json,
    wait_for,
)
from tests.truth import assert_certifies, mean

linux = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")


def repeatable(outcome):
    return [result.as_dict() | {"pid": None} for result in outcome.agents]


@pytest.mark.parametrize("self_drop", [False, True])
@pytest.mark.parametrize("drop", [0.01, 0.5, 0.9])
def test_the_papers_example_is_certified_and_equals_its_simulation(tmp_path, drop, self_drop):
    config = load_config(paper5(self_drop=self_drop), drop=drop, seed=4)
    real, simulated = launch(config, trace=tmp_path / "a"), simulate(config, trace=tmp_path / "b")
    assert_certifies(real, 1)
    assert len({result.pid for result in real.agents} - {os.getpid()}) == 5
    assert repeatable(real) == repeatable(simulated)
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()


def test_plain_over_udp_equals_its_simulation():
    config = load_config(paper5(algorithm="plain"))
    assert repeatable(launch(config, rounds=40)) == repeatable(simulate(config, rounds=40))


def test_two_launches_run_at_once():
    with ThreadPoolExecutor() as pool:
        first, second = pool.map(launch, [load_config(PAPER5)] * 2)
    assert repeatable(first) == repeatable(second)


async def test_launching_works_inside_a_running_event_loop():
    assert_certifies(launch(load_config(PAPER5)), 1)


def test_spawned_agents_on_the_plain_asyncio_loop_give_the_same_result(monkeypatch, write):
    monkeypatch.setattr(fleet, "CAN_FORK", False)
    monkeypatch.syspath_prepend(write("raise ImportError", "uvloop.py").parent)
    config = load_config(PAPER5)
    assert repeatable(launch(config)) == repeatable(simulate(config))


def test_a_process_that_cannot_be_spawned_fails_the_run_and_leaves_none(monkeypatch):
    started, start = [], handle._start_worker

    def start_two():
        if len(started) == 2:
            raise OSError(errno.EMFILE, "Too many open files")
        started.append(start())
        return started[-1]

    monkeypatch.setattr(fleet, "CAN_FORK", False)
    monkeypatch.setattr(handle, "_start_worker", start_two)
    outcome = launch(load_config(PAPER5))
    assert outcome.status == "failed"
    assert outcome.reason.startswith("agent 3: could not be started")
    assert [process.poll() for process in started] == [0, 0]


@pytest.mark.slow
def test_fifty_agents_certify_their_average_at_90_percent_loss():
    """More digits only take more rounds. The test of predicted rounds simulates them all."""
    path = ROOT / "configs" / "paper50.json"
    values = [agent["value"] for agent in json.loads(path.read_text())["agents"]]
    assert_certifies(run_json("run", path, "--tolerance", 0.01), mean(values), 0.01)


def test_json_lists_the_agents_in_config_order_and_rounds_are_exact(write, tmp_path):
    data = paper5()
    data["agents"].reverse()
    outcome = run_json("run", write(data), "--rounds", 300, "--trace", tmp_path / "trace.csv")
    assert list(outcome) == ["status", "estimate", "lower", "upper", "rounds", "agents"]
    assert (outcome["status"], outcome["estimate"]) == ("finished", pytest.approx(1))
    assert [(a["id"], a["rounds"]) for a in outcome["agents"]] == [
        (i, 300) for i in range(5, 0, -1)
    ]
    rows = (tmp_path / "trace.csv").read_text().splitlines()
    assert rows[:2] == ["round,agent,y,z,ratio", "0,5,1.0,1.0,1.0"]
    assert len(rows) == 1 + 5 * 301


def test_piped_output_is_plain_and_the_microgrid_meets_its_demand():
    done = run("launcher", "run", ROOT / "configs" / "microgrid.json")
    assert "certified: ratio 0.7," in done.stdout
    assert "the setpoints sum to 169\n" in done.stdout
    assert "\x1b" not in done.stdout and not done.stderr


@linux
def test_a_terminal_gets_progress_and_a_summary_in_which_ids_stay_text(write):
    data = ring(range(30), drop=0.1, tolerance=0.01, two_way=True)
    data["agents"][0]["id"] = data["links"][0][0] = data["links"][-1][1] = "[red]x"
    ours, theirs = os.openpty()
    env, shown = environment(TERM="xterm", COLUMNS="120", NO_COLOR="1"), b""
    arguments = command_line("launcher", "run", write(data))
    with (
        subprocess.Popen(arguments, stdout=theirs, stderr=theirs, env=env),
        os.fdopen(ours, "rb", 0) as tty,
    ):
        os.close(theirs)
        with pytest.raises(OSError):  # how Linux ends a terminal's output
            while chunk := tty.read(4096):
                shown += chunk
    for text in ("interval width", "[red]x", "20 more agents", "certified: average"):
        assert text in shown.decode()


def test_an_infeasible_demand_exits_with_4(write):
    config = write(ring([{"max": 1}, {"demand": 3}], problem="dispatch"))
    assert run_json("run", config, code=4)["agents"][0]["setpoint"] == 1


@pytest.mark.parametrize("command", ["run", "simulate"])
def test_a_timeout_names_the_dead_link_and_certifies_nothing(write, command):
    data = ring([1, 2, 3])
    data["links"].append({"from": 1, "to": 3, "drop": 1 - 1e-12})
    outcome = run_json(command, write(data), "--timeout", 1, code=3)
    assert "1 → 3" in outcome["reason"]
    assert {(a["status"], a["estimate"]) for a in outcome["agents"]} == {("timeout", None)}


def descendants(pid):
    listed = [path.read_text().split() for path in Path(f"/proc/{pid}/task").glob("*/children")]
    return [p for child in map(int, sum(listed, [])) for p in (child, *descendants(child))]  # noqa: RUF017


def alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


@pytest.fixture
def endless(processes, tmp_path):
    """A launcher in the middle of a run, then its fork server and its five agents."""
    options = ["--rounds", 10**9, "--json", "--trace", tmp_path / "trace.csv"]
    inherited = signal.signal(signal.SIGHUP, signal.SIG_DFL)  # the tests may run under nohup
    launcher = processes.start("launcher", "run", PAPER5, *options)
    signal.signal(signal.SIGHUP, inherited)
    wait_for(lambda: len(descendants(launcher.pid)) == 6)
    return launcher, descendants(launcher.pid)


@linux
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP", "SIGKILL"])
def test_no_agent_outlives_the_launcher(endless, tmp_path, name):
    launcher, children = endless
    os.kill(children[-1], signal.SIGSTOP)
    launcher.popen.send_signal(getattr(signal, name))
    assert launcher.finish(-9 if name == "SIGKILL" else 130) is None
    wait_for(lambda: not any(map(alive, children)))
    assert {path.suffix for path in tmp_path.iterdir()} == {".out", ".err"}


@linux
@pytest.mark.parametrize(("victim", "reason"), [(3, "agent 3: was killed"), (0, "parent process")])
def test_a_death_is_named_and_nothing_is_certified(endless, victim, reason):
    launcher, children = endless
    os.kill(children[victim], signal.SIGKILL)
    outcome = launcher.finish(1)
    assert reason in outcome["reason"] and reason in launcher.errors
    assert {agent["status"] for agent in outcome["agents"]} == {"failed"}
    wait_for(lambda: not any(map(alive, children)))


def test_the_39_bus_case_is_dispatched_within_its_limits(data):
    path = data / "pglib" / "case39.net.json"
    outcome = run_json("run", path)
    assert outcome["estimate"] == pytest.approx(0.848952083616, abs=1e-9)
    assert sum(agent["setpoint"] for agent in outcome["agents"]) == pytest.approx(6254.23, abs=1e-5)
    for bus, result in zip(json.loads(path.read_text())["agents"], outcome["agents"], strict=True):
        assert bus.get("min", 0) <= result["setpoint"] <= bus.get("max", 0)


def test_52_processes_certify_the_mean_on_measured_radio_links(data):
    outcome = run_json("run", data / "intel-lab" / "net.json", "--tolerance", 0.01)
    assert_certifies(outcome, 17.583846153846, 0.01)


@pytest.mark.parametrize("algorithm", ["robust", "tree"])
@pytest.mark.parametrize("drop_at", ["receiver", "sender"])
def test_a_launch_can_have_adaptive_timing(write, algorithm, drop_at):
    config = write(paper5(algorithm=algorithm, drop_at=drop_at))
    assert_certifies(run_json("run", config, "--timing", "adaptive"), 1)

"""`agent run --follow` as real processes."""

import json
import os
import signal
import subprocess
import sys

import pytest

from launcher.configs.generate import Kind, generate
from tests.helpers import PATIENCE, command_line, environment, on_free_ports, ring, run, wait_for
from tests.truth import assert_certifies, mean

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


def follow(processes, config, count, period=0.005):
    return [processes.agent(config, i, "--follow", "--period", period) for i in range(1, count + 1)]


def settled(agents, truth, status="certified"):
    """Each agent's line, once it has this status for this ratio."""

    def line_of(agent):
        line = agent.latest()
        return line.get("status") == status and line["lower"] <= truth <= line["upper"] and line

    return [wait_for(lambda agent=agent: line_of(agent)) for agent in agents]


def test_bad_lines_are_skipped_and_the_end_of_input_keeps_the_value(write, processes):
    agents = follow(processes, write(on_free_ports(ring([{}, 2, 3], drop=0.2))), 3)
    for line in ("warm", "", "1", "NaN", '{"volts": 1, "amps": 2}', "9" * 10_000):
        agents[0].send(line)
    settled(agents, 2)
    agents[0].send(" +1e1 \r")
    agents[0].popen.stdin.close()
    for line in settled(agents, 5):
        assert_certifies(line, 5)
        assert line["age"] > 0
    assert [f"line {n} skipped" in agents[0].errors for n in range(1, 8)] == [1, 0, 0, 1, 1, 1, 0]
    assert {line["status"] for line in agents[1].lines()} >= {"tracking", "certified"}
    wait_for(lambda: "standard input has ended" in agents[0].errors)
    agents[0].popen.terminate()
    agents[0].finish(0)


def test_a_dispatch_follows_demand_and_capacity_into_infeasibility_and_back(write, processes):
    data = ring([{"max": 60}, {"min": 10, "max": 50}, {"demand": 60}], problem="dispatch", drop=0.2)
    agents = follow(processes, write(on_free_ports(data)), 3)

    def setpoints(*expected):
        return pytest.approx([line["setpoint"] for line in settled(agents, *expected)], abs=1e-6)

    assert setpoints(0.5) == [30, 30, 0]
    agents[2].send('{"demand": 85}')
    assert setpoints(0.75) == [45, 40, 0]
    agents[0].send('{"max": 10}')
    assert setpoints(1.5, "infeasible") == [10, 50, 0]
    agents[0].send('{"max": 110}')
    assert setpoints(0.5) == [55, 30, 0]


def test_silence_is_reported_with_the_silent_agent_and_heals_by_itself(write, processes):
    agents = follow(processes, write(on_free_ports(ring([1, 2, 6]))), 3)
    settled(agents, 3)
    agents[0].popen.send_signal(signal.SIGSTOP)
    for agent in agents[1:]:
        line = wait_for(lambda agent=agent: agent.latest().get("reason") and agent.latest())
        assert (line["status"], line["estimate"]) == ("timeout", None)
    wait_for(lambda: agents[1].latest()["silent"] == [1])
    assert "nothing heard from agent 1" in agents[1].latest()["reason"]
    agents[0].popen.send_signal(signal.SIGCONT)
    agents[2].send(9)
    settled(agents, 4)


def test_repeated_sigterms_still_end_it_with_0(write, processes):
    (agent,) = follow(processes, write(on_free_ports(ring([5]))), 1)
    settled([agent], 5)
    wait_for(lambda: agent.popen.terminate() or agent.popen.poll() is not None)
    assert agent.finish()["status"] == "certified"


# Becomes a shell with a terminal, and runs its arguments as a background job until they print.
_BACKGROUND_JOB = """
import os, signal, subprocess, sys
os.login_tty(os.openpty()[1])
job = subprocess.Popen(sys.argv[1:], stdout=subprocess.PIPE, process_group=0)
try:
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.alarm(60)
    assert all(job.stdout.readline() for _ in range(100))
finally:
    job.kill()
"""


def test_it_runs_as_a_background_job_of_a_terminal(write):
    config = write(on_free_ports(ring([5])))
    agent = command_line(
        "agent", "run", "--id", 1, "--config", config, "--follow", "--period", 0.005
    )
    shell = [sys.executable, "-c", _BACKGROUND_JOB, *agent]
    assert subprocess.run(shell, env=environment(), timeout=PATIENCE).returncode == 0


def test_a_closed_output_pipe_ends_it_cleanly(write):
    config = write(on_free_ports(ring([5])))
    arguments = command_line("agent", "run", "--id", 1, "--config", config, "--follow", "--json")
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(arguments, env=environment(), **pipes) as agent:
        assert_certifies(json.loads(agent.stdout.readline()), 5)
        agent.stdout.close()
        assert agent.wait(PATIENCE) == 0
        assert agent.stderr.read() == b""


def test_52_processes_certify_the_mean_of_each_row_of_real_readings(data, write, processes):
    lines = (data / "intel-lab" / "temperature-series.txt").read_text().splitlines()
    rows = [line.split() for line in lines if not line.startswith("#")]
    network = on_free_ports(generate(Kind.RANDOM, 52) | {"drop": 0.1, "round_timeout": 0.5})
    agents = follow(processes, write(network), 52, period=0.01)
    for row in rows[: int(os.environ.get("SERIES_ROWS", 4))]:
        for agent, reading in zip(agents, row, strict=True):
            agent.send(reading)
        truth = mean(map(float, row))
        for line in settled(agents, truth):
            assert_certifies(line, truth)


@pytest.mark.parametrize("algorithm", ["robust", "tree"])
def test_sensors_that_fail_and_an_agent_that_is_killed(write, processes, tmp_path, algorithm):
    config = write(on_free_ports(ring([{}, {}, 6], algorithm=algorithm)))
    state, trace = tmp_path / "state", tmp_path / "trace.csv"
    options = ["--follow", "--period", 0.005]
    kept = [*options, "--field", "ENERGY.Power", "--state", state, "--trace", trace, "--force"]
    first = processes.agent(config, 1, *kept)
    second = processes.agent(config, 2, *options, "--input-timeout", 1)
    third = processes.agent(config, 3, *options)
    wait_for(lambda: "waiting for its first value" in first.errors)
    first.send('{"ENERGY": {"Power": 2, "Voltage": 231}}')
    second.send("nan")
    assert [line.get("stale") for line in settled([first, second, third], 4)] == [None, True, None]
    wait_for(lambda: second.send("T=13") or second.latest()["estimate"] == pytest.approx(7))
    assert second.latest()["stale"] is False
    reached = settled([first], 4)[0]["rounds"]
    assert "no new input for 1 s" in second.errors

    wait_for(lambda: f"\n{reached},1," in trace.read_text() and state.exists())
    first.popen.kill()
    first.popen.wait()
    rows = trace.read_text()
    assert rows.startswith("round,agent,y,z,ratio\n0,1,2.0,1.0,2.0\n") and rows.endswith("\n")
    third.send(10)
    settled([processes.agent(config, 1, *kept, "--value", 100), third], 6)


def test_the_first_named_values_may_come_line_by_line(write, processes):
    fields = ["--field", "t=lab/t", "--field", "h=lab/h"]
    agent = processes.agent(write(on_free_ports(ring([{}]))), 1, "--follow", *fields)
    agent.send("lab/t 20\rlab/x 1\rlab/t 21.5")
    wait_for(lambda: "waiting for h" in agent.errors)
    agent.send("lab/h 40")
    assert wait_for(lambda: agent.latest().get("estimate")) == pytest.approx({"t": 21.5, "h": 40})


def test_least_cost_inputs_are_followed_and_sigterm_is_announced(write, processes, tmp_path):
    plants = [{"max": 50, "cost": {"c1": 1}}, {"max": 100, "cost": {"c1": 5}}, {"demand": 60}]
    # So long a silence would outlast the test: only the departure can be what the others notice.
    config = write(
        on_free_ports(ring(plants, problem="least-cost", absent_after=900, two_way=True))
    )
    options, trace = ["--follow", "--period", 0.005], tmp_path / "trace.csv"
    own = [*options, "--state", tmp_path / "state", "--input-timeout", 0.5]
    first = processes.agent(config, 1, *own, "--value", '{"cost": {"c1": 2}}', "--trace", trace)
    second, _ = (processes.agent(config, id, *options) for id in (2, 3))

    def reaches(agent, **fields):
        wait_for(lambda: fields.items() <= agent.latest().items())

    reaches(first, setpoint=50, cost=2 * 50 + 5 * 10, estimate=5, stale=True)
    first.send('{"max": 40, "demand": 10}')
    reaches(second, setpoint=30, cost=2 * 40 + 5 * 30)
    first.send('{"units": [{"max": 30, "cost": {"c1": 1}}, {"max": 80, "cost": {"c1": 3}}]}')
    reaches(first, setpoints=[30, 40], cost=30 + 3 * 40, estimate=3)
    first.popen.terminate()
    first.finish(0)
    reaches(second, absent=[1], setpoint=60)
    assert trace.read_text().endswith(",1,3.0,1.0,3.0\n")
    saved = json.loads((tmp_path / "state").read_text())["input"]
    assert (list(saved), saved["demand"]) == (["demand", "units"], 10)


def test_a_quiet_agent_prints_only_changes_and_has_a_file_while_it_has_results(
    write, processes, tmp_path
):
    config, ready = write(on_free_ports(ring([1, 3], algorithm="tree"))), tmp_path / "ready"
    options = ["--follow", "--period", 0.005]
    quiet = processes.agent(config, 1, *options, "--changes-only", "--ready-file", ready)
    wait_for(lambda: "waiting for" in quiet.errors)
    assert not ready.exists()
    other = processes.agent(config, 2, *options)
    wait_for(lambda: len(other.lines()) > 50)
    other.send(5)
    settled([quiet], 3)
    assert [line["estimate"] for line in quiet.lines() if line["estimate"]][-2:] == [2, 3]
    assert len(quiet.lines()) < 10 and ready.exists()
    other.popen.kill()
    wait_for(lambda: quiet.latest()["status"] == "timeout" and not ready.exists())


def test_an_agent_among_those_of_a_former_config_is_ready_for_their_restart(
    write, processes, tmp_path
):
    data, ready = on_free_ports(ring([1, 3])), tmp_path / "ready"
    processes.agent(write(data | {"run_id": "former"}, "former.json"), 2, "--follow")
    new = processes.agent(write(data), 1, "--follow", "--ready-file", ready)
    wait_for(ready.exists)
    assert wait_for(new.latest)["status"] == "timeout"


def test_a_ready_file_never_replaces_a_file_with_content(write):
    config = write(on_free_ports(ring([1])))
    words = ["run", "--id", 1, "--config", config, "--follow", "--ready-file", config]
    assert "is not empty" in run("agent", *words, code=2).stderr
    assert json.loads(config.read_text())["agents"]
    assert "cannot write it" in run("agent", *words[:-1], "x" * 300, code=2).stderr

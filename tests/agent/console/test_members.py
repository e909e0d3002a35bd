"""Agents that come and go, as real processes started by hand."""

import json
import math
import signal
from functools import partial

import pytest

from agent import load_config
from launcher import follow, simulate
from tests.following import VALUES, Followers, network
from tests.helpers import PATIENCE, on_free_ports, wait_for
from tests.truth import assert_certifies, mean

each_algorithm = pytest.mark.parametrize("algorithm", ["robust", "tree"])


@each_algorithm
def test_followers_count_whoever_is_there(processes, write, algorithm):
    config = write(on_free_ports(network(algorithm=algorithm, absent_after=0.5, drop=0.1)))
    agents = Followers(partial(processes.agent, config))
    agents.start(1, 2, 3, 4)
    agents.settle(absent=[5])
    agents.start(5)
    agents.settle()
    assert "counting agent 5 again" in agents.running[1].errors

    agents.running[2].popen.kill()
    agents.settle(absent=[2])
    agents.start(2, value=-7)
    agents.settle()

    agents.running[3].popen.send_signal(signal.SIGSTOP)
    agents.settle(absent=[3])
    agents.running[3].popen.send_signal(signal.SIGCONT)
    agents.settle()
    agents.assert_every_line_was_true()


@each_algorithm
def test_nobody_waits_for_an_agent_that_says_it_is_leaving(processes, write, algorithm):
    config = write(on_free_ports(network(algorithm=algorithm, absent_after=3600, timeout=7200)))
    agents = Followers(partial(processes.agent, config))
    agents.start(1, 2, 3, 4, 5)
    agents.settle()
    agents.running[4].popen.terminate()
    agents.running[4].finish()
    agents.settle(absent=[4])
    assert wait_for(lambda: agents.running[3].errors.count("going on without agent 4")) == 1
    agents.assert_every_line_was_true()


@each_algorithm
def test_a_run_ends_without_an_agent_that_is_too_late_and_that_one_claims_nothing(
    processes, write, algorithm
):
    data = on_free_ports(network(algorithm=algorithm, absent_after=2), collector=True)
    config = write(data)
    gatherer = processes.start("launcher", "gather", config, "--json")
    agents = [processes.agent(config, id) for id in (1, 2, 3, 4)]
    wait_for(lambda: all(agent.lines() for agent in agents))
    late = processes.agent(config, 5, "--timeout", 3)
    for process in (gatherer, *agents):
        result = process.finish()
        assert result["absent"] == [5]
        assert_certifies(result, mean(VALUES[:4]), 1e-6)
    result = late.finish(3)
    assert (result["status"], result["estimate"]) == ("timeout", None)
    assert "quorum" in result["reason"]


def test_an_agent_that_is_stopped_and_restarted_in_the_roll_call_is_counted(processes, write):
    data = on_free_ports(network(absent_after=30) | {"two_way": False})
    data["links"] = [[2, 1], [1, 3], [3, 4], [4, 5], [5, 2], [5, 1]]
    config = write(data)
    agents = [processes.agent(config, id) for id in (1, 2)]
    wait_for(lambda: all("waiting for" in agent.errors for agent in agents))
    agents[1].popen.terminate()
    agents.pop().finish(130)
    agents += [processes.agent(config, id) for id in (2, 3, 4, 5)]
    for agent in agents:
        result = agent.finish()
        assert result["absent"] == []
        assert_certifies(result, mean(VALUES), 1e-6)


@pytest.fixture
def lab(data):
    """The Intel lab's config, some of its motes, and the mean of the rest."""
    path = data / "intel-lab" / "net.json"
    values = {mote["id"]: mote["value"] for mote in json.loads(path.read_text())["agents"]}
    lost = tuple(values)[::10]
    return path, lost, mean(value for id, value in values.items() if id not in lost)


def test_the_intel_lab_loses_motes_and_certifies_the_exact_mean_of_the_rest(lab):
    """They are stopped: on a busy machine, its weakest links would be as silent as the killed."""
    path, lost, truth = lab
    with follow(load_config(path, algorithm="tree", absent_after=600, timeout=1200)) as motes:
        assert motes.result(PATIENCE).absent == ()
        for mote in lost:
            motes.stop(mote)
        outcomes = (x for x in motes.updates(PATIENCE) if x.absent == lost)
        outcome = next(x for x in outcomes if x.status == "certified")
    assert_certifies(outcome, truth, tolerance=math.ulp(outcome.estimate))


def test_the_simulated_intel_lab_does_so_when_they_are_killed_in_mid_run(lab):
    path, lost, truth = lab
    config = load_config(path, algorithm="tree", absent_after=5)
    outcome = simulate(config, kill=dict.fromkeys(lost, 1))
    assert outcome.absent == lost
    assert_certifies(outcome, truth, tolerance=math.ulp(outcome.estimate))

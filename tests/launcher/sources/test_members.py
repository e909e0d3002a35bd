"""Launches that go on without some agents, with real processes."""

import json
import os
import signal
from dataclasses import replace
from time import monotonic

import numpy as np
import pytest

from agent import InputError, load_config
from agent.config.planning import plan_all
from launcher import follow, launch, simulate
from launcher.processes.fleet import Fleet
from launcher.sources.scenario import read_scenario
from tests.helpers import ROOT, ring, run
from tests.truth import assert_certifies

FIVE = ring([1, 2, 3, 6, 100], two_way=True, absent_after=2, timeout=600)
LIVE = ROOT / "configs" / "microgrid-live.json"


def test_a_killed_agent_is_absent_and_the_launch_succeeds_with_a_warning(write):
    play = write("0,5,kill", "play.csv")
    done = run("launcher", "run", write(FIVE), "--play", play, "--algorithm", "tree", "--json")
    outcome = json.loads(done.stdout)
    assert (outcome["status"], outcome["estimate"], outcome["absent"]) == ("certified", 3, [5])
    assert [own["status"] for own in outcome["agents"]] == ["certified"] * 4 + ["failed"]
    assert done.stderr == "warning: the result counts 4 of 5 agents. Absent: agent 5\n"


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="needs SIGSTOP")
def test_a_frozen_agent_does_not_hold_up_the_launch(monkeypatch, write):
    def freeze_and_begin(fleet):
        os.kill(fleet.pids[4], signal.SIGSTOP)
        begin(fleet)

    begin, start = Fleet.begin, monotonic()
    monkeypatch.setattr(Fleet, "begin", freeze_and_begin)
    outcome = launch(load_config(FIVE), play=write("0,1,set,5", "play.csv"))
    assert_certifies(replace(outcome, agents=outcome.agents[:4]), 4)
    assert (outcome.absent, outcome.agents[4].status) == ((5,), "timeout")
    assert monotonic() - start < FIVE["timeout"] / 2


def test_below_the_quorum_a_launch_times_out_without_waiting_for_the_timeout(write):
    start = monotonic()
    outcome = launch(load_config(FIVE), play=write("0,1,kill\n0,2,kill\n0,3,stop", "play.csv"))
    assert outcome.status == "timeout" and monotonic() - start < FIVE["timeout"] / 2
    assert outcome.reason.startswith("2 of 5 agents remain, and the quorum is 3")


def test_a_stopped_agent_announces_its_departure():
    with follow(load_config(FIVE, absent_after=3000, algorithm="tree"), period=0.005) as network:
        assert network.result().estimate == 22.4
        network.stop(5)
        assert (network.result(60).estimate, network.latest.absent) == (3, (5,))


def test_the_shipped_scenario_moves_the_load_and_brings_it_back():
    config = load_config(LIVE, absent_after=1)
    scenario = read_scenario(LIVE.with_suffix(".csv"), config, plan_all(config, period=0.05))
    assert scenario[-1].time < 50
    seen = []
    with follow(config, period=0.005) as network:
        for verb, index, value, _ in scenario:
            network.act(verb, config.ids[index], value)
            network.result()
            absent = ("solar",) if verb == "kill" else ()
            outcome = next(o for o in network.updates(120) if o.absent == absent and o.estimate)
            seen.append({own.id: own.setpoint for own in outcome.agents})
        network.set_input("diesel", {"cost": {"c1": np.float32(0.125)}})
        assert network.result().estimate == 0.125
    # Solar and hydro are cheaper than the rest. Diesel and battery share at equal marginal cost.
    assert (
        seen[1]
        == seen[3]
        == pytest.approx(
            {
                "diesel": 95 / 3,
                "solar": 45,
                "battery": 70 / 3,
                "hydro": 60,
                "clinic": 0,
                "village": 0,
            }
        )
    )
    assert seen[2] == pytest.approx(
        seen[1] | {"diesel": 185 / 3, "solar": None, "battery": 115 / 3}
    )


def test_the_simulator_kills_agents_too(write, caplog):
    done = run("launcher", "simulate", write(FIVE), "--kill", "5@3", "--kill", "4")
    assert "certified: average 2," in done.stdout and "absent: agents 4 and 5" in done.stdout
    config = load_config(FIVE, timeout=20)
    assert simulate(config, kill=dict.fromkeys((1, 2, 3), 0)).status == "timeout"
    assert simulate(config, kill={5: 10**9}).absent == () and "before being killed" in caplog.text
    with pytest.raises(InputError, match="whole number from 0"):
        simulate(config, kill={5: -1})


def test_an_infeasible_least_cost_demand_gives_the_shortfall(write):
    config = write(ring([{"max": 4, "cost": {"c1": 2}}, {"demand": 6.5}], problem="least-cost"))
    printed = run("launcher", "simulate", config, code=4).stdout
    assert "above all maxima" in printed and "the shortfall is 2.5\n" in printed
    assert simulate(load_config(config)).as_dict()["shortfall"] == 2.5

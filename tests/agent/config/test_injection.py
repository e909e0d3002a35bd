"""The keys `burst` and `delay`, and their options."""

import json

import pytest

from agent import InputError, load_config
from agent.config.planning import plan_calls, plan_one
from agent.console.options import delay_of
from launcher.deploy.configs import config_data
from tests.helpers import PAPER5, on_free_ports, paper5, ring, run, run_json


def with_link(**own):
    return ring([1, 2], drop=0.2) | {"links": [{"from": 1, "to": 2, **own}, [2, 1]]}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (paper5(burst=0.5), "burst: must be from 1 to 1000"),
        (paper5(burst=5, drop=0.9), "make burst at least 9, or lower drop"),
        (paper5(delay=0.05), "whole rounds, and not seconds"),
        (paper5(delay=[3, 1]), "swap them"),
        (paper5(delay=[1]), "least, most"),
        (paper5(delay=True), "must be a number"),
        (paper5(delay=1, drop_at="network"), "nothing is injected"),
        (with_link(delay=-1), r"links\[0\]: delay must be from 0"),
        (with_link(delay=1) | {"two_way": True}, r"with delay \[1, 1\] and with delay \[0, 0\]"),
        (with_link(burst=3) | {"two_way": True}, "with burst 3 and with burst null"),
    ],
)
def test_a_bad_setting_is_named(data, message):
    with pytest.raises(InputError, match=message):
        load_config(data)


def test_the_shortest_burst_that_is_advised_is_taken():
    assert load_config(paper5(burst=9, drop=0.9)).has_bursts


def test_a_links_own_settings_outrank_the_options_and_survive_an_export():
    config = load_config(with_link(burst=3, delay=0), burst=7, delay=[1, 2])
    for own in (config, load_config(json.loads(json.dumps(config_data(config))))):
        roles = [plan_one(own, index).role for index in (0, 1)]
        assert [role.bursts[0, 1] for role in roles] + [roles[0].bursts[1, 0]] == [3, 3, 7]
        assert [role.delays for role in roles] == [{1: (1, 2)}, {}]


def test_a_delay_fixes_the_timing_by_default_and_a_trees_always():
    data = ring([1, 2], delay=1)
    assert not plan_one(load_config(data), 0).role.adaptive
    asked = load_config(data, timing="adaptive")
    assert plan_one(asked, 0).role.adaptive and not plan_calls(asked, 0).role.adaptive


def test_agents_started_by_hand_take_the_options(processes, write):
    config = write(on_free_ports(ring([1, 2, 6], round_timeout=30)))
    options = ["--drop", 0.3, "--burst", 3, "--delay", "1,2"]
    agents = [processes.agent(config, id, *options) for id in (1, 2, 3)]
    simulated = run_json("simulate", config, *options)
    assert simulated["rounds"] > run_json("simulate", config, "--drop", 0.3)["rounds"]
    assert [agent.finish()["lower"] for agent in agents] == [simulated["lower"]] * 3


def test_a_delay_in_seconds_is_refused_as_an_option_too():
    done = run("launcher", "simulate", PAPER5, "--delay", "20ms", code=2)
    assert "--delay takes whole rounds, as in 2 or 0,3, not '20ms'" in done.stderr


def test_any_space_may_surround_a_delay():
    assert delay_of("\x1c0,\u00a03\x1f") == [0, 3]


def test_check_allows_for_bursts_and_its_advice_works():
    options = ["check", PAPER5, "--drop", 0.1, "--absent-after"]
    assert run_json(*options, 2)["false_alarms"] == []
    done = run("launcher", *options, 2, "--burst", 10, "--json")
    # Twenty rounds: the first is lost with the chance 0.1, and each further one with 0.9.
    assert json.loads(done.stdout)["false_alarms"][0]["chance"] == pytest.approx(0.1 * 0.9**19)
    advised = done.stderr.partition("Raise absent_after to ")[2].partition(",")[0]
    assert run_json(*options, advised, "--burst", 10)["false_alarms"] == []

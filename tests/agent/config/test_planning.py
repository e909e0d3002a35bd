"""Which timing an agent gets, and which loss."""

import pytest

from agent import InputError, load_config
from agent.config.planning import plan_all, plan_calls, plan_one
from launcher import analyze, simulate
from tests.helpers import ring
from tests.truth import assert_certifies


def config(**settings):
    return load_config(ring([1, 2, 6], **settings))


@pytest.mark.parametrize(
    ("settings", "adaptive"),
    [
        ({}, True),
        ({"drop": 0.3, "drop_at": "network"}, True),
        ({"drop": 0.3}, False),
        ({"drop": 0.3, "drop_at": "sender"}, False),
        ({"links": [[1, 2], [2, 3], {"from": 3, "to": 1, "drop": 0.1}]}, False),
        ({"round_timeout": 0.05}, False),
        ({"timing": "fixed"}, False),
        ({"timing": "adaptive", "drop": 0.3, "round_timeout": 1}, True),
    ],
    ids=str,
)
def test_an_agent_on_its_own_is_adaptive_unless_the_config_is_meant_to_repeat(settings, adaptive):
    assert plan_one(config(**settings), 0).role.adaptive is adaptive
    assert plan_calls(config(**settings), 0).role.adaptive is adaptive


@pytest.mark.parametrize("timing", [None, "adaptive"])
def test_a_launch_counted_rounds_and_a_trace_are_fixed_unless_asked(timing):
    network = load_config(ring([1, 2]), timing=timing)
    plans = [*plan_all(network), plan_one(network, 0, rounds=5), plan_one(network, 0, traced=True)]
    assert {plan.role.adaptive for plan in plans} == {timing is not None}


def test_timing_is_no_part_of_what_agents_must_agree_on():
    plans = [plan_one(config(timing=timing), 0) for timing in ("fixed", "adaptive")]
    assert plans[0].fingerprint == plans[1].fingerprint


def test_real_loss_guides_the_tree_and_the_predictions_and_is_not_injected(caplog):
    links = [[1, 2], [2, 1], [2, 3], [3, 2], [1, 3], {"from": 3, "to": 1, "drop": 0.9}]
    real, injected = (config(links=links, drop_at=at) for at in ("network", "receiver"))
    assert real.linkmap.tree.parents[2] != 0
    assert analyze(real).predicted_rounds == analyze(injected).predicted_rounds
    caplog.set_level("INFO", "ratio_consensus")
    outcome = simulate(real)
    assert_certifies(outcome, 3)
    assert not any(result.dropped for result in outcome.agents)
    assert "no packet is dropped here" in caplog.text


def test_the_simulator_says_that_it_keeps_to_fixed_timing(caplog):
    caplog.set_level("INFO", "ratio_consensus")
    adaptive, fixed = (
        simulate(config(timing=timing, drop=0.3, algorithm="tree")) for timing in ("adaptive", None)
    )
    assert adaptive == fixed
    assert caplog.text.count("those of fixed timing") == 1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"timing": "fast"}, "timing: must be 'fixed' or 'adaptive'"),
        ({"drop_at": "network", "self_drop": True}, "self_drop: .* nothing is injected"),
    ],
)
def test_a_bad_setting_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        config(**settings)

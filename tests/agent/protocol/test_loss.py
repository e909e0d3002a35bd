"""Injected bursts and delay, against the arithmetic of a two-state chain."""

import random
from collections import Counter
from itertools import groupby
from statistics import fmean

import pytest

from agent import load_config
from agent.protocol.loss import LinkDelay, link_loss
from launcher import launch, simulate
from tests.helpers import paper5, ring
from tests.launcher.processes.test_run import repeatable
from tests.truth import assert_certifies


@pytest.mark.parametrize(("drop", "burst"), [(0.3, 1), (0.3, 5), (0.05, 20), (0.9, 9), (0.5, 1)])
def test_the_share_of_lost_rounds_is_drop_and_their_runs_last_burst(drop, burst):
    loss = link_loss(1, 2, 3, drop, burst)
    lost = list(map(loss.drops, range(100_000)))
    runs = [len(list(run)) for is_lost, run in groupby(lost) if is_lost]
    assert fmean(lost) == pytest.approx(drop, rel=0.15)
    assert fmean(runs) == pytest.approx(burst, rel=0.15)


def test_a_rounds_luck_does_not_depend_on_what_was_asked_before():
    rounds = [*range(300), *range(65_500, 65_600), *range(10**15, 10**15 + 50)]
    in_order, shuffled = link_loss(1, 2, 3, 0.4, 30), link_loss(1, 2, 3, 0.4, 30)
    luck = {round: in_order.drops(round) for round in rounds}
    random.Random(0).shuffle(rounds)
    assert {round: shuffled.drops(round) for round in rounds} == luck
    assert set(luck.values()) == {True, False}


def test_the_burst_of_independent_loss_gives_the_very_same_drops():
    bursty, independent = link_loss(1, 2, 3, 0.5, 2), link_loss(1, 2, 3, 0.5, None)
    assert all(bursty.drops(round) == independent.drops(round) for round in range(1000))


def test_each_delay_in_the_range_is_equally_likely():
    counts = Counter(map(LinkDelay(1, 2, 3, (2, 5)).rounds, range(8000)))
    assert counts == pytest.approx(dict.fromkeys(range(2, 6), 2000), rel=0.1)


def test_a_share_arrives_so_many_rounds_late_on_the_link_that_has_the_delay(tmp_path):
    data = ring([8, 0]) | {"links": [{"from": 1, "to": 2, "delay": 2}, [2, 1]]}
    simulate(load_config(data), rounds=3, trace=tmp_path / "trace.csv")
    rows = [line.split(",") for line in (tmp_path / "trace.csv").read_text().splitlines()]
    assert [float(y) for _, agent, y, *_ in rows if agent == "2"] == [0, 0, 0, 4]


def test_the_plain_iteration_loses_nothing_when_packets_overtake_each_other():
    config = load_config(paper5(algorithm="plain", drop=0, delay=[0, 4]))
    assert simulate(config, rounds=300).estimate == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize(
    "settings",
    [{}, {"algorithm": "tree"}, {"self_drop": True, "absent_after": 600}, {"algorithm": "plain"}],
    ids=str,
)
def test_real_processes_equal_the_simulator_and_stay_certified(settings, tmp_path):
    config = load_config(paper5(**settings), drop=0.3, burst=4, delay=(0, 3), seed=2)
    rounds = 40 if config.spec.algorithm == "plain" else None
    real = launch(config, rounds=rounds, trace=tmp_path / "a")
    simulated = simulate(config, rounds=rounds, trace=tmp_path / "b")
    assert repeatable(real) == repeatable(simulated)
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()
    if not rounds:
        assert_certifies(real, 1)

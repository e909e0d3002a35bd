"""The tree's rounds and the limit, and the studies of networks that use more than the iteration."""

from math import comb
from statistics import fmean

import pytest

from agent import InputError, load_config
from agent.config.planning import plan_all
from launcher import analyze, first_moments, second_moments, simulate
from launcher.configs.generate import Kind, generate
from launcher.study import sampling, spreading
from launcher.study.simulator import run_in_step
from launcher.study.spreading import Spreading
from tests.helpers import PAPER5, ROOT, ring, run, strict_json

LEAST_COST = ROOT / "configs" / "microgrid-live.json"


def test_without_loss_news_takes_a_round_a_hop():
    found = Spreading(load_config(generate(Kind.RING, 70)))
    assert (found.limit(), found.tree()) == (69, 138)


@pytest.mark.parametrize("drop", [0.5, 0.999999])
def test_two_agents_need_the_longer_wait_at_best_and_both_waits_for_a_tree(monkeypatch, drop):
    monkeypatch.setattr(spreading, "_SAMPLES", 1000)
    found = Spreading(load_config(ring([1, 2], drop=drop)))
    longer = sum(comb(2, k) * (-1) ** (k + 1) / (1 - drop**k) for k in (1, 2))
    assert found.limit() == pytest.approx(longer, rel=0.08)
    assert found.tree() == pytest.approx(2 / (1 - drop), rel=0.08)


@pytest.mark.parametrize("source", [PAPER5, generate(Kind.GRID, 16) | {"drop": 0.3}])
def test_the_trees_expected_rounds_are_those_of_the_protocol(source):
    configs = [load_config(source, algorithm="tree", seed=seed) for seed in range(30)]
    rounds = fmean(simulate(config).rounds for config in configs)
    assert Spreading(configs[0]).tree() == pytest.approx(rounds, rel=0.15)


def test_a_network_too_slow_to_sample_says_so(monkeypatch):
    monkeypatch.setattr(spreading, "_MOST_WORK", 0)
    found = analyze(load_config(PAPER5))
    assert (found.tree_rounds, found.limit_rounds) == (None, None)
    assert "too many steps" in found.notes[0]


def test_the_tree_is_suggested_only_where_it_is_far_quicker_and_not_in_use():
    def suggests(data, **options):
        return "--algorithm tree" in " ".join(analyze(load_config(data, **options)).notes)

    slow = generate(Kind.RING, 12)
    assert suggests(slow)
    assert not suggests(slow, algorithm="tree")
    assert not suggests(generate(Kind.COMPLETE, 4))


def test_the_command_gives_all_three_counts_of_rounds_for_a_tree_with_members():
    done = run("launcher", "analyze", PAPER5, "--algorithm=tree", "--absent-after=2", "--json")
    facts = strict_json(done.stdout)
    assert (facts["predicted_rounds"], facts["tree_rounds"], facts["limit_rounds"]) == (122, 13, 8)
    assert "uses the tree" in done.stderr and "every agent is present" in done.stderr


def test_least_cost_has_rounds_but_no_moments_and_nor_has_a_tree():
    config = load_config(LEAST_COST)
    found = analyze(config)
    assert found.limit_rounds <= found.tree_rounds and "several tree sums" in found.notes[0]
    for moments in (first_moments, second_moments):
        for other in (config, load_config(PAPER5, algorithm="tree")):
            with pytest.raises(InputError, match="moments are those of the robust algorithm"):
                moments(other, 3)


def test_members_leave_the_moments_as_they_are():
    with_members, without = (load_config(PAPER5, absent_after=s) for s in (2, None))
    assert (first_moments(with_members, 5).y == first_moments(without, 5).y).all()


def test_many_runs_of_least_cost_give_rounds_and_no_error_of_a_ratio():
    found = sampling.statistics(load_config(LEAST_COST), None, 1, lambda: None)
    assert (found.status, found.worst_error) == ("certified", None)
    assert found.median_rounds == simulate(load_config(LEAST_COST)).rounds


def test_a_runs_error_is_against_the_members_and_their_shares_of_the_leaders_demand(monkeypatch):
    leader = {"demand": 12, "contacts": [1, 2]}
    data = ring([{"max": 10}] * 3, two_way=True, problem="dispatch", leader=leader)
    config = load_config(data, algorithm="tree", absent_after=1)
    assert sampling.true_ratios(plan_all(config), [1]) == [pytest.approx(12 / 20)]
    monkeypatch.setattr(sampling, "run_in_step", lambda *given: run_in_step(*given, deaths={0: 0}))
    status, _, error = sampling._summary(config, plan_all(config))
    assert status == "certified" and error < 1e-15

"""The core against the paper's matrix recurrences, written again in floats."""

import csv

import numpy as np
import pytest

from agent import load_config
from agent.protocol.loss import LinkLoss
from launcher import simulate
from tests.helpers import paper5

ROUNDS = 60


def recurrence(data, robust):
    """Section IV: a_k = a_(k-1) ∘ (1 − x_(k-1)) + P̃ y_k and y_(k+1) = F (a_k ∘ x_k)."""
    links = [(i - 1, j - 1) for i, j in data["links"]] + [(i, i) for i in range(5)]
    spread, collect = np.zeros((len(links), 5)), np.zeros((5, len(links)))
    for link, (i, j) in enumerate(links):
        spread[link, i], collect[j, link] = 1, 1
    spread /= spread.sum(axis=0)
    drops = [data["drop"] if i != j or data["self_drop"] else 0 for i, j in links]
    losses = [LinkLoss.of(data["seed"], *link, p) for link, p in zip(links, drops, strict=True)]
    state = np.array([[agent["value"], 1.0] for agent in data["agents"]])
    waiting = np.zeros((len(links), 2))
    for round in range(ROUNDS + 1):
        yield state
        delivered = np.array([[not loss.drops(round)] for loss in losses])
        waiting += spread @ state
        state = collect @ (waiting * delivered)
        waiting *= robust & ~delivered


@pytest.mark.parametrize("algorithm", ["robust", "plain"])
@pytest.mark.parametrize("drop_at", ["receiver", "sender"])
@pytest.mark.parametrize("self_drop", [False, True])
@pytest.mark.parametrize("drop", [0, 0.5, 0.9])
def test_y_and_z_follow_the_paper_round_by_round(tmp_path, algorithm, drop_at, self_drop, drop):
    data = paper5(drop=drop, self_drop=self_drop, seed=3, algorithm=algorithm, drop_at=drop_at)
    data["agents"][0]["value"] = 92.5
    simulate(load_config(data), rounds=ROUNDS, trace=tmp_path / "trace.csv")
    rows = list(csv.DictReader((tmp_path / "trace.csv").read_text().splitlines()))
    traced = np.array([[float(row["y"]), float(row["z"])] for row in rows]).reshape(-1, 5, 2)
    expected = list(recurrence(data, algorithm == "robust"))
    np.testing.assert_allclose(traced, expected, rtol=1e-12, atol=1e-12)


def test_plain_is_right_without_loss_and_agrees_on_a_wrong_value_with_it():
    def estimates(drop):
        outcome = simulate(load_config(paper5(algorithm="plain", drop=drop)), rounds=150)
        assert outcome.status == "finished"
        assert outcome.lower is None
        return [result.estimate for result in outcome.agents]

    assert estimates(0) == pytest.approx([1] * 5, abs=1e-12)
    lossy = estimates(0.3)
    assert max(lossy) - min(lossy) < 1e-6
    assert abs(lossy[0] - 1) > 0.01

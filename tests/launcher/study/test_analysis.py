import json
import random
from math import log10
from statistics import median

import numpy as np
import pytest

from agent import load_config
from agent.config.planning import plan_all
from agent.protocol.exact.mass import UNIT, unpack
from launcher import analyze, first_moments, second_moments, simulate
from launcher.configs.generate import Kind, generate
from launcher.study import rates
from launcher.study.simulator import run_in_step
from tests.helpers import PAPER5, ROOT, paper5, ring, run, run_json
from tests.truth import assert_certifies, mean


@pytest.mark.parametrize(
    ("drop", "self_drop", "expected"),
    [
        (0, False, (0.599915393, 0.599915393, 0.359898479)),
        (0, True, (0.599915393, 0.599915393, 0.359898479)),
        (0.01, True, (0.601529968, 0.601529968, 0.364368925)),
        (0.5, True, (0.753188470, 0.753188470, 0.667604333)),
        (0.9, True, (0.946273510, 0.946273510, 0.932446461)),
        (0.5, False, (0.754609538, 0.754609538, 0.674092671)),
        (0.9, False, (0.917498718, 0.929693821, 0.929693821)),
    ],
)
def test_the_rates_match_the_reference_values(drop, self_drop, expected):
    found = analyze(load_config(paper5(drop=drop, self_drop=self_drop)))
    assert (found.mean_rate, found.lambda2, found.mean_square_rate) == pytest.approx(
        expected, abs=1e-6
    )
    assert found.log10_threshold == pytest.approx(log10(5 / (18 * 3**4)))


def unequal_drops(seed):
    draw = random.Random(seed)
    data = generate(Kind.RANDOM, draw.randint(2, 5), seed)
    links = [{"from": i, "to": j, "drop": draw.uniform(0, 0.9)} for i, j in data["links"]]
    return data | {"links": links, "drop": 0.35, "self_drop": bool(seed % 2)}


def dense(data):
    """C and Π = E[(I − D X) ⊗ (I − D X)], from the paper's definitions."""
    ids = [agent["id"] for agent in data["agents"]]
    links = [(x["from"], x["to"], 1 - x["drop"]) for x in data["links"]]
    links += [(i, i, 1 - data["drop"] * data["self_drop"]) for i in ids]
    spread = np.array([[i == agent for agent in ids] for i, _, _ in links], dtype=float)
    collect = np.array([[j == agent for _, j, _ in links] for agent in ids], dtype=float)
    q, identity = np.array([link[2] for link in links]), np.eye(len(links))
    d = identity - spread / spread.sum(axis=0) @ collect
    c = identity - d * q
    return c, np.kron(c, c) + np.kron(d, d) * np.diag(q * (1 - q)).ravel()


@pytest.mark.parametrize("seed", range(10))
def test_the_rates_match_a_dense_pi_which_is_stochastic_with_a_simple_eigenvalue_one(seed):
    data = unequal_drops(seed)
    c, pi = dense(data)
    assert pi.min() > -1e-12
    np.testing.assert_allclose(pi.sum(axis=0), 1)
    moduli = np.sort(abs(np.linalg.eigvals(pi)))
    assert moduli[-1] == pytest.approx(1) and moduli[-2] < 0.999
    centre = np.eye(len(c)) - 1 / len(c)
    found = analyze(load_config(data))
    assert found.mean_rate == pytest.approx(np.sort(abs(np.linalg.eigvals(c)))[-2], abs=1e-6)
    assert found.lambda2 == pytest.approx(moduli[-2], abs=1e-6)
    on_errors = abs(np.linalg.eigvals(pi @ np.kron(centre, centre))).max()
    assert found.mean_square_rate == pytest.approx(on_errors, abs=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_a_links_sensitivity_is_the_slope_of_the_rate(seed):
    data = unequal_drops(seed)
    before = analyze(load_config(data))
    top = before.limiting_links[0]
    next(x for x in data["links"] if (x["from"], x["to"]) == (top.sender, top.receiver))[
        "drop"
    ] += 1e-5
    slope = (analyze(load_config(data)).mean_square_rate - before.mean_square_rate) / 1e-5
    assert top.sensitivity == pytest.approx(slope, rel=1e-2)


def test_the_link_that_holds_the_network_back_comes_first():
    data = paper5()
    data["links"][3] = {"from": 2, "to": 5, "drop": 0.95}
    top = analyze(load_config(data)).limiting_links[0]
    assert (top.sender, top.receiver, top.drop) == (2, 5, 0.95)


@pytest.mark.parametrize("seed", [2, 5])
@pytest.mark.slow
def test_moments_sampled_from_the_protocol_lie_within_five_standard_errors(seed):
    data, rounds, runs = unequal_drops(seed), 6, 3000
    samples = np.zeros((runs, rounds + 1, len(data["agents"]), 2))
    for repeat, sample in enumerate(samples):

        def observe(position, round, mass, sample=sample):
            (y,), z = unpack(mass, 1)
            sample[round, position] = y / UNIT, z / UNIT

        config = load_config(data, seed=repeat)
        run_in_step(config, plan_all(config, rounds), observe)
    y, z = samples[..., 0], samples[..., 1]
    products = [a[..., :, None] * b[..., None, :] for a, b in ((y, y), (z, z), (y, z))]
    predicted = [*first_moments(config, rounds), *second_moments(config, rounds)]
    for sampled, moment in zip([y, z, *products], predicted, strict=True):
        assert (
            abs(sampled.mean(axis=0) - moment) <= 5 * sampled.std(axis=0) / runs**0.5 + 1e-7
        ).all()


def assert_predicts(path, runs, **options):
    outcomes = [simulate(load_config(path, seed=seed, **options)) for seed in range(runs)]
    truth = mean(agent["value"] for agent in json.loads(path.read_text())["agents"])
    for outcome in outcomes:
        assert_certifies(outcome, truth)
    rounds = median(outcome.rounds for outcome in outcomes)
    assert 1 / 1.5 <= analyze(load_config(path, **options)).predicted_rounds / rounds <= 1.5


@pytest.mark.parametrize("drop", [0, 0.5, 0.9])
def test_predicted_rounds_are_near_the_simulated_median(drop):
    assert_predicts(PAPER5, 21, drop=drop)


@pytest.mark.slow
def test_predicted_rounds_hold_for_fifty_agents():
    assert_predicts(ROOT / "configs" / "paper50.json", 1)


@pytest.mark.slow
def test_predicted_rounds_hold_on_measured_radio_links(data, monkeypatch):
    # The links' slopes take a second eigenproblem, and the rounds do not depend on them.
    monkeypatch.setattr(rates, "sensitivities", lambda model, mode: None)
    assert_predicts(data / "intel-lab" / "net.json", 1)


def test_a_large_network_gets_the_first_moment_alone_and_is_told_so():
    found = analyze(load_config(generate(Kind.RANDOM, 400) | {"drop": 0.3}))
    assert 0.3 < found.mean_rate < 1
    assert (found.lambda2, found.mean_square_rate) == (None, None)
    assert "first moment only" in found.notes[0]


def test_an_eigensolver_that_does_not_converge_is_reported(monkeypatch):
    def give_up(*arguments, **options):
        raise rates.linalg.ArpackNoConvergence("no convergence", [], [])

    monkeypatch.setattr(rates.linalg, "eigs", give_up)
    found = analyze(load_config(PAPER5))
    assert found.mean_square_rate is None
    assert "did not converge" in found.notes[0]


@pytest.mark.parametrize("values", [[1], [1, 2]])
@pytest.mark.parametrize("drop", [0, 0.5])
def test_the_smallest_networks_are_analysed(values, drop):
    found = analyze(load_config(ring(values, drop=drop, self_drop=True)))
    assert 0 <= found.mean_square_rate < 1 <= found.predicted_rounds


def test_the_command_gives_rates_moments_and_a_figure(tmp_path):
    figure = tmp_path / "error.png"
    facts = run_json("analyze", PAPER5, "--rounds", 1, "--plot", figure, "--runs", 4)
    assert facts["mean_rate"] == pytest.approx(0.754609538)
    # Agent 1 keeps a third of -4, and gets half of agent 4's -3 half of the time.
    assert facts["moments"][0]["y"] == pytest.approx(-4 / 3 - 3 / 4)
    assert figure.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("self_drop", [False, True])
def test_the_command_says_when_the_model_is_not_the_papers(write, self_drop):
    done = run("launcher", "analyze", write(paper5(self_drop=self_drop)))
    assert ("for the paper's own model" in done.stderr) != self_drop


def test_runs_reports_the_statistics_of_successive_seeds():
    rounds = sorted(simulate(load_config(PAPER5, seed=seed)).rounds for seed in range(5, 25))
    found = run_json("simulate", PAPER5, "--runs", 20, "--seed", 5)
    assert (found["median_rounds"], found["p95_rounds"]) == (median(rounds), rounds[18])
    assert 0 < found["worst_error"] <= 5e-10

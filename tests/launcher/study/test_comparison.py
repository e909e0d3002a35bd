"""`launcher compare`, and what is said where agents or predictions cannot know the truth."""

import pytest

from agent import load_config
from launcher import analyze, first_moments, simulate
from tests.helpers import PAPER5, ROOT, paper5, ring, run, run_json


def test_each_algorithm_meets_the_losses_that_it_meets_alone():
    options = {"drop": 0.3, "burst": 4, "seed": 3}
    words = [word for key, value in options.items() for word in (f"--{key}", value)]
    plain, robust, tree = run_json("compare", PAPER5, *words)["runs"]
    assert plain["worst_error"] > 0.01 and robust["worst_error"] < 1e-9 and not tree["worst_error"]
    for row, rounds in ((plain, robust["rounds"]), (robust, None), (tree, None)):
        alone = simulate(load_config(PAPER5, algorithm=row["algorithm"], **options), rounds=rounds)
        assert (row["truth"], row["estimate"], row["rounds"]) == (1, alone.estimate, alone.rounds)


def test_a_real_networks_config_is_compared_on_its_own_loss_and_names_stay_text(write, tmp_path):
    values = [{"value": {"$a^$": k, "b": 10 * k}} for k in (1, 2, 6)]
    config = write(ring(values, drop=0.4, drop_at="network", absent_after=1, algorithm="tree"))
    done = run("launcher", "compare", config, "-o", tmp_path / "figure.svg")
    assert "the true $a^$ is 3\nthe true b is 30\n" in done.stdout
    figure = (tmp_path / "figure.svg").read_text()
    assert "The true $a^$ is 3" in figure and "no packet is lost" not in done.stderr
    assert all(words in figure for words in ("plain iteration", "robust iteration", "exact after"))


def test_what_cannot_be_compared_is_refused():
    done = run("launcher", "compare", ROOT / "configs/least-cost.json", code=2)
    assert "always uses the tree, so there is nothing to compare" in done.stderr


def test_a_plain_runs_text_and_plot_give_the_true_average(tmp_path):
    options = ["--algorithm", "plain", "--rounds", 50, "--plot", tmp_path / "run.svg"]
    done = run("launcher", "simulate", PAPER5, *options)
    worst = max(abs(float(row.split()[1]) - 1) for row in done.stdout.splitlines()[1:6])
    line = f"the true average is 1, and the estimates are off by up to {worst:.3g}"
    assert line in done.stdout and line in (tmp_path / "run.svg").read_text()


@pytest.mark.parametrize("key", ["burst", "delay"])
def test_the_moments_say_where_they_do_not_apply(key, caplog):
    config = load_config(paper5(**{key: 3}))
    assert any(
        f"do not apply: they are for the same links without {key}" in note
        for note in analyze(config).notes
    )
    first_moments(config, 1)
    assert "assume independent loss without delay" in caplog.text

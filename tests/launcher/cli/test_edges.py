"""Runs at the edges of what the commands and the API take."""

from math import inf

from agent import load_config
from launcher import follow
from tests.helpers import ring, run, run_json


def test_a_run_without_a_round_draws_nothing_and_keeps_its_exit_code(write, tmp_path):
    config, figure = write(ring([1, 2], absent_after=1)), tmp_path / "run.svg"
    done = run("launcher", "simulate", config, "--kill", 1, "--kill", 2, "--plot", figure, code=3)
    assert "is no trace" not in done.stderr and not figure.exists()


def test_a_live_result_can_be_awaited_without_a_limit():
    with follow(load_config(ring([1, 3]))) as network:
        network.set_input(1, 5)
        outcome = network.result(timeout=inf)
    assert outcome.lower <= 4 <= outcome.upper


def test_some_infeasible_runs_among_certified_ones_are_the_worst(write):
    # Only agent 3 can meet the demand, and its link often seems dead.
    agents = [{"id": 1, "max": 10, "demand": 20}, {"id": 2, "max": 10, "demand": 20}]
    config = {
        "problem": "dispatch",
        "two_way": True,
        "absent_after": 0.5,
        "drop_at": "sender",
        "agents": [*agents, {"id": 3, "max": 100}],
        "links": [[1, 2], {"from": 2, "to": 3, "drop": 0.8}],
    }
    found = run_json("simulate", write(config), "--runs", 10, code=4)
    assert (found["status"], set(found["statuses"])) == ("infeasible", {"certified", "infeasible"})

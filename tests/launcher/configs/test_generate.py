import json

import pytest
from typer.testing import CliRunner

from agent import load_config
from launcher import simulate
from launcher.cli import app


@pytest.mark.parametrize("problem", ["dispatch", "least-cost"])
@pytest.mark.parametrize(
    ("kind", "agents"), [("ring", 1), ("grid", 6), ("complete", 3), ("random", 7)]
)
def test_an_example_of_a_dispatch_meets_its_demand(kind, agents, problem):
    arguments = ["init", kind, "-n", str(agents), "--problem", problem]
    data = json.loads(CliRunner().invoke(app, arguments, catch_exceptions=False).stdout)
    outcome = simulate(load_config(data))
    assert (data["problem"], outcome.status) == (problem, "certified")
    demand = sum(agent["demand"] for agent in data["agents"])
    assert sum(result.setpoint for result in outcome.agents) == pytest.approx(demand)

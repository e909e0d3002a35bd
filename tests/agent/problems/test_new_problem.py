"""A problem needs one line in the table of problems, and no other change to the product."""

import pytest

import launcher
from agent import InputError, load_config
from agent.config.planning import plan_all
from agent.config.schema import json_schema
from agent.problems import PROBLEMS
from agent.results import report_format
from launcher.cli.output.summary import show_outcome
from launcher.configs.generate import Kind, generate
from tests.agent.problems.maximum import Maximum
from tests.helpers import PATIENCE, ring

LEVELS = [3, 41.5, -7, 40]
MARGINS = [38.5, 0, 48.5, 1.5]


@pytest.fixture(autouse=True)
def _registered(monkeypatch):
    monkeypatch.setitem(PROBLEMS, Maximum.name, Maximum())


def network(levels=LEVELS, **settings):
    agents = [{"level": level} for level in levels]
    return load_config(ring(agents, problem="maximum", timeout=PATIENCE, **settings))


@pytest.mark.parametrize("run", [launcher.simulate, launcher.launch])
def test_it_is_solved_under_loss_with_its_own_result_field(run):
    outcome = run(network(drop=0.3)).as_dict()
    assert (outcome["status"], outcome["estimate"]) == ("certified", 41.5)
    assert [agent["margin"] for agent in outcome["agents"]] == MARGINS
    assert sum(agent["dropped"] for agent in outcome["agents"]) > 0


def test_it_follows_a_live_input():
    with launcher.follow(network(), period=0.01) as live:
        assert live.result().estimate == 41.5
        live.set_input(3, 50)
        assert live.result().estimate == 50


def test_the_table_has_its_columns(capsys):
    config = network()
    show_outcome(config, launcher.simulate(config), json=False, limits={})
    lines = capsys.readouterr().out.splitlines()
    assert lines[0].split()[:3] == ["agent", "estimate", "margin"]
    assert [float(line.split()[2]) for line in lines[1:5]] == MARGINS
    assert "certified: maximum 41.5, within [41.5, 41.5]" in lines


def test_its_result_field_reaches_a_collector():
    config = network()
    result = launcher.simulate(config).agents[0]
    numbers = {str(id): number for number, id in enumerate(config.ids)}
    (data,) = report_format.slices(plan_all(config)[0], numbers, result, None)
    only = report_format.Slice(0, 1, False, 1, 0, 1, data)
    assert report_format.read_full(config, only, data)[0].as_dict()["margin"] == 38.5


def test_its_key_is_checked_and_belongs_to_it_alone():
    with pytest.raises(InputError, match=r"agents\[1\].level: must be a number, not 'high'"):
        network([1, "high"])
    with pytest.raises(InputError, match=r'no meaning in average: .* "problem": "maximum"'):
        load_config(ring([{"value": 1, "level": 2}, 2]))


def test_the_schema_and_the_generated_examples_know_it():
    assert "level" in json_schema()["$defs"]["AgentSpec"]["properties"]
    data = generate(Kind.RING, 4, problem="maximum")
    highest = max(agent["level"] for agent in data["agents"])
    assert launcher.simulate(load_config(data)).estimate == highest

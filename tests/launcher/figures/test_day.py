"""The figure of a schedule, and of a dispatch's log."""

import json

import pytest

from agent import load_config
from launcher import simulate
from launcher.configs.generate import Kind, generate
from launcher.figures.log import log_figure
from launcher.figures.plots import run_figure
from launcher.figures.style import WARN
from tests.days import cases


def figure_of(day):
    config = load_config(day)
    outcome = simulate(config)
    return outcome, run_figure(config, outcome, None).subfigs[0].axes


def legend_of(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def test_the_outputs_are_stacked_under_the_demand_above_the_levels_and_the_price():
    outcome, (outputs, levels, prices) = figure_of(cases.example())
    assert legend_of(outputs) == ["demand", "battery", "roof", "diesel"]
    *_, top, bottom, demand = (patch.get_data().values for patch in outputs.patches)
    assert list(demand) == [25, 30, 40, 70] and top + bottom == pytest.approx(demand)
    assert tuple(levels.lines[0].get_ydata()) == outcome.agents[2].levels
    assert tuple(prices.patches[0].get_data().values) == outcome.prices


def test_many_agents_are_merged_by_kind_and_each_store_keeps_its_level():
    _, (outputs, levels, _) = figure_of(generate(Kind.COMPLETE, 12, problem="schedule"))
    assert legend_of(outputs) == ["demand", "3 stores", "3 varying sources", "3 steady sources"]
    assert sum(len(line.get_xdata()) == 24 for line in levels.lines) == 3


def test_an_impossible_day_shows_its_shortfall_and_no_price():
    day = cases.example()
    day["agents"][3]["demand"] = 200
    _, (outputs, _) = figure_of(day)
    assert "shortfall or surplus" in legend_of(outputs)


def test_in_a_log_inputs_are_curves_and_only_a_death_gets_a_strong_line(write):
    def line(time, id, setpoint, demand):
        numbers = {"estimate": 1, "lower": 1, "upper": 1, "setpoint": setpoint, "demand": demand}
        return {"time": time, "id": id, "status": "certified", "min": 0, "max": 99, **numbers}

    entries = []
    for time in range(1, 40):
        entries.append({"time": time, "id": "home", "event": "set", "value": time, "key": "demand"})
        entries += line(time + 0.1, "home", 0, time), line(time + 0.2, "pv", time + 1, 1)
    entries.append({"time": 40, "id": "pv", "event": "kill"})
    estimates, setpoints, inputs = log_figure(write("\n".join(map(json.dumps, entries)))).axes
    assert [line.get_color() for line in estimates.lines[2:]] == [WARN]
    assert legend_of(setpoints) == ["pv", "whole demand"] and legend_of(inputs) == ["home demand"]
    assert list(setpoints.lines[1].get_ydata()[:3]) == [2, 3, 4]
    assert list(inputs.lines[0].get_ydata()[:3]) == [1, 2, 3]

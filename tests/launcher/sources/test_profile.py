"""`--play` with a profile."""

import pytest

from agent import InputError, load_config
from agent.config.planning import plan_all
from launcher import follow, launch
from launcher.sources.scenario import read_scenario
from tests.days import cases
from tests.helpers import PATIENCE, ring, wait_for

PLANTS = ring([{"max": 90, "cost": {"c2": 0.5, "c1": 1}}, {"demand": 1}], problem="least-cost")


@pytest.fixture
def read(write):
    def actions(text, data, speed=1):
        config = load_config(data)
        found = read_scenario(write(text, "day.csv"), config, plan_all(config, period=1), speed)
        return [(action.time, config.ids[action.agent], action.value) for action in found]

    return actions


def test_each_row_sets_what_it_changes_at_its_time_over_the_speed(read):
    text = "time,1.max,1.c1,2\n06:00,50,2,10\n07:00,50,,20\n09:00,0,3,20\n"
    assert read(text, PLANTS, speed=3600) == [
        (0, 1, {"max": 50, "cost": {"c2": 0.5, "c1": 2, "c0": 0}}),
        (0, 2, {"demand": 10}),
        (1, 2, {"demand": 20}),
        (3, 1, {"max": 0, "cost": {"c2": 0.5, "c1": 3, "c0": 0}}),
    ]


def test_one_of_an_agents_units_is_set_by_its_number(read):
    plant = ring(
        [{"units": [{"min": 2, "max": 2}, {"max": 9, "cost": {"c1": 1}}]}], problem="least-cost"
    )
    (_, _, first), (_, _, second) = read("time,1.2.c1\n0,3\n1,4\n", plant)
    assert first["units"][0] == second["units"][0] == {"min": 2, "max": 2}
    assert [change["units"][1]["cost"]["c1"] for change in (first, second)] == [3, 4]


def test_in_an_average_a_bare_agent_is_its_value(read):
    assert read("time,2\n0,7\n5,8\n", ring([1, 2])) == [(0, 2, 7), (5, 2, 8)]
    named = ring([{"value": {"x": 1, "y": 2}}] * 2)
    assert read("time,1.y\n0,7\n", named) == [(0, 1, {"y": 7})]


def test_the_speed_is_that_of_a_scenario_too(read):
    assert read("time,agent,action\n10,1,kill\n", PLANTS, speed=4) == [(2.5, 1, None)]


@pytest.mark.parametrize(
    ("text", "data", "message"),
    [
        ("time,1\n0,5\n", PLANTS, "write 1.max or 1.demand"),
        ("time,1.min\n0,5\n1,95\n", PLANTS, r"line 3: max \(90\) is below min \(95\)"),
        ("time,1.max\n0,5\n", ring([1, 2]), "write only 1"),
        ("time,1\n0,5\n", ring([{"value": {"x": 1, "y": 2}}] * 2), "write 1.x or 1.y"),
        ("time,clinic\n0,5\n", cases.example(), "launcher import CONFIG --profile"),
    ],
)
def test_a_doubt_is_refused_before_anything_starts(read, text, data, message):
    with pytest.raises(InputError, match=message):
        read(text, data)


@pytest.mark.parametrize(("play", "speed"), [(None, 2), ("day.csv", 0), ("day.csv", float("nan"))])
def test_a_speed_that_cannot_work_is_refused(play, speed):
    with pytest.raises(InputError, match="--speed"):
        launch(load_config(PLANTS), play=play, speed=speed)


def test_a_day_is_played_and_the_lines_and_notes_say_what_was_set(write):
    day = write("time,2,1.max\n00:00,10,90\n12:00,30,40\n", "day.csv")
    with follow(load_config(PLANTS), period=0.01, play=day, speed=86400) as network:
        wait_for(lambda: network.result(PATIENCE).agents[0].setpoint == 30)
        network.set_input(1, 4)
        maker, load = network.result(PATIENCE).agents
        assert (maker.demand, maker.min, maker.max, load.demand) == (4, 0, 40, 30)
        assert network.snapshot().notes[-1].text == "set the demand of 1 to 4"

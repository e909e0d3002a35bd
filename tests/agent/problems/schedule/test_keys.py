"""A schedule's keys in configs and in live inputs."""

from functools import partial

import numpy as np
import pytest

from agent import Agent, InputError, load_config
from agent.config.fingerprints import network_digest
from agent.config.planning import plan_all, plan_one
from agent.console.lines import LineReader, Shape
from agent.problems import schedule
from agent.protocol.problems.schedule.site import Site
from launcher import follow, launch, simulate
from launcher.deploy import compose
from launcher.deploy.configs import config_data
from tests.days import cases
from tests.helpers import on_free_ports, ring


def changed(position, **keys):
    day = cases.example()
    day["agents"][position] |= keys
    return day


def store(**keys):
    return changed(2, storage={"capacity": 50, "level": 10} | keys)


@pytest.mark.parametrize(
    ("day", "message"),
    [
        (changed(1, max=[1, 2, 3]), "agent roof: max has 3 numbers, and the horizon has 4 steps"),
        (changed(3, demand=[1]), "agent clinic: demand has 1 number, and"),
        (changed(0, cost={"c1": [1, 2]}), "agent diesel: c1 has 2 numbers"),
        (changed(1, max=[0, "60", 1, 1]), r"step 2 must be a number, not '60' \(agent 'roof'\)"),
        (changed(1, max=[]), "has 0 numbers.*roof"),
        (changed(1, min=[0, 0, 95, 0]), r"agent roof: step 3: max \(90\) is below min \(95\)"),
        (changed(0, cost={"c2": [1, -1, 1, 1]}), "concave.*diesel"),
        (changed(0, ramp=-1), "ramp: must be from 0.*diesel"),
        (store(efficiency=95), r"efficiency: .* not 95: write 95% as 0.95 \(agent 'battery'\)"),
        (store(efficiency=[0.9]), r"one number, or \[charging, discharging\]"),
        (store(reserve=60), r"reserve \(60\) is above capacity \(50\).*battery"),
        (store(final=80), r"final \(80\) is above capacity"),
        (store(levels=3), "did you mean 'level'"),
        (changed(2, storage={"level": 1}), 'needs "capacity".*battery'),
        (changed(2, min=0, max=0), "agent battery: a store cannot move without limits"),
        (changed(2, storage=50), "must be an object"),
        (changed(3, units=[{}, {"max": [1, 2]}]), "agent clinic: unit 2: max has 2 numbers"),
        (changed(3, units=[{"storage": {"capacity": -1}}]), "unit 1: storage: capacity: .*clinic"),
        (changed(0, units=[]), 'agent diesel: has "units", so "max", "cost", "ramp" and "output"'),
        (changed(3, max=5), 'agent clinic: it has a "max" above its "min", and no "cost"'),
        (cases.example(horizon=None), "horizon: is missing.*--profile"),
        (cases.example(horizon={"steps": 289}), "horizon.steps: must be less than or equal to 288"),
        (cases.example(horizon={"steps": 4, "step_hours": 0}), "horizon.step_hours"),
        (cases.example(leader={"demand": [1], "contacts": ["roof"]}), "leader.demand has 1 number"),
        (cases.example(algorithm="robust"), "always uses the tree"),
    ],
)
def test_a_fault_names_the_unit_and_the_cure(day, message):
    with pytest.raises(InputError, match=message):
        plan_all(load_config(day))


@pytest.mark.parametrize(
    ("keys", "settings"),
    [
        ({"ramp": 5}, {}),
        ({"output": 5}, {}),
        ({"storage": {"capacity": 5, "level": 1}}, {}),
        ({"max": [1, 2]}, {}),
        ({"cost": {"c1": [1, 2]}}, {}),
        ({"units": [{"ramp": 1}]}, {}),
        ({}, {"horizon": {"steps": 2}}),
        ({}, {"leader": {"demand": [1, 2], "contacts": [1]}}),
    ],
)
def test_another_problem_suggests_a_schedule(keys, settings):
    with pytest.raises(InputError, match='set "problem": "schedule"'):
        load_config(ring([keys, {}], problem="least-cost", **settings))


def test_hosts_must_agree_on_the_horizon_and_need_not_know_each_others_keys():
    bare = cases.example(agents=[{"id": agent["id"]} for agent in cases.example()["agents"]])
    assert network_digest(load_config(bare)) == network_digest(load_config(cases.example()))
    other = bare | {"horizon": {"steps": 4, "step_hours": 2}}
    assert network_digest(load_config(other)) != network_digest(load_config(bare))


@pytest.mark.parametrize("seed", range(5))
def test_an_exported_config_is_the_same_day(seed):
    config = load_config(cases.draw_day(seed))
    assert load_config(config_data(config)).keys == config.keys


def test_a_missing_library_is_named_with_its_extra(monkeypatch):
    monkeypatch.setattr(schedule, "find_spec", lambda name: name != "scipy")
    config = load_config(on_free_ports(cases.example()))
    for start in (simulate, launch, follow, partial(Agent, id="roof")):
        with pytest.raises(InputError, match=r"needs scipy.*pip install '.\[schedule\]'"):
            start(config)
    assert "scipy" in compose.files(config, "image")["Dockerfile"]


@pytest.fixture
def battery():
    config = load_config(cases.example())
    return plan_one(config, config.index("battery"))


@pytest.mark.parametrize("change", [{"level": 30}, {"storage": {"level": 30}}])
def test_a_new_level_leaves_the_rest_of_the_store_as_it_is(battery, change):
    store = battery.updated(battery.input, change).units[0].storage
    assert (store.level, store.capacity, store.efficiency) == (30, 50, (0.95, 0.95))
    assert store.last_floor == 30


@pytest.mark.parametrize("demand", [[1, 2, 3, 4], np.arange(1, 5), {"demand": (1, 2, 3, 4.0)}])
def test_a_bare_list_is_the_demand(battery, demand):
    assert battery.updated(Site(battery.input.horizon), demand).demand == (1, 2, 3, 4)


def test_a_line_may_be_a_list_and_a_field_needs_the_name_of_what_it_sets(battery):
    shape = Shape(battery.problem)
    assert LineReader(shape).read("[1, 2, 3, 4]") == [1, 2, 3, 4]
    assert LineReader(shape, ["level=soc"]).read('{"soc": 30}') == {"level": 30}
    with pytest.raises(InputError, match="--field NAME=PATH"):
        LineReader(shape).read('{"soc": 30}')
    with pytest.raises(InputError, match="write NAME=soc"):
        LineReader(shape, ["soc"])


@pytest.mark.parametrize(
    ("fields", "line"),
    [
        (["level=soc"], "soc=63% v=51.2"),
        (["level=soc"], '{"soc": 63, "unit": "%"}'),
        (["max=2"], "roof;63 %"),
        ([], "level=63%"),
        ([], '{"level": "63%"}'),
        ([], "63%"),
    ],
)
def test_a_percentage_is_not_taken_for_an_amount(battery, fields, line):
    with pytest.raises(InputError, match="in percent"):
        LineReader(Shape(battery.problem), fields).read(line)


def test_a_line_sets_the_reserve_and_the_final_level(battery):
    change = LineReader(Shape(battery.problem)).read('{"final": 30, "reserve": 5}')
    store = battery.updated(battery.input, change).units[0].storage
    assert (store.level, store.reserve, store.last_floor) == (10, 5, 30)


def test_a_level_finds_the_only_store_among_the_units(battery):
    unit = {"max": 1, "storage": {"capacity": 5, "level": 1}}
    one, two = (battery.updated(battery.input, {"units": [x, unit]}) for x in ({}, unit))
    assert battery.updated(one, {"level": 3}).units[1].storage.level == 3
    with pytest.raises(InputError, match="give that whole list"):
        battery.updated(two, {"level": 3})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"max": [1, 2]}, "max has 2 numbers"),
        ({"level": 1, "storage": {"level": 2}}, "twice"),
        ({"storage": {"capacity": 5, "reserve": 6}}, "above capacity"),
        ({"units": [{"cost": {"c1": 0.25}}]}, "unit 1 has only a cost"),
        ({"soc": 1}, "unknown key 'soc'"),
        ({}, "names nothing"),
        (42, "could be a level or a demand"),
    ],
)
def test_a_bad_live_input_is_refused(battery, change, message):
    with pytest.raises(InputError, match=message):
        battery.updated(battery.input, change)


def test_saved_inputs_add_up_to_the_same_site(battery):
    problem, own, saved = battery.problem, battery.input, {}
    for change in ({"storage": {"capacity": 80}}, {"level": 70}, {"max": 5}, {"demand": 3}):
        own, saved = battery.updated(own, change), problem.merged(saved, problem.by_key(change))
    assert battery.updated(battery.input, saved) == own

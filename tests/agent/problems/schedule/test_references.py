"""Days whose answers are known, through the whole product."""

import pytest

from agent import load_config
from launcher import simulate
from tests.days import cases, central, replay


def planned(day, **options):
    outcome = simulate(load_config(day, **options)).as_dict()
    return outcome, {line["id"]: line for line in outcome["agents"]}


def site(*agents, steps=3, hours=1, **settings):
    horizon = {"steps": steps, "step_hours": hours}
    named = [{"id": id, **agent} for id, agent in zip("abcd", agents, strict=False)]
    return {"problem": "schedule", "horizon": horizon, "agents": named, "links": "all"} | settings


def battery(most=10, **store):
    return {"min": -most, "max": most, "storage": {"capacity": 50, "level": 10} | store}


def test_the_example_has_its_known_cost_and_outputs():
    outcome, lines = planned(cases.example(), drop=0.3)
    assert outcome["status"] == "certified"
    assert outcome["estimate"] == outcome["upper"] == outcome["cost"] == pytest.approx(16.3855)
    assert 16.3855 * (1 - 1e-5) <= outcome["lower"] <= 16.3855
    assert lines["diesel"]["schedule"] == pytest.approx([15.5, 0, 0, 30], abs=1e-7)
    assert lines["diesel"]["setpoint"] == lines["diesel"]["schedule"][0]
    # The diesel's marginal cost, and then the sun's.
    assert outcome["prices"][:3] == pytest.approx([0.31 + 2 * 0.002 * 15.5, 0, 0], abs=1e-6)
    assert lines["clinic"]["demand"] == [25, 30, 40, 70] and lines["roof"]["max"] == [0, 60, 90, 10]
    carried = replay.carry_out(cases.example(), replay.outputs_of(outcome["agents"]))
    assert carried.holds and lines["battery"]["levels"] == pytest.approx(
        carried.levels[2], abs=1e-7
    )
    assert "levels" not in lines["diesel"] and "shortfall" not in outcome


@pytest.mark.parametrize(("power", "price"), [(1000, 1e-3), (1e-3, 1000), (1e9, 1e-12)])
def test_the_units_of_power_and_money_change_nothing(power, price):
    outcome, lines = planned(cases.scaled(cases.example(), power, price))
    assert outcome["status"] == "certified"
    assert outcome["cost"] == pytest.approx(16.3855 * power * price, rel=1e-8)
    assert lines["diesel"]["setpoint"] == pytest.approx(15.5 * power, rel=1e-7)


def test_a_limit_that_stands_for_none_costs_no_accuracy():
    grid = [{"max": 1e12, "cost": {"c1": [1, 3, 2]}}, {"min": -1e12, "cost": {"c1": 0.5}}]
    outcome, lines = planned(site({"units": grid, "demand": 4}, battery(most=5, level=0)))
    assert (outcome["status"], outcome["cost"]) == ("certified", pytest.approx(9 * 1 + 3 * 2))
    assert lines["a"]["schedules"] == [pytest.approx([9, 0, 3], abs=1e-7), [0, 0, 0]]
    assert lines["a"]["setpoints"] == pytest.approx([9, 0])


def test_a_car_is_charged_in_the_cheapest_steps_before_its_deadline():
    store = {"capacity": 60, "level": 10, "final": 19, "efficiency": 0.9}
    car = {"min": [-7, -7, -7, 0], "max": 0, "storage": store}
    _, lines = planned(site({"max": 20, "cost": {"c1": [3, 1, 2, 0]}}, car, steps=4))
    assert lines["b"]["schedule"] == pytest.approx([0, -7, -3, 0], abs=1e-7)


@pytest.mark.parametrize("shedding", [1e3, 1e6, 1e9])
def test_a_deadline_that_is_just_met_in_decimals_and_missed_in_floats_keeps_a_true_bound(shedding):
    store = {"capacity": 60, "level": 20, "final": 32.6, "efficiency": 0.9}
    prices = (12, 0), (30, 0.19), (7, shedding)
    supply = {"units": [{"max": most, "cost": {"c1": c1}} for most, c1 in prices], "demand": 7}
    outcome, _ = planned(site(supply, {"min": -7, "max": 0, "storage": store}, steps=1, hours=2))
    assert outcome["lower"] <= 2 * 2 * 0.19 == pytest.approx(outcome["cost"], rel=1e-7)


def test_a_leader_gives_a_demand_for_each_step_and_its_contacts_count_their_shares():
    leader = {"demand": [6, 0, 9], "contacts": ["a", "b"]}
    outcome, lines = planned(site({"max": 20, "cost": {"c1": 2}}, {"demand": 1}, leader=leader))
    assert outcome["cost"] == pytest.approx(2 * (15 + 3))
    assert (lines["a"]["demand"], lines["b"]["demand"]) == ([3, 0, 4.5], [4, 1, 5.5])


def test_an_agent_with_two_stores_gives_each_level_and_their_sum():
    units = [battery(level=3, final=0), {"max": 0}, battery(level=4, final=0)]
    _, lines = planned(site({"units": units, "demand": [7, 0]}, steps=2))
    assert lines["a"]["levels"] == [0, 0] and lines["a"]["unit_levels"] == [[0, 0], None, [0, 0]]


def test_a_day_that_costs_nothing_is_certified():
    sun = {"max": [30, 30, 30], "cost": {"c1": 0}}
    outcome, lines = planned(site(sun, {"max": 9, "cost": {"c1": 1}, "demand": 5}, battery()))
    assert (outcome["status"], outcome["lower"], outcome["upper"]) == ("certified", 0, 0)
    assert lines["b"]["schedule"] == [0, 0, 0]


def test_an_impossible_day_names_the_steps_and_the_amounts():
    diesel = {"min": 2, "max": 10, "cost": {"c1": 1}}
    outcome, lines = planned(site(diesel, {"demand": [5, 13.5, 0]}))
    assert outcome["status"] == "infeasible" and outcome["shortfall"] == [0, 3.5, -2]
    assert outcome["estimate"] is outcome["lower"] is outcome["prices"] is None
    assert (lines["a"]["schedule"], outcome["cost"]) == ([5, 10, 2], 17)


def test_a_battery_cannot_give_more_than_it_holds():
    outcome, _ = planned(site(battery(most=30, level=20, final=0), {"demand": 10}))
    assert outcome["status"] == "infeasible" and sum(outcome["shortfall"]) == pytest.approx(10)


def test_a_full_battery_takes_no_surplus_by_burning_it():
    must_run, full = {"min": 1, "max": 1}, battery(most=30, level=50, efficiency=0.8)
    outcome, _ = planned(site(must_run, full, full, steps=1))
    assert (outcome["status"], outcome["shortfall"]) == ("infeasible", [-1])


def test_nor_one_that_a_slow_ramp_leaves():
    diesel = {"max": 20, "ramp": 5, "output": 6, "cost": {"c1": 1}}
    outcome, _ = planned(site(diesel, battery(most=30, level=50, efficiency=0.8), steps=1))
    assert (outcome["status"], outcome["shortfall"]) == ("infeasible", [-1])


def test_a_day_that_is_neither_solved_nor_proved_impossible_fails_with_the_amounts():
    full = battery(level=50, efficiency=0.8) | {"min": [0, -30], "max": [0, 30]}
    outcome, _ = planned(site({"demand": [0, -1]}, full, full, steps=2))
    assert outcome["status"] == "failed" and outcome["cost"] is None
    assert "none is proved impossible" in outcome["reason"]
    assert "supply is too high by 1 in step 2" in outcome["reason"]


@pytest.mark.parametrize(
    ("unit", "shortfall", "warning"),
    [
        (
            {"min": -2, "max": 0, "storage": {"capacity": 60, "level": 10, "final": 20}},
            [0, 0, 4],
            "its level is too low by 4 in step 3",
        ),
        (
            {"min": 8, "max": 9, "ramp": 5, "output": 0, "cost": {"c1": 1}},
            [3, 0, 0],
            "its ramp is too slow by 3 in step 1",
        ),
    ],
)
def test_a_unit_that_cannot_keep_its_own_limits_says_so(unit, shortfall, warning):
    outcome, lines = planned(site({"max": 50, "cost": {"c1": 1}, "demand": 20}, unit))
    assert outcome["status"] == "infeasible"
    assert outcome["shortfall"] == pytest.approx(shortfall, abs=1e-6)
    assert lines["b"]["warnings"] == [
        f"it cannot keep its own limits: {warning}. The shortfall includes that"
    ]


@pytest.mark.parametrize(
    ("store", "supply", "levels", "warning"),
    [
        ({"level": 8, "reserve": 10}, 50, [10, 10, 10], "below its reserve of 10, and is back by"),
        ({"level": -1, "reserve": 7}, 50, [3, 7, 7], "is back by the end of step 2"),
        ({"level": 2, "reserve": 7}, 7, [4, 6, 7], "is back by the end of step 3"),
        ({"level": 2, "reserve": 30}, 50, [6, 10, 14], "cannot get back in time"),
        ({"level": 56}, 50, [52, 50, 50], "56 is above its capacity of 50, and is back by"),
    ],
)
def test_a_level_outside_its_limits_returns_as_fast_as_it_can(store, supply, levels, warning):
    diesel = {"max": supply, "cost": {"c1": [3, 2, 1]}, "demand": 5}
    outcome, lines = planned(site(diesel, battery(most=4, wear=5, **store)))
    assert outcome["status"] == "certified"
    assert lines["b"]["levels"] == pytest.approx(levels, abs=1e-4)
    assert warning in lines["b"]["warnings"][0]


def test_where_burning_would_pay_the_outputs_still_hold_and_the_bound_stays_true():
    paid = {"min": -50, "max": 50, "cost": {"c1": -1}}
    day = site(paid, battery(level=45, efficiency=0.8, final=0), steps=4)
    outcome, _ = planned(day)
    assert outcome["status"] == "feasible"
    assert outcome["lower"] <= central.least_cost(day, one_way=True) <= outcome["upper"] + 1e-6
    assert replay.carry_out(day, replay.outputs_of(outcome["agents"])).holds


def test_a_tighter_tolerance_closes_the_bounds_further():
    outcome, _ = planned(cases.example(), tolerance=1e-9)
    assert outcome["status"] == "certified" and outcome["upper"] - outcome["lower"] <= 17e-9


def test_the_rest_plan_without_an_absent_battery():
    day = cases.example(absent_after=1)
    day["agents"][0] |= {"ramp": 60}
    outcome = simulate(load_config(day), kill={"battery": 30})
    assert (outcome.status, outcome.absent) == ("certified", ("battery",))
    assert outcome.agents[0].schedule == pytest.approx([25, 0, 0, 60], abs=1e-7)

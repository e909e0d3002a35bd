import random
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import linprog

from agent import InputError, load_config
from agent.config.planning import plan_all, plan_one
from agent.problems.costs import as_data
from launcher import simulate
from tests import plants
from tests.agent.protocol.stepping import Followed
from tests.helpers import ring

WOOD = [
    (561, 7.92, 0.001562, 150, 600),
    (310, 7.85, 0.00194, 100, 400),
    (78, 7.97, 0.00482, 50, 200),
]
SAADAT = [(500, 5.3, 0.004, 200, 450), (400, 5.5, 0.006, 150, 350), (200, 5.8, 0.009, 100, 225)]


def network(agents, demand=0, **settings):
    leader = {"demand": demand, "contacts": [1, len(agents)]}
    return ring(agents, problem="least-cost", leader=leader, **{"drop": 0.2} | settings)


def linear(price, most=10, **fields):
    return {"max": most, "cost": {"c1": price}, **fields}


def solved(agents, demand=0):
    return simulate(load_config(network(agents, demand)))


@pytest.mark.parametrize(
    ("units", "demand", "price", "cost", "outputs"),
    [
        (WOOD, 850, 9.14826257, 8194.356121, [393.2, 334.6, 122.2]),
        (SAADAT, 800, 8.5, 6682.5, [400, 250, 150]),
        (SAADAT, 975, 9.4, 8236.25, [450, 325, 200]),
    ],
)
def test_textbook_cases(units, demand, price, cost, outputs):
    agents = [
        {"min": least, "max": most, "cost": {"c0": c0, "c1": c1, "c2": c2}}
        for c0, c1, c2, least, most in units
    ]
    outcome = solved(agents, demand)
    assert (outcome.estimate, outcome.cost) == pytest.approx((price, cost), rel=1e-9)
    assert [agent.setpoint for agent in outcome.agents] == pytest.approx(outputs, abs=0.05)


@pytest.mark.parametrize(
    ("demand", "price", "outputs"),
    [
        (0, -2, [0, 0, 0, 0]),
        (10, -2, [10, 0, 0, 0]),  # any price up to 5 would do, and the lowest is given
        (30, 5, [10, 5, 15, 0]),  # tied units share by their ranges
        (50, 5, [10, 10, 30, 0]),
        (60, 9, [10, 10, 30, 10]),
    ],
)
def test_demand_on_a_limit_a_kink_or_a_tie(demand, price, outputs):
    outcome = solved([linear(-2), linear(5), linear(5, 30), linear(9)], demand)
    assert (outcome.lower, outcome.upper) == (price, price)
    assert [agent.setpoint for agent in outcome.agents] == outputs


@pytest.mark.parametrize(("demand", "shortfall", "output"), [(23, 3, 10), (-1, -1, 0)])
def test_infeasible_demand_gives_the_shortfall(demand, shortfall, output):
    outcome = solved([linear(1), linear(2)], demand)
    assert outcome.status == "infeasible"
    assert {(own.shortfall, own.setpoint, own.estimate) for own in outcome.agents} == {
        (shortfall, output, None)
    }


def test_a_demand_that_exceeds_a_limit_only_in_binary_is_feasible():
    assert solved([linear(1, 0.3, demand=0.1), {"demand": 0.2}]).status == "certified"


@pytest.mark.parametrize("seed", range(60))
def test_random_cases_match_an_exact_central_solver(seed):
    draw = random.Random(seed)
    inputs = [plants.draw_plant(draw) for _ in range(draw.choice([4, 7, 12]))]
    units = [unit for plant in inputs for unit in plant.units]
    best = plants.solve(units, sum(Fraction(plant.demand) for plant in inputs))
    outcome = solved([{"units": as_data(p.units), "demand": p.demand} for p in inputs])
    outputs = [output for agent in outcome.agents for output in agent.setpoints]
    assert outputs == pytest.approx(best.outputs, rel=1e-12)
    assert outcome.cost == pytest.approx(best.cost, rel=1e-12)
    if best.price is None:
        assert outcome.status == "infeasible"
    else:
        assert outcome.lower <= best.price <= outcome.upper < best.price + 1e-12


@pytest.mark.parametrize("seed", range(10))
def test_linear_cases_match_a_linear_programming_solver(seed):
    draw = np.random.default_rng(seed)
    prices, least = draw.integers(-3, 12, 25) / 3, draw.integers(-5, 5, 25)
    most = least + draw.integers(0, 20, 25)
    demand = int(draw.integers(least.sum(), most.sum()))
    best = linprog(prices, A_eq=[[1] * 25], b_eq=[demand], bounds=np.c_[least, most])
    units = [linear(p, b, min=a) for p, a, b in zip(prices, least, most, strict=True)]
    outcome = solved([{"units": units[k::5]} for k in range(5)], demand)
    assert outcome.cost == pytest.approx(best.fun, rel=1e-9)
    assert sum(agent.setpoint for agent in outcome.agents) == pytest.approx(demand, rel=1e-12)


def test_a_curve_that_rounding_has_dented_gives_way_to_its_hull():
    dented = {"points": [[0, 0], [10, 100.0001], [20, 200]]}
    outcome = solved([{"max": 30, "cost": dented}, {}], 25)
    assert (outcome.estimate, outcome.cost) == (10, 250)


@pytest.mark.parametrize(
    ("agent", "message"),
    [
        ({"max": 1, "cost": {"c2": -1}}, r"concave.*agent 'pump'"),
        ({"max": 1, "cost": {"c3": 1}}, r"not cubic.*agent 'pump'"),
        (
            {"max": 1, "cost": {"points": [[0, 0], [1, 5], [2, 6]]}},
            r"dented: at output 1.*'pump'",
        ),
        ({"max": 1, "cost": {"points": [[1, 0], [0, 5]]}}, "must rise"),
        ({"max": 1, "cost": {"points": [[1, 0]]}}, "2 to 1,000 pairs"),
        ({"max": 1, "cost": {"points": [[0, 0], [1, 1]], "c1": 1}}, "both points and"),
        ({"max": 1, "cost": {"C1": 1}}, "did you mean 'c1'"),
        ({"max": 1, "cost": 5}, "5 is no cost"),
        ({"max": 1}, 'agent pump has a "max" above its "min", and no "cost"'),
        ({"units": [linear(1), {"max": 1}]}, 'agent pump: unit 2 has a "max"'),
        ({"units": [linear(1), {"cost": {"c2": -1}}]}, r"unit 2: cost: .*concave.*'pump'"),
        ({"units": [linear(1)], "max": 5}, "belong in those"),
        ({"value": 1}, "has no meaning in least-cost"),
    ],
)
def test_a_bad_unit_is_named(agent, message):
    with pytest.raises(InputError, match=message):
        simulate(load_config({"problem": "least-cost", "agents": [{"id": "pump", **agent}]}))


def test_costs_belong_to_least_cost_and_that_to_the_tree():
    with pytest.raises(InputError, match='set "problem": "least-cost"'):
        load_config(ring([linear(1)], problem="dispatch"))
    with pytest.raises(InputError, match="always uses the tree"):
        load_config(network([linear(1)]), algorithm="robust")


def test_an_agent_needs_only_its_own_costs():
    whole = plan_all(load_config(network([linear(1), linear(2)])))[0]
    own = plan_one(load_config(network([{"max": 10}, {"max": 10}])), 0)
    assert (own.fingerprint, own.updated(own.input, {"cost": {"c1": 1}})) == (
        whole.fingerprint,
        whole.input,
    )


def test_live_inputs_change_costs_and_units_and_a_bad_one_changes_nothing():
    followed = Followed(network([linear(1), linear(2), {"demand": 15}]))
    followed.until(lambda line: line.estimate == 2)
    followed.give(1, {"cost": {"c1": 3}})
    assert followed.until(lambda line: line.estimate == 3)[1].setpoint == 5
    with pytest.raises(InputError, match='no "cost"'):
        followed.give(3, {"max": 20, "demand": 0})
    followed.give(3, {"units": [linear(0, 4), linear(1, 8)]})
    assert followed.until(lambda line: line.estimate == 2)[3].setpoints == (4, 8)


@pytest.mark.parametrize("units", [6, 60])
def test_a_change_of_one_percent_is_answered_within_three_sums(units):
    draw = random.Random(units)
    costs = [{"c1": draw.uniform(10, 40), "c2": draw.choice([0, 0.05])} for _ in range(units)]
    agents = [{"units": [{"max": 50, "cost": cost} for cost in costs[k::3]]} for k in range(3)]
    demand = 20 * units
    followed = Followed(network([*agents, {"demand": demand}], drop=0))
    for _ in range(12):
        cost = followed.until(lambda line: True)[4].cost
        tree = followed.node(4).work.sum
        # The sum that is under way may have taken the former demand.
        first = tree.stage + tree.took_part
        demand *= 1.01
        followed.give(4, demand)
        followed.until(lambda line, cost=cost: line.cost > cost)
        assert tree.stage - first <= 3

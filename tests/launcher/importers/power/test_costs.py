import random
from math import inf

import pytest
from scipy.optimize import linprog

from agent import InputError, load_config
from launcher import simulate
from tests.helpers import ROOT
from tests.launcher.importers.conftest import CASES
from tests.launcher.importers.test_hints import following

PIECEWISE = (CASES / "piecewise.m").read_text()
UNLIMITED = (CASES / "unlimited.m").read_text()


def solved(config):
    outcome = simulate(config)
    assert outcome.status == "certified"
    return [outcome.estimate, outcome.cost, *(agent.setpoint for agent in outcome.agents)]


def with_costs(*rows, case=UNLIMITED):
    return f"{case}mpc.gencost = [\n" + ";\n".join(rows) + "\n];\n"


def test_piecewise_costs_give_the_optimum(imported):
    found = imported(CASES / "piecewise.m", costs=True)
    assert solved(found.config) == pytest.approx([20, 1450, 40, 60, 0], rel=1e-9)
    assert "Start-up costs, losses and line limits play no part" in found.said


def test_without_the_option_costs_are_only_mentioned(imported):
    found = imported(PIECEWISE + "mpc.gencost(:, 5) = 0;\n")
    assert found.data["problem"] == "dispatch"
    assert "add --costs" in found.said


@pytest.mark.parametrize(
    ("name", "price", "cost"),
    [
        ("14_ieee", 7.920951, 2051.526309),
        ("30_as", 3.390526906, 767.602100),
        ("39_epri", 32.306483, 132279.511085),
        ("118_ieee", 25.758442, 93026.729546),
        ("197_snem", 0.001, 1.474103),
    ],
)
def test_public_cases_give_their_price_and_cost(imported, data, name, price, cost):
    found = imported(data / "pglib" / f"pglib_opf_case{name}.m", costs=True)
    assert solved(found.config)[:2] == pytest.approx([price, cost], abs=1e-6)


def test_an_unlimited_generator_gets_a_limit_that_does_not_bind(imported):
    found = imported(with_costs("2 9 9 4 0 0.25 10 5", "2 0 0 2 20 0 0 0"), costs=True)
    # At the price 20 the first gives 20, and the second exactly its 40.
    assert solved(found.config) == pytest.approx([20, 1105, 20, 40, 0])
    assert "generator 1 at bus 1 has Inf as a limit: wrote 10,000" in found.said


@pytest.mark.parametrize("seed", range(25))
def test_infinite_limits_give_what_a_linear_program_gives(imported, seed):
    draw = random.Random(seed)
    limits = [(draw.choice([-inf, -30, 0, 5]), draw.choice([inf, inf, 20, 900])) for _ in range(3)]
    prices = [draw.randint(-1, 2) for _ in limits]
    rows = "".join(f"{a},{b},{price}\n" for (a, b), price in zip(limits, prices, strict=True))
    choices = {"costs": True, "links": "ring", "demand": 50}
    best = linprog(prices, A_eq=[[1, 1, 1]], b_eq=[50], bounds=limits)
    if best.success:
        found = imported(f"pmin,pmax,cost\n{rows}", **choices)
        assert solved(found.config)[1] == pytest.approx(best.fun, abs=1e-6)
    else:
        with pytest.raises(InputError, match="no dispatch costs least"):
            imported(f"pmin,pmax,cost\n{rows}", **choices)


def test_unlimited_units_may_trade_far_beyond_the_demand(imported):
    table = "pmin,pmax,c2,c1\n0,inf,0.000001,0\n-inf,0,0,10\n"
    found = imported(table, costs=True, links="ring", demand=1)
    assert solved(found.config) == pytest.approx([10, 25e6 - 10 * (5e6 - 1), 5e6, 1 - 5e6])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (UNLIMITED, "no table mpc.gencost"),
        (with_costs("2 0 0 2 1 0"), "generator 2 at bus 2 has no cost"),
        (with_costs(*["2 0 0 2 1 0"] * 3), "3 rows for 2 generators"),
        (with_costs("2 0 0 2 1 0", "2 0 0 4 1 1 1 1"), "generator 2 at bus 2.*cubic"),
        (with_costs("2 0 0 3 -1 1 1", "2 0 0 2 1 0"), "generator 1 at bus 1.*concave"),
        (with_costs("2 0 0 2 1 0", "1 0 0 3 0 0 10 200 20 300"), "generator 2 at bus 2.*dented"),
        (with_costs("2 0 0 3 1 0", "2 0 0 2 1 0"), "generator 1 at bus 1.*as many terms"),
        (PIECEWISE + "mpc.gencost(:, 5) = 0;\n", "gencost table is unfinished or computed"),
        ("from,to\n1,2\n2,1\n", "--costs is for a MATPOWER case or a table of generators"),
    ],
)
def test_a_cost_that_cannot_be_used_is_refused_with_its_generator(imported, content, message):
    with pytest.raises(InputError, match=message):
        imported(content, costs=True)


@pytest.mark.parametrize(
    ("demand", "expected"),
    [(800, [8.5, 6682.5, 400, 250, 150]), (975, [9.4, 8236.25, 450, 325, 200])],
)
def test_the_advice_on_a_textbook_table_leads_to_its_optimum(demand, expected):
    hints = ["--cost-columns c,b,a", "--links ring", f"--demand={demand}"]
    data = following(hints, CASES / "generators.csv")
    assert solved(load_config(data)) == pytest.approx(expected, rel=1e-9)


# Wood and Wollenberg's three units.
UNITS = "1,150,600,0.001562,7.92,561\n2,100,400,0.00194,7.85,310\n3,50,200,0.00482,7.97,78\n"


@pytest.mark.parametrize(
    ("header", "choices"),
    [
        ("unit,pmin,pmax,c2,c1,c0", {"links": "complete"}),
        ("Generator,Min Output (MW),Max Output (MW),Quadratic,Linear,No-load cost", {}),
        ("bus,min_p_mw,max_p_mw,cp2_eur_per_mw2,cp1_eur_per_mw,cp0_eur", {"links": "grid"}),
        ("No.,P_min,P_max,a ($/MW²h),b ($/MWh),c ($/h)", {"links": "random"}),
        ("id,min,max,alpha,beta,gamma", {"cost_columns": "Alpha,5,gamma"}),
    ],
)
def test_generators_are_read_under_the_headings_that_people_use(imported, header, choices):
    found = imported(f"{header}\n{UNITS}", **{"links": "ring", **choices}, costs=True, demand=850)
    price, cost, *outputs = solved(found.config)
    assert (price, cost) == pytest.approx((9.14826257, 8194.356121), abs=1e-6)
    assert outputs == pytest.approx([393.2, 334.6, 122.2], abs=0.05)


def test_generators_join_the_buses_of_a_line_table(imported):
    table = (
        "name,bus,p_nom,p_nom_min,p_min_pu,p_max_pu,marginal_cost,active\n"
        "wind,4,100,70,,0.3,0,True\ngas,4,100,70,0.2,,40,True\n"
        "coal,1,100,70,,,25,True\nold,1,100,70,,,1,False\n"
    )
    found = imported(table, costs=True, links=str(CASES / "named-lines.csv"), demand=90)
    assert solved(found.config) == pytest.approx([25, 1800, 40, 0, 0, 50])
    assert simulate(found.config).agents[3].setpoints == (30, 20)


def test_the_bus_places_a_generator_and_a_total_is_none(imported):
    table = "unit,bus,pmax,cost\n1,3,40,1\n2,4,40,2\nTotal,7,80,3\n"
    found = imported(table, costs=True, links=str(CASES / "named-lines.csv"), demand=50)
    assert solved(found.config) == pytest.approx([2, 60, 0, 0, 40, 10])


def test_a_table_without_the_option_is_shared_in_proportion(imported):
    found = imported("name,min,max,load\na,10,50,30\nb,0,60,30\n", links="ring")
    assert simulate(found.config).estimate == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("content", "choices", "message"),
    [
        ("name,pmax,c1,c2,c3\ng,9,1,2,3\n", {}, "both orders"),
        ("name,pmax,sigma\ng,9,1\n", {}, "--cost-columns C2,C1,C0"),
        ("name,pmax,x\ng,9,1\n", {"cost_columns": "x"}, "three different columns"),
        ("name,pmax,c1\ng,9,\n", {}, "generator 'g' has an empty cell"),
        ("name,pmax,c1\ng,,1\n", {}, "generator 'g' has no greatest output"),
        ("name,pmax,c2\ng,9,-1\n", {}, "generator 'g'.*concave"),
        ("name,pmax,c1\ng,9,1\n", {"links": "star"}, "no file, nor ring"),
        ("name,pmax,c1\ng,9,1\n", {"links": str(CASES / "ring.dot")}, "has no agent 'g'"),
        ("name,pmax,c1\ng,9,1\n", {"links": str(CASES / "shunt.m")}, "generators of its own"),
        ("name,pmax,c1\ng,9,1\n", {"values": "g,1\n"}, "leave out --values"),
        ("name,pmax,c1\ng,9,1\n", {"demand": inf}, "--demand must be a number"),
        (PIECEWISE, {}, "--links is for a table of generators"),
    ],
)
def test_a_table_that_leaves_something_open_is_refused(imported, content, choices, message):
    with pytest.raises(InputError, match=message):
        imported(content, **{"costs": True, "links": "ring", "demand": 5, **choices})


def test_the_shipped_example_has_the_optimum_that_its_curves_give():
    # Gas is marginal at 18 + 0.1 × 60. The battery, worth 26, is dearer and so charges.
    cost = (0.05 * 60**2 + 18 * 60 + 100) + 400 - 26 * 20
    found = solved(load_config(ROOT / "configs" / "least-cost.json"))
    assert found == pytest.approx([24, cost, 60, 50, 20, 15, 0], rel=1e-9)

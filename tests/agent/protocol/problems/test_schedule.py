"""The search against HiGHS, and its messages."""

import subprocess
import sys
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from math import inf, nan
from random import Random

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from agent import load_config
from agent.config.planning import plan_all
from agent.protocol.problems.schedule import messages
from agent.protocol.problems.schedule.bound import Prices, Spare, UnitBound
from agent.protocol.problems.schedule.corridor import Corridor
from agent.protocol.problems.schedule.threads import one_thread
from tests.days import cases, central, direct, replay
from tests.days.forging import SITE, genuine, withstands
from tests.helpers import PATIENCE, environment

_CASES_A_TEST = 100
_FURTHER_SEEDS = [
    pytest.param(first, marks=pytest.mark.slow)
    for first in range(_CASES_A_TEST, 1000, _CASES_A_TEST)
]


def judged(seed, day):
    """Its status, once the answer has passed every check."""
    power, price = cases.SCALES[seed % len(cases.SCALES)]
    in_other_units = cases.scaled(day, power, price)
    answers = direct.answers(in_other_units)
    status, (lower, upper), _, found = answers[0]
    carried = replay.carry_out(in_other_units, [answer.found.draft.outputs for answer in answers])
    assert found.cost == pytest.approx(carried.cost, abs=1e-12 * max(carried.gross, power * price))
    relaxed = central.least_cost(day)
    if status == "infeasible":
        assert relaxed is None or central.least_cost(day, one_way=True) is None
        if carried.breach <= carried.slack:
            assert found.shortfall == pytest.approx(carried.unmet, abs=2 * carried.slack)
        return status
    assert carried.holds and lower <= upper == found.cost
    # HiGHS's own tolerances are absolute.
    near = 1e-6 * max(carried.gross / power / price, 0.1)
    lower, upper = lower / power / price, upper / power / price
    best = relaxed if abs(upper - relaxed) <= near else central.least_cost(day, one_way=True)
    assert lower - near <= best <= upper + near
    if status == "certified":
        assert upper - best <= near and upper - lower <= 10 * near
    else:
        assert status == "feasible" and relaxed < upper - near, "only burning leaves a gap"
    return status


@pytest.mark.parametrize("first", [0, *_FURTHER_SEEDS])
def test_seeded_days_cost_what_highs_says_and_pass_a_replay(first):
    statuses = Counter()
    for seed in range(first, first + _CASES_A_TEST):
        try:
            statuses[judged(seed, cases.draw_day(seed))] += 1
        except AssertionError as fault:
            raise AssertionError(f"seed {seed}") from fault
    assert statuses["certified"] > 55 and statuses["infeasible"] > 10


@pytest.mark.parametrize(("seed", "steps"), [(1, 96), (4, 96), (7, 288)])
def test_so_do_long_ones(seed, steps):
    day = cases.draw_day(seed, [steps])
    day["agents"].append({"id": "grid", "min": -200, "max": 200, "cost": {"c1": 0.4}})
    assert judged(seed, day) == "certified"


def test_any_prices_give_a_bound_below_the_least_cost():
    draw, day = Random(0), cases.example()
    sites = [plan.input for plan in plan_all(load_config(day))]
    loose = [Spare(Fraction(-1), Fraction(-1))] * 4
    bounds = []
    for _ in range(200):
        balance, total = [draw.gauss(0.3, 0.3) for _ in range(4)], 0
        for site in sites:
            own = [[draw.gauss(0, 0.05) for _ in range(4)] for _ in range(2)]
            (unit,) = site.units
            bound = UnitBound(unit, site.horizon, Corridor.stated(unit, site.horizon), loose)
            total += bound.at(Prices(balance, *own), with_costs=True)
            total += sum(Fraction(p) * d for p, d in zip(balance, site.demands(), strict=True))
        bounds.append(total)
    assert -20 < max(bounds) <= Fraction("16.3855")


def test_a_message_is_read_as_it_was_written_and_a_damaged_one_is_refused():
    for data in genuine():
        assert messages.read(data, 2).to_bytes() == data
        for damaged in (data[:-1], data + b"\0", b"\xff" + data[1:]):
            with pytest.raises(ValueError):
                messages.read(damaged, 2)


def test_a_forged_number_in_any_message_stops_no_agent():
    draw = Random(0)
    last_of_its_kind = {data[0]: position for position, data in enumerate(genuine())}
    for position in [*range(14), *last_of_its_kind.values()]:
        message = messages.read(genuine()[position], 2)
        for name, value in vars(message).items():
            if isinstance(value, int):
                forged = draw.choice([-1, 0, 1, 2, 10**300])
            elif isinstance(value, tuple):
                forged = (-(10**300),) * 2
            else:
                forged = value * 0 + draw.choice([0, -1, 1e308, inf, nan])
            withstands(position, replace(message, **{name: forged}).to_bytes())


def test_an_order_in_the_place_of_a_report_is_not_obeyed():
    search = SITE.search(1e-5)
    with pytest.raises(ValueError):
        search.use(SITE, search.total_of(messages.Survey()))


def test_an_order_out_of_turn_is_refused():
    for data in {data[0]: data for data in genuine()}.values():
        if not isinstance(order := messages.read(data, 2), messages.Survey):
            with pytest.raises(ValueError):
                SITE.search(1e-5).use(SITE, order)


def test_a_process_that_took_no_part_in_a_search_has_no_schedule_from_its_verdict():
    answer = SITE.search(1e-5).adopt(SITE, messages.read(genuine()[-1], 2))
    assert (answer.status, answer.estimates, answer.found.draft) == ("unsolved", (), None)


_FROM_TWO_THREADS = """
from threading import Thread
from threadpoolctl import threadpool_info
from agent.protocol.problems.schedule.threads import one_thread

def show():
    print(max(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"))

def work():
    with one_thread():
        show()

show()
work()
thread = Thread(target=work)
thread.start()
thread.join()
show()
"""


def test_the_limit_on_blas_holds_in_whichever_thread_comes_next():
    command, variables = [sys.executable, "-c", _FROM_TWO_THREADS], {"OPENBLAS_NUM_THREADS": "2"}
    printed = subprocess.check_output(command, env=environment(**variables), timeout=PATIENCE)
    before, first, second, after = map(int, printed.split())
    assert (first, second, after) == (1, 1, before)


def test_blas_has_one_thread_inside_and_the_users_number_afterwards():
    def counts():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    with threadpool_limits(2, "blas"):
        before = counts()
        with one_thread():
            with one_thread():
                pass
            assert counts() == {1}
        assert counts() == before

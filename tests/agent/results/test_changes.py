from dataclasses import replace

import pytest

from agent import Result
from agent.results.changes import Changes

FIRST = Result(id=1, status="certified", estimate=1e6, lower=1e6 - 1e-9, upper=1e6 + 1e-9, age=0.1)
SILENCE = Result(id=1, status="timeout", reason="nothing heard from agent 2 for 3.1 s")


def news(*results):
    changes = Changes()
    return [changes.is_new(result.as_dict()) for result in results]


def test_counters_narrower_bounds_and_a_longer_wait_are_no_news():
    later = replace(FIRST, rounds=9, sent=9, age=0.3, time=5.0, estimate=1e6 + 1e-10, lower=1e6)
    longer = replace(SILENCE, reason="nothing heard from agent 2 for 62 s")
    assert news(FIRST, replace(later, time=None), SILENCE, longer) == [True, False, True, False]


@pytest.mark.parametrize(
    "change",
    [
        {"status": "tracking"},
        {"absent": (2,)},
        {"stale": True},
        {"setpoints": (1.0,)},
        {"estimate": 1e6 + 1e-6, "lower": 1e6 + 9e-7, "upper": 1e6 + 11e-7},
    ],
)
def test_any_other_change_is_news_however_small(change):
    assert news(FIRST, replace(FIRST, **change)) == [True, True]


def test_a_value_may_have_the_name_of_a_counter():
    first, second = (Result(id=1, status="tracking", estimate={"time": x}) for x in (1.0, 2.0))
    assert news(first, second) == [True, True]

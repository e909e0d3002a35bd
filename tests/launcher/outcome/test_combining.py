"""Which result a network has when agents are absent, and how it is shown."""

import re
import sys
from dataclasses import replace
from math import inf

import pytest

from agent import Result, load_config
from launcher.cli.output.summary import show_outcome
from launcher.outcome.combining import combine
from launcher.outcome.waiting import patience
from tests.helpers import ring

FIVE = load_config(ring(range(5), two_way=True, absent_after=1))


def good(id, value, absent=(), **fields):
    numbers = {"estimate": value, "lower": value, "upper": value}
    return Result(id=id, status="certified", absent=absent, **numbers | fields)


def late(id):
    return Result(id=id, status="timeout", reason="no result for 1 s")


def numbered(*results):
    return {result.id - 1: result for result in results}


def statuses(outcome):
    return [(result.status, result.estimate) for result in outcome.agents]


def test_a_result_without_some_agents_is_certified_with_a_warning(capsys, caplog):
    results = numbered(*(good(id, 1.0, (4, 5)) for id in (1, 2, 3)))
    outcome = combine(FIVE, results, dead={3: "was killed"})
    assert outcome.as_dict()["absent"] == [4, 5] and "reason" not in outcome.as_dict()
    assert statuses(outcome) == [("certified", 1)] * 3 + [("failed", None), ("timeout", None)]
    assert show_outcome(FIVE, outcome, False, {}) == 0
    printed = capsys.readouterr().out
    assert "absent: agents 4 and 5\n" in printed and re.search(r"\n5 .* absent", printed)
    assert caplog.messages == ["the result counts 3 of 5 agents. Absent: agents 4 and 5"]


def test_where_members_differ_the_result_that_most_hold_is_given(caplog):
    results = numbered(good(1, 2.0), *(good(id, 1.5, (5,)) for id in (2, 3, 4)), good(5, 2.0))
    outcome = combine(FIVE, results)
    assert (outcome.estimate, outcome.absent) == (1.5, (5,))
    assert statuses(outcome) == [("certified", 2), *[("certified", 1.5)] * 3, ("timeout", None)]
    show_outcome(FIVE, outcome, True, {})
    assert "agent 1 finished with other members" in caplog.text


def test_an_agent_that_died_after_it_was_counted_is_named_and_not_absent(caplog):
    outcome = combine(FIVE, numbered(*(good(id, 2.0) for id in range(1, 5))), dead={4: "died"})
    assert (outcome.status, outcome.absent) == ("certified", ())
    show_outcome(FIVE, outcome, True, {})
    assert caplog.messages == ["the result counts agent 5, from which no result came"]


def test_results_that_contradict_each_other_about_the_same_members_fail():
    outcome = combine(FIVE, numbered(*(good(id, float(id > 1), (5,)) for id in range(1, 5))))
    assert outcome.status == "failed" and {own.estimate for own in outcome.agents} == {None}


def test_deaths_that_leave_no_quorum_are_a_timeout():
    outcome = combine(FIVE, numbered(late(1), late(2)), dead=dict.fromkeys((2, 3, 4), "was killed"))
    assert (outcome.status, outcome.estimate, outcome.absent) == ("timeout", None, None)
    assert "agent 3: was killed" in outcome.reason
    assert [own.status for own in outcome.agents] == ["timeout"] * 2 + ["failed"] * 3


def test_nobody_waits_for_the_absent_unless_they_could_outvote_the_rest():
    three = numbered(*(good(id, 1.0, (4, 5)) for id in (1, 2, 3)))
    assert patience(FIVE, three) == 0
    assert patience(FIVE, numbered(late(1))) == inf
    assert 0 < patience(FIVE, {}, dead={0, 1, 2}) < 10
    assert 0 < patience(FIVE, numbered(three[0], three[1])) < 10
    assert 0 < patience(FIVE, numbered(good(1, 0.0, (2, 3, 4, 5)))) < 10
    assert patience(load_config(ring(range(5))), three) == inf


def test_least_cost_shows_the_price_the_limits_and_the_cost(capsys):
    config = load_config(ring([{"max": 9}, {"max": 5, "demand": 7}], problem="dispatch"))
    own = {"absent": None, "problem": "least-cost", "cost": 41.5}
    results = numbered(good(1, 8.5, setpoint=2.0, **own), good(2, 8.5, setpoint=5.0, **own))
    outcome = combine(config, results)
    assert outcome.as_dict()["cost"] == outcome.cost == 41.5
    show_outcome(config, outcome, False, {0: (1, 9), 1: (0, 5)})
    lines = capsys.readouterr().out.splitlines()
    assert [line.split()[:4] for line in lines[:2]] == [
        ["agent", "setpoint", "min", "max"],
        ["1", "2", "1", "9"],
    ]
    assert lines[4:6] == ["certified: price 8.5, within [8.5, 8.5]", "the total cost is 41.5"]


@pytest.mark.parametrize("length", range(4, 36, 3))
def test_no_word_is_broken_at_80_columns(capsys, monkeypatch, length):
    id = "電" + "x" * length
    config = load_config({"problem": "dispatch", "agents": [{"id": id, "max": 1}]})
    own = good(id, 0.7, None, problem="dispatch", setpoint=123456.7891, rounds=12345)
    outcome = combine(config, {0: replace(own, lower=0.6999999995123, upper=0.7000000004321)})
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setenv("NO_COLOR", "1")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    show_outcome(config, outcome, False, {})
    printed = re.sub("\x1b.*?m", "", capsys.readouterr().out)
    assert max(map(len, printed.splitlines())) <= 80
    assert {id, "setpoint", "123456.7891", "0.69999999951", "0.70000000044"} <= set(printed.split())
    assert "lower and upper bound the ratio" in printed

import pytest

from agent import Result
from agent.results.wording import outward, result_line


@pytest.mark.parametrize(
    ("lower", "upper", "shown"),
    [
        (0.6999999999562435, 0.7000000001009972, ("0.69999999995", "0.70000000011")),
        (-2.54, -1.26, ("-2.6", "-1.2")),
        (1e15, 1e15 + 0.25, ("1000000000000000.0", "1000000000000000.2")),
    ],
)
def test_a_terminals_shorter_bounds_are_rounded_outward(lower, upper, shown):
    assert outward(lower, upper) == shown


@pytest.mark.parametrize(
    ("fields", "line"),
    [
        ({}, "certified 1 in [0.9999999998, 1.0000000001] at round 7"),
        (
            {"status": "tracking", "absent": ("b", 3), "stale": True, "age": 0.5},
            "tracking 0.99999999995 in [0.9999999998, 1.0000000001] at round 7, 0.50 s old, "
            "without agents b and 3, own input stale",
        ),
        (
            {"problem": "least-cost", "setpoint": 5.0, "setpoints": (2.0, 3.0), "cost": 12.5},
            "certified setpoint 5 (units 2, 3), price 1 in [0.9999999998, 1.0000000001], "
            "total cost 12.5 at round 7",
        ),
        (
            {"status": "infeasible", "estimate": None, "setpoint": 5.0, "shortfall": 2.5},
            "infeasible setpoint 5, demand 2.5 above all maxima at round 7",
        ),
    ],
)
def test_an_agents_line(fields, line):
    numbers = {"estimate": 0.99999999995, "lower": 0.9999999998, "upper": 1.0000000001}
    result = Result(**{"id": "a", "status": "certified", "rounds": 7} | numbers | fields)
    assert result_line(result) == f"agent a: {line}"

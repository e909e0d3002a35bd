"""Results as text."""

import json
from collections.abc import Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from math import floor, log10

from agent.errors import named
from agent.problems import PROBLEMS
from agent.problems.schedule.results import shortfall_text
from agent.results.result import Result
from agent.values import Value, by_name


def json_line(data: object) -> str:
    return json.dumps(data, allow_nan=False)


def rounded(estimate: float, lower: float | None, upper: float | None) -> str:
    """The estimate, with the fewest digits that still lie within its bounds."""
    if lower is None or upper is None or not lower <= estimate <= upper or lower == upper:
        return f"{estimate:.12g}"
    places = -floor(log10(upper - lower)) - 1
    while not lower <= (short := round(estimate, places)) <= upper:
        places += 1
    return repr(short + 0.0).removesuffix(".0")


def outward(lower: float, upper: float) -> tuple[str, str]:
    """Bounds in fewer digits, which still hold all that the given ones hold."""
    if upper - lower <= 1e-14 * max(abs(lower), abs(upper)):
        return repr(lower), repr(upper)
    step = Decimal(1).scaleb(floor(log10(upper - lower)) - 1)
    least = Decimal(lower).quantize(step, ROUND_FLOOR)
    most = Decimal(upper).quantize(step, ROUND_CEILING)
    return f"{least:g}", f"{most:g}"


def describe(
    estimate: Value | None, lower: Value | None, upper: Value | None, settled: bool = False
) -> str:
    """A `settled` estimate is shortened, as in the launcher's table."""
    lowers, uppers = by_name(lower), by_name(upper)
    parts = []
    for name, number in by_name(estimate).items():
        text = rounded(number, lowers[name], uppers[name]) if settled and lowers else repr(number)
        text = f"{name} = {text}" if name else text
        parts.append(f"{text} in [{lowers[name]!r}, {uppers[name]!r}]" if lowers else text)
    return ", ".join(parts) or "no estimate"


def result_line(result: Result) -> str:
    head = f"agent {result.id}: {result.status}"
    notes = f", without {named('agent', result.absent)}" if result.absent else ""
    notes += ", own input stale" if result.stale else ""
    if result.reason:
        return f"{head}{notes}: {result.reason}"
    age = "" if result.age is None else f", {result.age:.2f} s old"
    return f"{head} {', '.join(_numbers(result))} at round {result.rounds}{age}{notes}"


def open_gap(result: Result) -> list[str]:
    """What the status `feasible` warns of, if the result has it."""
    lower, upper = by_name(result.lower).get("", 0), by_name(result.upper).get("", 0)
    warning = (
        "the schedule can be carried out, but is not proved the cheapest: "
        f"another might cost up to {upper - lower:.3g} less"
    )
    return [warning] if result.status == "feasible" else []


def own_warnings(result: Result) -> list[str]:
    return [f"agent {result.id}: {warning}" for warning in result.warnings or ()]


def _numbers(result: Result) -> Iterator[str]:
    if result.setpoint is not None:
        units = ", ".join(f"{output:.10g}" for output in result.setpoints or ())
        yield f"setpoint {result.setpoint:.10g}" + (f" (units {units})" if units else "")
    settled = result.status in ("certified", "infeasible")
    text = describe(result.estimate, result.lower, result.upper, settled)
    problem = PROBLEMS[result.problem]
    if isinstance(result.shortfall, tuple):
        yield shortfall_text(result.shortfall)
    elif result.schedule:
        yield f"cost {result.cost:.10g}, at least {result.lower!r}"
    elif result.shortfall:
        excess = "above all maxima" if result.shortfall > 0 else "below all minima"
        yield f"demand {abs(result.shortfall):.10g} {excess}"
    else:
        # An estimate that stands beside other numbers needs its name.
        yield (
            f"{problem.subject} {text}" if problem.fields and result.estimate is not None else text
        )
    if result.cost is not None and (result.shortfall or not result.schedule):
        yield f"total cost {result.cost:.10g}"
    if result.schedule:
        yield f"schedule ({', '.join(f'{output:.6g}' for output in result.schedule)})"
    for name, number in result.details.items():
        yield f"{name} {number:.10g}"

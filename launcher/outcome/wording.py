"""An outcome as text, for the terminal, the page and figures."""

from math import fsum

from agent.errors import counted, named
from agent.problems import PROBLEMS
from agent.problems.base import Problem
from agent.problems.schedule.results import shortfall_text
from agent.results.result import ByStep, at_present
from agent.results.wording import open_gap, outward, own_warnings, rounded
from agent.values import by_name
from launcher.outcome.combining import Outcome, is_good

_MOST_NAMED = 20
_MOST_WARNINGS = 3


def summary(outcome: Outcome) -> list[str]:
    """The lines below the table of a run that stops."""
    agents, status, problem = outcome.agents, outcome.status, _problem(outcome)
    lowers, uppers = by_name(outcome.lower), by_name(outcome.upper)
    lines = []
    if lowers and "lower" in problem.columns and "estimate" not in problem.columns:
        lines.append(f"lower and upper bound the {problem.subject}")
    for name, estimate in by_name(outcome.estimate).items():
        subject = name or problem.subject
        if status == "finished":
            lines.append(f"finished: the median estimate of the {subject} is {estimate!r}")
        else:
            lower, upper = lowers[name], uppers[name]
            short = _settled(outcome, estimate, lower, upper)
            lines.append(f"{status}: {subject} {short}, within [{lower!r}, {upper!r}]")
    if outcome.estimate is None:
        lacking = (
            "schedule meets the demand within all limits"
            if problem.example_horizon
            else problem.subject
        )
        lines.append(f"{status}: no {lacking if status == 'infeasible' else 'result'}")
    if outcome.cost is not None and not _estimates_the_cost(outcome):
        lines.append(f"the total cost is {outcome.cost:.11g}")
    if setpoints := [result.setpoint for result in agents if result.setpoint is not None]:
        lines.append(f"the setpoints sum to {fsum(setpoints):.9g}")
    if status == "infeasible" and not isinstance(outcome.shortfall, tuple):
        above = (outcome.shortfall or lowers.get("", 0)) > 0
        side = "above all maxima" if above else "below all minima"
        lines.append(f"the demand is {side} together, so each setpoint is at its limit")
    if outcome.shortfall is not None:
        lines.append(_shortfall(outcome.shortfall))
    if outcome.absent:
        lines.append(f"absent: {named('agent', outcome.absent, _MOST_NAMED)}")
    dropped = sum(result.dropped for result in agents)
    offered = dropped + sum(result.received for result in agents)
    lines.append(
        f"{counted(len(agents), 'agent')}, {counted(outcome.rounds, 'round')}, "
        f"{dropped:,} of {counted(offered, 'packet')} dropped, "
        f"{sum(result.missed for result in agents):,} missed"
    )
    return lines


def warnings(outcome: Outcome) -> list[str]:
    """The agents' own."""
    holders = [line for line in outcome.agents if line.upper == outcome.upper]
    own = [warning for line in outcome.agents for warning in own_warnings(line)]
    return own + (open_gap(holders[0]) if holders else [])


def cautions(outcome: Outcome) -> list[str]:
    """What to know about a result that not all agents share."""
    if outcome.absent is None:
        return []
    absent, found = set(outcome.absent), []
    members = [result for result in outcome.agents if result.id not in absent]
    has_demand = _problem(outcome).has_demand
    if absent:
        heading = "Absent, with any demand of theirs" if has_demand else "Absent"
        found.append(
            f"the result counts {len(members)} of {len(outcome.agents)} agents. "
            f"{heading}: {named('agent', outcome.absent)}"
        )
    if silent := [result.id for result in members if not is_good(result)]:
        effect = ", so the setpoints shown may not meet the demand" if has_demand else ""
        found.append(
            f"the result counts {named('agent', silent)}, from which no result came{effect}"
        )
    others = [r.id for r in outcome.agents if is_good(r) and r.absent != outcome.absent]
    if others:
        found.append(
            f"{named('agent', others)} finished with other members. Each result is true for "
            "the members that it names, and this is the one that most agents hold"
        )
    return found


def _estimates_the_cost(outcome: Outcome) -> bool:
    return outcome.prices is not None


def _settled(outcome: Outcome, estimate: float, lower: float, upper: float) -> str:
    """A schedule's cost is known to all its digits, whatever the bound below it."""
    return f"{estimate:.10g}" if _estimates_the_cost(outcome) else rounded(estimate, lower, upper)


def _shortfall(shortfall: float | ByStep) -> str:
    if isinstance(shortfall, tuple):
        return shortfall_text(shortfall)
    return f"the {'shortfall' if shortfall > 0 else 'surplus'} is {abs(shortfall):.10g}"


def within(lower: float, upper: float) -> str:
    return f"within [{', '.join(outward(lower, upper))}]"


def estimates(outcome: Outcome) -> dict[str, str]:
    """By what they are of, in few more digits than the bounds bear out."""
    lowers, uppers = by_name(outcome.lower), by_name(outcome.upper)
    subject = _problem(outcome).subject
    if _estimates_the_cost(outcome):
        return {subject: f"{outcome.cost:.10g}"}
    return {
        name or subject: short_estimate(estimate, lowers[name], uppers[name])
        for name, estimate in by_name(outcome.estimate).items()
    }


def supply(outcome: Outcome) -> float | None:
    """The sum of the setpoints, if every member's is known."""
    setpoints = [line.setpoint for line in outcome.agents if line.setpoint is not None]
    whole = len(setpoints) == len(outcome.agents) - len(outcome.absent or ())
    return fsum(setpoints) if whole else None


def demand(outcome: Outcome) -> float | None:
    """The present demand that the result counts, if every member's is known."""
    demands = [x for line in outcome.agents if (x := at_present(line.demand)) is not None]
    whole = len(demands) == len(outcome.agents) - len(outcome.absent or ())
    return fsum(demands) if whole else None


def outcome_text(outcome: Outcome) -> str:
    if outcome.reason:
        return f"{outcome.status}: {outcome.reason}"
    parts = [f"{name} {text}" for name, text in estimates(outcome).items()]
    if outcome.shortfall is not None:
        parts.append(_shortfall(outcome.shortfall))
    parts = parts or ["no estimate"]
    lower, upper = outcome.lower, outcome.upper
    if outcome.status == "tracking" and isinstance(lower, float) and isinstance(upper, float):
        parts[0] += f" {within(lower, upper)}"
    if outcome.cost is not None and not _estimates_the_cost(outcome):
        parts.append(f"cost {outcome.cost:.11g}")
    if (total := supply(outcome)) is not None:
        parts.append(f"the setpoints sum to {total:.8g}")
    if outcome.absent:
        parts.append(f"without {named('agent', outcome.absent)}")
    return f"{outcome.status}: {', '.join(parts)}"


def caption(outcome: Outcome) -> str:
    """For the title of a figure."""
    subject, estimate, facts = _problem(outcome).subject, outcome.estimate, []
    lower, upper = by_name(outcome.lower).get(""), by_name(outcome.upper).get("")
    if not isinstance(estimate, dict | None):
        if outcome.status == "finished" or lower is None or upper is None:
            facts.append(f"the median estimate of the {subject} is {estimate:.9g}")
        else:
            facts += f"{subject} {_settled(outcome, estimate, lower, upper)}", within(lower, upper)
    if outcome.shortfall is not None:
        facts.append(_shortfall(outcome.shortfall))
    head = f"{outcome.status} after {counted(outcome.rounds, 'round')}"
    return f"{head}: {', '.join(facts)}" if facts else head


def trouble(outcome: Outcome) -> str | None:
    """What the page says beside the status."""
    if outcome.status != "infeasible":
        return outcome.reason or ". ".join(warnings(outcome)[:_MOST_WARNINGS]) or None
    amount = "" if outcome.shortfall is None else f": {_shortfall(outcome.shortfall)}"
    return f"the demand is outside the agents' joint limits{amount}"


def short_estimate(estimate: float, lower: float, upper: float) -> str:
    if upper - lower > 1e-6 * abs(estimate) and upper - lower > 1e-8:
        return f"{estimate:.6g}"
    text = rounded(estimate, lower, upper)
    return text if len(text) < 15 else f"{estimate:.12g}"


def _problem(outcome: Outcome) -> Problem:
    return PROBLEMS[outcome.agents[0].problem]

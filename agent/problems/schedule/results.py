"""A schedule's fields in a result, and what its user should be warned of."""

from collections.abc import Iterator, Sequence
from math import fsum
from typing import Any

from agent.errors import listing
from agent.problems.base import Finding
from agent.protocol.problems.schedule.assets import Storage
from agent.protocol.problems.schedule.site import Site
from agent.protocol.problems.schedule.timetable import Draft, Timetable

# A level this far outside its limits, as a part of the capacity, is only rounding.
_NEAR = 1e-6
_MOST_WARNINGS = 8


def fields_of(finding: Finding) -> dict[str, Any]:
    if finding.answer is None:
        return {}
    found: Timetable = finding.answer.found
    site: Site = finding.counted
    draft, steps = found.draft, range(site.horizon.steps)
    assert draft
    # The plan belongs to the units as they were counted, but the present limits must hold.
    first = iter(outputs[0] for outputs in draft.outputs)
    setpoints = tuple(unit.clamp(next(first, 0)) for unit in finding.current.units)
    least, most = zip(*map(site.limits_in, steps), strict=True)
    stores = [levels for levels in draft.levels if levels]
    is_met = finding.answer.status in ("certified", "feasible")
    return {
        "setpoint": fsum(setpoints),
        "setpoints": setpoints if finding.current.listed else None,
        "cost": found.cost,
        "prices": found.prices if is_met else None,
        "shortfall": None if is_met else found.shortfall,
        "schedule": tuple(fsum(outputs[step] for outputs in draft.outputs) for step in steps),
        "schedules": draft.outputs if site.listed else None,
        "levels": tuple(map(fsum, zip(*stores, strict=True))) or None,
        "unit_levels": tuple(x or None for x in draft.levels) if site.listed and stores else None,
        "demand": tuple(map(float, site.demands())),
        "min": tuple(map(float, least)),
        "max": tuple(map(float, most)),
        "warnings": tuple(_warnings(site, draft))[:_MOST_WARNINGS] or None,
    }


def failure(finding: Finding) -> str:
    assert finding.answer
    found: Timetable = finding.answer.found
    if found.draft is None:
        return (
            "the others finished with a schedule whose part for this agent was lost as it "
            "restarted: run all agents again"
        )
    return (
        "no schedule was found, though none is proved impossible. In the nearest, "
        f"{shortfall_text(found.shortfall)}: widen the limits in those steps"
    )


def shortfall_text(shortfall: Sequence[float]) -> str:
    """Steps are counted from 1."""
    parts = []
    for sign, words in ((1, "supply falls short by"), (-1, "supply is too high by")):
        amounts = [
            f"{sign * x:.6g} in step {k}" for k, x in enumerate(shortfall, 1) if sign * x > 0
        ]
        if amounts:
            parts.append(f"{words} {listing(amounts)}")
    return ", and ".join(parts) or "units break their own limits"


def _warnings(site: Site, draft: Draft) -> Iterator[str]:
    for position, unit in enumerate(site.units):
        who = f"unit {position + 1}: " if site.listed else ""
        if unit.storage and (fault := _outside(unit.storage, draft.levels[position])):
            yield who + fault
        own = [breach for breach in draft.breaches if breach.unit == position]
        if own:
            _, step, limit, amount = max(own, key=lambda breach: abs(breach.amount))
            way = "too high" if amount > 0 else "too low"
            what = "its ramp is too slow" if limit == "ramp" else f"its level is {way}"
            fault = f"{what} by {abs(amount):.6g} in step {step + 1}"
            if limit == "level" and site.horizon.step_hours != 1:
                fault += f", which is an output of {abs(amount) / site.horizon.step_hours:.6g}"
            yield f"{who}it cannot keep its own limits: {fault}. The shortfall includes that"


def _outside(store: Storage, levels: Sequence[float]) -> str | None:
    if store.reserve <= store.level <= store.capacity:
        return None
    is_low = store.level < store.reserve
    limit = (
        f"below its reserve of {store.reserve}"
        if is_low
        else f"above its capacity of {store.capacity}"
    )
    near = _NEAR * store.capacity
    out = [
        k for k, x in enumerate(levels, 1) if not store.reserve - near <= x <= store.capacity + near
    ]
    back = max(out, default=0) + 1
    outlook = (
        f"is back by the end of step {back}" if back <= len(levels) else "cannot get back in time"
    )
    return f"its level of {store.level} is {limit}, and {outlook}"

"""Carries out a schedule step by step, as the devices would."""

from itertools import pairwise
from typing import NamedTuple

from tests.days import each, efficiencies, total_demand, units_of


class Carried(NamedTuple):
    cost: float
    # The sum of the sizes of the cost's terms.
    gross: float
    # By step, the demand that was not met. Then the most by which a unit broke a limit.
    unmet: list
    breach: float
    # Each agent's stored energy by step, or None.
    levels: list
    # What both may be.
    slack: float

    @property
    def holds(self):
        return max(self.breach, *map(abs, self.unmet)) <= self.slack


def outputs_of(lines):
    """By agent and by unit, from results as JSON."""
    return [line.get("schedules", [line["schedule"]]) for line in lines]


def carry_out(day, outputs):
    steps, hours = day["horizon"]["steps"], day["horizon"].get("step_hours", 1)
    unmet, terms, breaches, limits, levels = total_demand(day), [], [0], [0], []
    for agent, schedules in zip(day["agents"], outputs, strict=True):
        stored = []
        for unit, schedule in zip(units_of(agent), schedules, strict=True):
            least, most = (each(unit.get(key, 0), steps) for key in ("min", "max"))
            limits += map(abs, least + most)
            for step, (low, output, high) in enumerate(zip(least, schedule, most, strict=True)):
                assert low <= output <= high
                unmet[step] -= output
                terms += _cost_terms(unit, step, steps, output)
            if "ramp" in unit:
                path = [unit.get("output", schedule[0]), *schedule]
                breaches += [abs(b - a) - unit["ramp"] * hours for a, b in pairwise(path)]
            if store := unit.get("storage"):
                stored.append(own := _levels(store, schedule, hours))
                breaches += max(own) - store["capacity"], store.get("reserve", 0) - min(own)
                breaches.append(
                    store.get("final", min(store["level"], store["capacity"])) - own[-1]
                )
        levels.append([sum(x) for x in zip(*stored, strict=True)] or None)
    cost, gross = hours * sum(terms), hours * sum(map(abs, terms))
    return Carried(cost, gross, unmet, max(breaches), levels, 1e-9 * max(limits))


def _cost_terms(unit, step, steps, output):
    cost = unit.get("cost", {})
    terms = [each(cost.get(f"c{k}", 0), steps)[step] * output**k for k in range(3)]
    if "points" in cost:
        lines = pairwise(cost["points"])
        terms.append(max(y + (output - x) * (y2 - y) / (x2 - x) for (x, y), (x2, y2) in lines))
    return [*terms, unit.get("storage", {}).get("wear", 0) * max(output, 0)]


def _levels(store, schedule, hours):
    (charging, discharging), level, levels = efficiencies(store), store["level"], []
    for output in schedule:
        level -= hours * (output / discharging if output > 0 else output * charging)
        levels.append(level)
    return levels

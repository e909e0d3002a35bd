"""Schedules to test with, a central solver and a replay. They share no code with the product."""


def each(numbers, steps):
    return numbers if isinstance(numbers, list) else [numbers] * steps


def units_of(agent):
    return agent.get("units", [agent])


def efficiencies(store):
    return each(store.get("efficiency", 1), 2)


def total_demand(day):
    steps = day["horizon"]["steps"]
    holders = [*day["agents"], day.get("leader", {})]
    return [sum(x) for x in zip(*(each(a.get("demand", 0), steps) for a in holders), strict=True)]

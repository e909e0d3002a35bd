"""Seeded configs that are rich in ties and edges."""

from copy import deepcopy
from random import Random

from tests.days import each, units_of

# Of power and of prices: kilowatts, watts, megawatts, and two that nobody would choose.
SCALES = [(1, 1), (1, 1), (1000, 1e-3), (1e-3, 1000), (1e6, 1e-6), (1e-4, 1e-3)]


def example(**settings):
    """Its least cost is 16.3855, and the diesel gives 15.5, 0, 0 and 30."""
    store = {"capacity": 50, "level": 10, "efficiency": 0.95}
    agents = [
        {"id": "diesel", "max": 80, "ramp": 30, "output": 20, "cost": {"c2": 0.002, "c1": 0.31}},
        {"id": "roof", "max": [0, 60, 90, 10], "cost": {"c1": 0}},
        {"id": "battery", "min": -30, "max": 30, "storage": store},
        {"id": "clinic", "demand": [25, 30, 40, 70]},
    ]
    horizon = {"steps": 4, "step_hours": 1}
    return {"problem": "schedule", "horizon": horizon, "agents": agents, "links": "all"} | settings


def draw_day(seed, lengths=(1, 2, 3, 4, 4, 6, 6, 8, 12, 24)):
    draw = Random(seed)
    steps, hours = draw.choice(lengths), draw.choice([1, 1, 0.25, 0.5, 2])
    agents = [draw_agent(draw, steps, hours) for _ in range(draw.randint(1, 4))]
    agents.append({"units": [_generator(draw, steps) | {"min": 0, "max": draw.choice([20, 60])}]})
    horizon = {"steps": steps, "step_hours": hours}
    if draw.random() < 0.1:  # one step's demand takes all that there is, or the least
        step, key = draw.randrange(steps), draw.choice(["min", "max"])
        plain = [u for agent in agents for u in units_of(agent) if "storage" not in u]
        rest = sum(each(agent.get("demand", 0), steps)[step] for agent in agents)
        demand = [0] * steps
        demand[step] = sum(each(unit.get(key, 0), steps)[step] for unit in plain) - rest
        agents.append({"demand": demand})
    named = [{"id": id, **agent} for id, agent in enumerate(agents)]
    return {"problem": "schedule", "horizon": horizon, "agents": named, "links": "all"}


def draw_agent(draw, steps, hours):
    kinds = [_generator, _generator, _sun, _sun, _grid, _battery, _battery, _battery, _car]
    units = []
    for kind in draw.choices(kinds, k=draw.choice([0, 1, 1, 1, 2])):
        made = kind(draw, steps * hours if kind is _car else steps)
        units += made if isinstance(made, list) else [made]
    demand = _varying(draw, steps, [0, 5, 10, 10, 20, draw.uniform(-3, 25)])
    return {"demand": demand} | (units[0] if len(units) == 1 else {"units": units})


def _varying(draw, steps, choices):
    return draw.choice(choices) if draw.random() < 0.3 else draw.choices(choices, k=steps)


def _generator(draw, steps):
    least = draw.choice([0, 0, 0, 0, 5, -10, draw.uniform(-5, 5)])
    most = least + draw.choice([0, 10, 20, 40, draw.uniform(1, 50)])
    prices = [0, 0.3, 0.3, 0.5, draw.uniform(0, 1), *[-0.1] * (draw.random() < 0.15)]
    cost = {"c1": _varying(draw, steps, prices), "c0": draw.choice([0, 0, 2])}
    if (kind := draw.randrange(4)) == 0:
        cost["c2"] = _varying(draw, steps, [0, 0.002, 0.01, draw.uniform(1e-4, 0.05)])
    elif kind == 1:
        points = [[draw.choice([-20, 0, 4]), draw.randint(0, 3)]]
        for slope in sorted(draw.sample([0, 0.125, 0.25, 0.3, 0.5, 1], draw.randint(1, 3))):
            width = draw.choice([3, 5, 10])
            points.append([points[-1][0] + width, points[-1][1] + slope * width])
        cost = {"points": points}
    unit = {"min": least, "max": most, "cost": cost}
    if draw.random() < 0.4:
        unit["ramp"] = draw.choice([0, 5, 10, 20, 20, 1000, draw.uniform(1, 30)])
        if draw.random() < 0.6:
            unit["output"] = draw.choice([least, least, most, (least + most) / 2, 0])
    return unit


def _sun(draw, steps):
    return {
        "max": draw.choices([0, 0, 10, 30, 60, draw.uniform(0, 80)], k=steps),
        "cost": {"c1": 0},
    }


def _grid(draw, steps):
    choices = [0.2, 0.3, 0.3, 0.4, draw.uniform(0, 1), *[-0.05] * (draw.random() < 0.2)]
    buying, margin = draw.choices(choices, k=steps), draw.choice([0, 0.1, 0.2])
    return [
        {"max": draw.choice([15, 50, 200]), "cost": {"c1": buying}},
        {"min": -draw.choice([0, 15, 50]), "cost": {"c1": [price - margin for price in buying]}},
    ]


def _battery(draw, steps):
    capacity = draw.choice([0, 10, 50, 50, 100, draw.uniform(1, 100)])
    reserve = draw.choice([0, 0, 0, capacity / 10, capacity])
    level = draw.choice([reserve, capacity, draw.uniform(reserve, capacity)])
    store = {"capacity": capacity, "reserve": reserve, "level": level}
    store["efficiency"] = draw.choice([1, 0.95, 0.95, 0.8, [0.9, 1], [0.85, 0.97]])
    store["wear"] = draw.choice([0, 0, 0.02])
    if draw.random() < 0.4:
        store["final"] = draw.choice([0, reserve, capacity / 2, capacity])
    unit = {"min": -draw.choice([0, 10, 30, 30]), "max": draw.choice([10, 30]), "storage": store}
    if draw.random() < 0.15:
        unit |= {"ramp": draw.choice([5, 20]), "output": draw.choice([0, 0, -5, 5])}
    if draw.random() < 0.1:
        unit["cost"] = draw.choice(
            [{"c2": 0.001}, {"c1": 0.05}, {"points": [[-5, 1], [0, 0], [5, 1]]}]
        )
    return unit


def _car(draw, hours):
    efficiency = draw.choice([1, 0.9])
    final = 10 + 8 * hours * efficiency * draw.choice([0.25, 0.5, 0.5, 0.9, 1, 1.1])
    store = {"capacity": draw.choice([final, 2 * final]), "level": 10, "final": final}
    return {"min": -8, "max": 0, "storage": store | {"efficiency": efficiency}}


def scaled(day, power, price):
    """The same day in other units. Its cost is `power` × `price` times as much."""
    day = deepcopy(day)
    factors = dict.fromkeys(["demand", "min", "max", "ramp", "output"], power)
    factors |= dict.fromkeys(["capacity", "level", "reserve", "final"], power)
    factors |= {"c2": price / power, "c1": price, "wear": price, "c0": price * power}

    def scale(part):
        for key, value in part.items():
            if key in factors:
                is_list = isinstance(value, list)
                part[key] = [x * factors[key] for x in value] if is_list else value * factors[key]
            elif key == "points":
                part[key] = [[x * power, y * power * price] for x, y in value]
            elif key in ("agents", "units", "cost", "storage"):
                for inner in value if isinstance(value, list) else [value]:
                    scale(inner)

    scale(day)
    return day

"""The agents of `launcher init --problem schedule`: a day by the hour."""

from math import cos, pi
from typing import TYPE_CHECKING, Any

from agent.protocol.problems.schedule.assets import Horizon

if TYPE_CHECKING:
    from random import Random

HORIZON = Horizon(24)


def agent(index: int, draw: "Random") -> dict[str, Any]:
    """Of each four agents, the first can supply all four, so the demand can always be met."""
    size = draw.randint(8, 12)
    if index % 4 == 0:
        cost = {"c2": draw.randint(1, 4) / 1000, "c1": draw.randint(25, 35) / 100}
        return {"max": 100, "ramp": 30, "cost": cost, "demand": size}
    hours = range(HORIZON.steps)
    if index % 4 == 1:
        loads = (1.5 + _bump(hour, 8, 3) + 4 * _bump(hour, 19, 5) for hour in hours)
        return {"demand": [round(size * load) for load in loads]}
    if index % 4 == 2:
        sun = [round(8 * size * _bump(hour, 12, 7)) for hour in hours]
        return {"max": sun, "cost": {"c1": 0}}
    store = {"capacity": 12 * size, "level": 4 * size, "reserve": size, "efficiency": 0.95}
    return {"min": -3 * size, "max": 3 * size, "storage": store}


def _bump(hour: int, peak: int, reach: int) -> float:
    """1 at the peak, and 0 from `reach` hours away."""
    return cos(pi / 2 * min(abs(hour - peak) / reach, 1))

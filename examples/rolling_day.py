"""A day in a minute: every two hours, plan the next 24 again, and carry out the first step.

Clouds come that were not forecast. Usage: python examples/rolling_day.py [SECONDS]
"""

import json
import sys
import time
from pathlib import Path

from agent import load_config
from launcher import follow

data = json.loads((Path(__file__).parent.parent / "configs" / "schedule.json").read_text())
data["agents"] = [agent for agent in data["agents"] if agent["id"] != "van"]
site = {agent["id"]: agent for agent in data["agents"]}
steps, hours = data["horizon"]["steps"], data["horizon"]["step_hours"]
seconds = float(sys.argv[1]) if sys.argv[1:] else 60
sunshine = [1, 1, 1, 1, 0.9, 0.4, 0.3, 0.6, 1, 1, 1, 1]  # as a part of the forecast
level, output = site["battery"]["storage"]["level"], site["diesel"]["output"]
buying, selling = site["grid"]["units"]


def from_now(numbers, step):
    """Tomorrow is expected to be like today."""
    return numbers[step:] + numbers[:step]


with follow(load_config(data)) as network:
    start = time.monotonic()
    for step in range(steps):
        sun = from_now(site["roof"]["max"], step)
        sun[:2] = [power * sunshine[step] for power in sun[:2]]  # the sky stays so for a while
        prices = from_now(buying["cost"]["c1"], step)
        network.set_input("roof", {"max": sun})
        network.set_input("grid", {"units": [buying | {"cost": {"c1": prices}}, selling]})
        network.set_input("village", {"demand": from_now(site["village"]["demand"], step)})
        network.set_input("battery", {"storage": {"level": level, "final": 40}})
        network.set_input("diesel", {"output": output})
        outcome = network.result()
        plans = {plan.id: plan for plan in outcome.agents}
        level, output = plans["battery"].levels[0], plans["diesel"].setpoint
        setpoints = "  ".join(f"{id} {plans[id].setpoint:z5.1f}" for id in list(site)[:4])
        print(f"{step * hours:02}:00 {outcome.status}  {setpoints}  level {level:5.1f}", flush=True)
        time.sleep(max(start + seconds * (step + 1) / steps - time.monotonic(), 0))

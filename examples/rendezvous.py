"""Robots agree on the meeting point with the least travel in all, by Weiszfeld's iteration.

launcher exec configs/robots.json --drop 0.3 --restart 3 -- python examples/rendezvous.py

Kill one of the processes that it names. The robot is started again, and joins the others' loop.
"""

import os
import random
import time
from math import dist

from agent import Collective, LeftOut

STEPS = 200


def position(id):
    """Stands in for this robot's own fix, in metres."""
    draw = random.Random(str(id))
    return [draw.uniform(0, 100), draw.uniform(0, 100)]


def better(peers, here, point):
    """A mean in which nearer robots weigh more. One that is on the point has no distance."""
    pull = 1 / max(dist(here, point), 1e-9)
    total = peers.sum({"x": pull * here[0], "y": pull * here[1], "pull": pull})
    return [total["x"] / total["pull"], total["y"] / total["pull"]]


def main():
    step, point, is_in = 0, [50.0, 50.0], False
    with Collective() as peers:
        here = position(peers.id)
        while step < STEPS:
            try:
                # A robot that has rebooted, or was out of reach, gets the others' step and point.
                step, point = peers.admit((step, point))
                if not is_in:
                    print(f"process {os.getpid()} joins at step {step}")
                step, point, is_in = step + 1, better(peers, here, point), True
            except LeftOut as cause:
                print(f"stopping the motors: {cause}")
                is_in = False
            time.sleep(0.05)  # stands in for driving
    print(f"meet at {point[0]:.3f} {point[1]:.3f}; my way is {dist(here, point):.1f} m")


if __name__ == "__main__":
    main()

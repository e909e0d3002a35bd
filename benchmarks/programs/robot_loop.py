"""One robot, whose loop admits and averages 20 times a second until it is ended.

Argument: the count of agents. It tells the benchmark when it first counts all of them, and whenever
it is asked, when each step was due and when it ended.
"""

import sys
from threading import Thread
from time import monotonic, sleep

from agent import Collective, LeftOut
from benchmarks.programs import control

PERIOD = 0.05


def answer(line: control.Line, steps: list[tuple[float, float]]) -> None:
    while line.receive():
        line.send(steps.copy())


def main() -> None:
    agents, line = int(sys.argv[1]), control.connect()
    steps: list[tuple[float, float]] = []
    Thread(target=answer, args=(line, steps), daemon=True).start()
    step, is_counted = 0, False
    with Collective() as peers:
        due = first_admit = monotonic()
        while True:
            try:
                step = peers.admit(step)
                assert peers.average([step, 1.5, -2.0]) == [step, 1.5, -2.0]
            except LeftOut:
                continue
            step, now = step + 1, monotonic()
            steps.append((due, now))
            if peers.size == agents and not is_counted:
                is_counted = True
                line.send(now - first_admit)
            # All robots have this host's clock, and keep to its ticks.
            due = (now // PERIOD + 1) * PERIOD
            sleep(due - now)


if __name__ == "__main__":
    main()

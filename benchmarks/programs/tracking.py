"""One agent of the example of gradient tracking, among agents with the ids 1 to n.

Argument: "once" prints the seconds of a fit, and "repeat" goes on until it is ended.
"""

import runpy
import sys
from pathlib import Path
from time import perf_counter

from agent import Collective
from benchmarks.programs import control
from benchmarks.programs.fitting import ITERATIONS, check

EXAMPLES = Path(__file__).parents[2] / "examples"


def main() -> None:
    sys.path.append(str(EXAMPLES))
    fit = runpy.run_path(str(EXAMPLES / "gradient_tracking.py"))["fit"]
    timeline = control.Timeline() if sys.argv[1] == "repeat" else None
    with Collective() as peers:
        while True:
            peers.sum(0)
            start = perf_counter()
            weights = fit(peers, ITERATIONS)
            seconds = perf_counter() - start
            check(weights, peers.size)
            if not timeline:
                print(seconds)
                return
            timeline.note_result()


if __name__ == "__main__":
    main()

"""One MPI rank of DISROPT's gradient tracking. Runs in the peer's environment.

Argument: a config with the ids 1 to n and plain links. It prints the seconds of a fit.
"""

import json
import sys
from pathlib import Path
from time import perf_counter

import numpy as np
from disropt.agents import Agent
from disropt.algorithms.gradient_tracking import DirectedGradientTracking
from disropt.functions import QuadraticForm, Variable
from disropt.problems import Problem
from mpi4py import MPI

from benchmarks.programs.fitting import ITERATIONS, STEP, check, measurements


def main() -> None:
    links, world = json.loads(Path(sys.argv[1]).read_text())["links"], MPI.COMM_WORLD
    rank = world.Get_rank()
    hears = [i - 1 for i, j in links if j - 1 == rank]
    tells = [j - 1 for i, j in links if i - 1 == rank]
    agent = Agent(
        in_neighbors=hears,
        out_neighbors=tells,
        in_weights=dict.fromkeys([rank, *hears], 1 / (len(hears) + 1)),
        out_weights=dict.fromkeys([rank, *tells], 1 / (len(tells) + 1)),
        auto_local=False,
    )
    inputs, outputs = measurements(rank + 1)
    linear = -(inputs.T @ outputs).reshape(3, 1)
    agent.set_problem(Problem(QuadraticForm(Variable(3), inputs.T @ inputs / 2, linear)))
    algorithm = DirectedGradientTracking(agent, np.zeros((3, 1)))
    world.Barrier()
    start = perf_counter()
    for _ in range(ITERATIONS):
        algorithm.iterate_run(stepsize=STEP)
    times = world.gather(perf_counter() - start)
    check(algorithm.get_result(), world.Get_size())
    if rank == 0:
        print(max(times))


if __name__ == "__main__":
    main()

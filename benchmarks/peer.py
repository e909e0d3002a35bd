"""One MPI rank of DISROPT's push-sum. Runs in the peer's own environment.

Arguments: a config with the ids 1 to n and plain links, and the number of iterations.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
from disropt.agents import Agent
from disropt.algorithms import PushSumConsensus
from mpi4py import MPI


def main() -> None:
    config, iterations = json.loads(Path(sys.argv[1]).read_text()), int(sys.argv[2])
    world = MPI.COMM_WORLD
    rank = world.Get_rank()
    hears = [i - 1 for i, j in config["links"] if j - 1 == rank]
    tells = [j - 1 for i, j in config["links"] if i - 1 == rank]
    shares = dict.fromkeys([rank, *tells], 1 / (len(tells) + 1))
    agent = Agent(in_neighbors=hears, out_neighbors=tells, out_weights=shares, auto_local=False)
    algorithm = PushSumConsensus(agent, np.array([[float(config["agents"][rank]["value"])]]))
    world.Barrier()
    start = time.perf_counter()
    algorithm.run(iterations=iterations)
    seconds = time.perf_counter() - start
    memory = Path("/proc/self/smaps_rollup").read_text().split("Pss:")[1].split()[0]
    reports = world.gather([algorithm.get_result().item(), seconds, int(memory) / 1024])
    if rank == 0:
        print(json.dumps(reports))


if __name__ == "__main__":
    main()

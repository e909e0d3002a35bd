"""One MPI rank that sums until it is ended. Argument: the numbers in a sum."""

import sys

import numpy as np
from mpi4py import MPI

from benchmarks.programs.terms import Terms


def main() -> None:
    numbers = int(sys.argv[1])
    world = MPI.COMM_WORLD
    terms = Terms(world.Get_rank(), world.Get_size(), numbers)
    total = np.empty(numbers)
    while True:
        world.Allreduce(terms.next(), total)
        terms.check(total)


if __name__ == "__main__":
    main()

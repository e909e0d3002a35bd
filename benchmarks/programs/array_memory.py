"""Prints the most bytes that a few sums add to this agent's memory. Argument: their length."""

import sys
import tracemalloc

import numpy as np

from agent import Collective


def main() -> None:
    own = np.sin(np.arange(float(sys.argv[1])))
    with Collective() as peers:
        peers.sum(0)
        tracemalloc.start()
        for _ in range(5):
            assert (peers.maximum(abs(peers.average(own) - own).max()), peers.absent) == (0, ())
        print(tracemalloc.get_traced_memory()[1])


if __name__ == "__main__":
    main()

"""One rank of Gloo that sums until it is ended.

Arguments: a file at which the ranks meet, the numbers in a sum, the count of ranks, and its own.
"""

import sys

import torch

from benchmarks.programs.terms import Terms


def main() -> None:
    meeting = f"file://{sys.argv[1]}"
    numbers, agents, rank = map(int, sys.argv[2:])
    torch.distributed.init_process_group("gloo", meeting, world_size=agents, rank=rank)
    terms = Terms(rank, agents, numbers)
    while True:
        values = terms.next()
        torch.distributed.all_reduce(torch.from_numpy(values))  # in place
        terms.check(values)


if __name__ == "__main__":
    main()

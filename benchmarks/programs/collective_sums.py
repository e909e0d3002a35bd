"""One agent that sums until it is ended.

Arguments: the numbers in a sum, the count of agents, and this one's rank among them.
"""

import asyncio
import sys

from agent import Collective
from benchmarks.programs.terms import Terms


async def main() -> None:
    numbers, agents, rank = map(int, sys.argv[1:])
    terms = Terms(rank, agents, numbers)
    async with Collective() as peers:
        while True:
            own = terms.next()
            terms.check(await peers.sum(own.item() if numbers == 1 else own))


if __name__ == "__main__":
    asyncio.run(main())

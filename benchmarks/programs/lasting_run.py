"""One agent that runs until it is ended.

Argument: `follow`, or `rounds` for a run that would stop, but only after very many rounds.
"""

import asyncio
import sys

from agent import Agent, load_config
from benchmarks.programs.averaging import Averaging
from benchmarks.programs.control import Timeline

_ROUNDS = 1_000_000


async def follow(averaging: Averaging, timeline: Timeline) -> None:
    async with Agent(load_config(averaging.network), averaging.id, follow=True) as agent:
        async for result in agent.updates():
            # While the agents start, a quorum may give results without the rest.
            if result.status == "certified" and not result.absent:
                averaging.check(result)
                timeline.note_result()


async def run_rounds(averaging: Averaging, timeline: Timeline) -> None:
    async with Agent(load_config(averaging.network), averaging.id, rounds=_ROUNDS) as agent:
        timeline.say_ready()
        await agent.result()


if __name__ == "__main__":
    work = {"follow": follow, "rounds": run_rounds}[sys.argv[1]]
    asyncio.run(work(Averaging(), Timeline()))

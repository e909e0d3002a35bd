"""Several agents in one event loop, on real loopback sockets."""

import asyncio

from agent import Agent, load_config
from tests.helpers import PATIENCE


async def run_agent(data, id, delay=0, **options):
    await asyncio.sleep(delay)
    async with asyncio.timeout(PATIENCE), Agent(load_config(data), id, **options) as agent:
        return await agent.result()


async def run_all(data, **options):
    return await asyncio.gather(*(run_agent(data, a["id"], **options) for a in data["agents"]))


async def until(condition):
    async with asyncio.timeout(PATIENCE):
        while not condition():
            await asyncio.sleep(0.01)

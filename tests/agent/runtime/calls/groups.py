"""Several `Collective`s in one process, on loopback."""

import asyncio
from concurrent.futures import ThreadPoolExecutor

from agent import Collective, load_config
from tests.helpers import PATIENCE, on_free_ports, ring


def network(agents=3, **settings):
    return load_config(on_free_ports(ring([{}] * agents, **{"drop": 0.3} | settings)))


async def run(program, config=None):
    """Each agent's return value, or its exception."""
    config = config or network()

    async def one(id):
        async with asyncio.timeout(PATIENCE), Collective(config, id) as peers:
            return await program(peers)

    return await asyncio.gather(*map(one, config.listed_ids), return_exceptions=True)


def run_in_threads(program, config=None):
    """With blocking calls."""
    config = config or network()

    def one(id):
        with Collective(config, id) as peers:
            return program(peers)

    with ThreadPoolExecutor(len(config.ids)) as pool:
        return list(pool.map(one, config.listed_ids))

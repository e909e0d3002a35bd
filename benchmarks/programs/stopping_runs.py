"""One agent that runs to its certified result each time that the benchmark names a run."""

import asyncio
import sys
from time import monotonic

from agent import Agent, load_config
from benchmarks.programs import control
from benchmarks.programs.averaging import Averaging


async def run_once(averaging: Averaging, line: control.Line, name: str) -> None:
    agent = Agent(load_config(averaging.network | {"run_id": name}), averaging.id)
    line.send("ready")
    line.receive()
    async with agent:
        result = await agent.result()
        certified_at = monotonic()
    averaging.check(result)
    line.send(certified_at)


def main() -> None:
    averaging, line = Averaging(*map(float, sys.argv[1:])), control.connect()
    while name := line.receive():
        asyncio.run(run_once(averaging, line, name))


if __name__ == "__main__":
    main()

"""A user's program of collective calls, for agents 1 to 4. It prints its answers as JSON."""

import asyncio
import json

from agent import Collective, InputError, NetworkError

LEAVER = 4
# Some 5,000 bytes, where a datagram holds 1,200.
LENGTH = 600


def long_list(id):
    return [id / (position + 3) for position in range(LENGTH)]


async def main():
    answers = {}
    async with Collective() as peers:
        id = peers.id
        answers["average"] = await peers.average(id / 10)
        answers["sum"] = await peers.sum(long_list(id))
        answers["minimum"] = await peers.minimum({"up": id, "down": -id})
        answers["maximum"] = await peers.maximum([id, -id])
        answers["size"] = peers.size
        try:
            await peers.sum([0.5] * 5000)
        except InputError as error:
            answers["too long"] = str(error)
        if id != LEAVER:
            try:
                total = await peers.sum(id)
                answers["afterwards"] = {"sum": total, "size": peers.size, "absent": peers.absent}
            except NetworkError as error:
                answers["afterwards"] = str(error)
    print(json.dumps(answers))


if __name__ == "__main__":
    asyncio.run(main())

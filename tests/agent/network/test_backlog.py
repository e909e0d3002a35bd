"""An endpoint knows of datagrams that its loop has read and not yet handed on."""

import asyncio

from agent.network import sockets
from agent.network.address import LOOPBACK, Address
from agent.network.udp import Endpoint


async def test_a_datagram_is_a_backlog_from_its_reading_until_it_is_handed_on():
    heard, states = [], []
    async with Endpoint(lambda datagram, source: heard.append(datagram)) as endpoint:
        await endpoint.listen(sock := sockets.listen(Address(LOOPBACK, 0)))
        await asyncio.sleep(0.01)
        sock.sendto(b"x", sock.getsockname())
        for _ in range(100_000):
            states.append(endpoint.has_backlog)
            if heard:
                break
            await asyncio.sleep(0)
    assert (states[0], any(states), states[-1]) == (False, True, False)

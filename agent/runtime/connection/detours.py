"""A way round a NAT that still sends an agent's packets to where a neighbour used to be.

Such an entry lives for as long as packets come from the same source port. So while a neighbour does
not seem to hear, the port changes every few seconds, and the one that works is kept. Every third
turn is the usual port's again, since a firewall may let only that one through.
"""

from collections.abc import Collection
from math import inf

from agent.network.udp import Endpoint
from agent.protocol.role import Role

_TURNS = 3
_TURN_SECONDS = 2.0


class Detours:
    def __init__(self, role: Role, endpoint: Endpoint) -> None:
        self._endpoint = endpoint
        # A neighbour that hears again is taken back only after half a silence.
        self._seconds = _TURN_SECONDS + (role.absent_after or 0) / 2
        self._turn = 0
        self._next_at = -inf

    async def review(self, unreached: Collection[int], now: float) -> None:
        if not unreached or now < self._next_at:
            return
        self._turn, self._next_at = (self._turn + 1) % _TURNS, now + self._seconds
        if self._turn:
            await self._endpoint.use_fresh_port(unreached)
        else:
            await self._endpoint.use_usual_port(unreached)

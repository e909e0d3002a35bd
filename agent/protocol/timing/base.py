"""What a node asks about time, and the answers of fixed timing."""

from typing import Protocol

from agent.protocol.packet import RoundPacket, Stamp
from agent.protocol.role import Role
from agent.protocol.rounds import Inbox
from agent.protocol.timing.news import News


class Timing(Protocol):
    @property
    def news(self) -> News | None:
        """What takes and sends a sum's packets between the rounds, while anything does."""

    @property
    def exchange_wait(self) -> float:
        """How long a program's exchange waits for a missing packet."""

    def hear(self, packet: RoundPacket, now: float) -> None: ...

    def stamp(self, now: float) -> Stamp | None:
        """For the packets that leave now."""

    def open_round(self, now: float) -> None: ...

    def round_length(self, inbox: Inbox, pace: float) -> float:
        """After how many seconds a lock-step round ends, if no further packet comes."""


class FixedTiming:
    """Lock-step rounds, each of which waits equally long for a missing packet."""

    def __init__(self, role: Role) -> None:
        self.news = None
        self.exchange_wait = role.exchange_wait
        self._wait = role.round_wait

    def hear(self, packet: RoundPacket, now: float) -> None:
        pass

    def stamp(self, now: float) -> None:
        return None

    def open_round(self, now: float) -> None:
        pass

    def round_length(self, inbox: Inbox, pace: float) -> float:
        return inbox.lock_step(pace, self._wait)

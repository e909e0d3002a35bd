"""What a node asks about time, and the answers of fixed timing."""

from typing import Protocol

from agent.protocol.role import Role
from agent.protocol.rounds import Inbox


class Timing(Protocol):
    def round_length(self, inbox: Inbox, pace: float) -> float:
        """After how many seconds the open round ends, if no further packet comes."""


class FixedTiming:
    """Lock-step rounds, each of which waits equally long for a missing packet."""

    def __init__(self, role: Role) -> None:
        self._wait = role.round_wait

    def round_length(self, inbox: Inbox, pace: float) -> float:
        return inbox.lock_step(pace, self._wait)

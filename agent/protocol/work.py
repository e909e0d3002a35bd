"""What a node asks of its work, which decides what is summed and what becomes of a total."""

from typing import Protocol

from agent.protocol.packet import Message, RoundPacket
from agent.protocol.sums.base import Completion, Sum


class Work(Protocol):
    @property
    def sum(self) -> Sum:
        """The sum of the present view."""

    @property
    def latest(self) -> Completion | None:
        """The last interval, if there are such things. From FINAL on, the result."""

    @property
    def settled(self) -> bool:
        """Whether all members have shown that they share the present view."""

    @property
    def pace(self) -> float:
        """The least time for a round."""

    @property
    def is_busy(self) -> bool:
        """Whether it is working out its part of a sum."""

    @property
    def needs_rounds(self) -> bool:
        """Whether it waits for something that only rounds bring."""

    def admits(self, packet: Message, now: float) -> bool:
        """False if the packet is to go no further. Raises `Refused`."""

    def hear_result(self, packet: RoundPacket, now: float) -> None:
        """A packet of an agent that has finished."""

    def change_view(self) -> None:
        """The membership has another view, so the sum cannot go on as it is."""

    def conclude(self, now: float) -> None:
        """Take what the sum has completed."""

    def reach_round(self, number: int, now: float) -> None:
        """Called before the first round, and after each in which the sum was running."""

    def stop(self) -> None:
        """End early."""

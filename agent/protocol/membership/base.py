"""What a node asks about its members, and the answers where every agent is needed."""

from collections.abc import Sequence
from typing import Protocol

from agent.protocol.membership.view import View
from agent.protocol.packet import Notice, RoundPacket
from agent.protocol.role import Role


class Membership(Protocol):
    # Both as of the last `review`.
    view: View
    # Whether this view may give a result.
    quorate: bool

    def hear(self, packet: RoundPacket) -> None:
        """A packet that is a sign of life, if it is new."""

    def hear_hello(self, packet: RoundPacket, in_roll_call: bool) -> None: ...

    def hear_notice(self, notice: Notice) -> None: ...

    def dismiss(self, sender: int) -> bool:
        """Do without this in-neighbour. False if that is not possible."""

    def ends_roll_call(self, known: int, now: float) -> bool:
        """Whether to begin without those that are not `known` to be up."""

    def review(self, now: float) -> None:
        """Call once a round."""

    def of_this_view(self, packets: Sequence[RoundPacket]) -> Sequence[RoundPacket]:
        """Mass and subtotals of any other view are no part of this sum."""

    def pieces(self, round: int, settled: bool) -> list[tuple[int, int]]:
        """What this round's notices carry. `settled` is whether the view has given a result."""


class Everyone:
    """Every agent and link is needed, so the view never changes."""

    def __init__(self, role: Role) -> None:
        self.view = View.fixed(role)
        self.quorate = True

    def hear(self, packet: RoundPacket) -> None:
        pass

    def hear_hello(self, packet: RoundPacket, in_roll_call: bool) -> None:
        pass

    def hear_notice(self, notice: Notice) -> None:
        pass

    def dismiss(self, sender: int) -> bool:
        return False

    def ends_roll_call(self, known: int, now: float) -> bool:
        return False

    def review(self, now: float) -> None:
        pass

    def of_this_view(self, packets: Sequence[RoundPacket]) -> Sequence[RoundPacket]:
        return packets

    def pieces(self, round: int, settled: bool) -> list[tuple[int, int]]:
        return []

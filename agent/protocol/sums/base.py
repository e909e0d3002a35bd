"""What a node asks of a sum, and what its work asks of the method that solves a problem by it."""

from collections.abc import Collection, Sequence
from typing import Any, Literal, NamedTuple, Protocol, TypeAlias

from agent.protocol.exact.bounds import Bounds
from agent.protocol.exact.mass import Mass
from agent.protocol.packet import Head, RoundPacket, TreePacket
from agent.protocol.problems import Answer, Input, Judgement

# A packet, and its receivers unless it is for all.
Addressed: TypeAlias = tuple[TreePacket, Collection[int] | None]
# A round's own packet, and the further parts that go ahead of it.
Composed: TypeAlias = tuple[RoundPacket, Sequence[Addressed]]
# How a run of a given number of rounds can end.
Ending: TypeAlias = Literal["finished", "no quorum"]


class Completion(NamedTuple):
    """What an epoch or a stage came to, with this agent's input as it was counted."""

    generation: int
    epoch: int
    bounds: Bounds
    input: Input
    # The agents that it counts, and their receipts.
    counted: int = 0
    answer: Answer | None = None


class Verdict(NamedTuple):
    status: Judgement | Ending
    completion: Completion
    # No agent's input was taken before this time.
    since: float
    # The result was reached before this process could take part.
    inherited: bool = False


class Sum(Protocol):
    """Its packets are of the kind that it composes itself, which the codec sees to."""

    generation: int

    def open_round(self, now: float) -> None: ...

    def compose(self, head: Head, known: int, result: Completion | None) -> Composed:
        """`known` and `result` serve outside RUNNING."""

    def close_round(self, round: int, packets: Sequence[Any]) -> None:
        """Apply what running members of this view sent."""

    def progress(self) -> object:
        """Anything that stays the same exactly while the sum gets no further."""

    def awaited(self) -> list[int]:
        """The in-neighbours whose part it still needs."""

    def uncounted(self) -> list[int]:
        """The members of which no word has come."""


class Method(Protocol):
    """It belongs to one view: a new view begins again from the agents' inputs."""

    # What the next verdict will give as its `since`.
    since: float

    @property
    def sum(self) -> Sum: ...

    def set_input(self, own_input: Input) -> None: ...

    def conclude(self, now: float) -> list[Verdict]:
        """What has been completed since the last call."""

    def adopt(self, packet: Any) -> Verdict | None:
        """The result that an agent hands on, once it is whole and if it counts this one."""

    def mass(self) -> Mass:
        """What this agent holds, for a trace."""

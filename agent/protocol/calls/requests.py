"""What a program asks of its agent, and the outcomes that it gets."""

from typing import NamedTuple, Protocol, TypeAlias

from agent.protocol.calls.chain import End, Total
from agent.protocol.exact.contribution import Summand


class Sum(Protocol):
    def summand(self, has_old_agents: bool) -> Summand:
        """Agents of release 0.2.0 read only a `Contribution`."""


class Admit(NamedTuple):
    state: bytes


class Exchange(NamedTuple):
    """A lossy one. Without data, it only spares the neighbours their wait."""

    data: bytes


class Answer(NamedTuple):
    total: Total
    # Of an `Admit`, unless the program is to keep its own.
    state: bytes | None = None
    begins_a_chain: bool = False


class Heard(NamedTuple):
    """Of an `Exchange`: the values that came, by their senders."""

    values: dict[int, bytes]
    members: int


Request: TypeAlias = Sum | Admit | Exchange
Outcome: TypeAlias = Answer | Heard | End

"""What the protocol needs to know of a problem."""

from abc import ABC, abstractmethod
from fractions import Fraction
from hashlib import blake2b
from typing import Self, TypeAlias

from agent.protocol.exact.contribution import Contribution
from agent.protocol.exact.mass import Mass, to_mass
from agent.protocol.problems.answer import Answer

# The least and the greatest output of an agent.
Limits: TypeAlias = tuple[float, float]


class Input(ABC):
    """One agent's part in a problem, which the tree can solve. A subclass is a frozen dataclass."""

    __slots__ = ()

    @property
    def quantities(self) -> int:
        """How many numbers an answer estimates."""
        return 1

    @property
    def limits(self) -> Limits | None:
        return None

    @abstractmethod
    def contribution(self, before: Contribution | None) -> Contribution:
        """What this agent adds to a sum, knowing the total of the sum before."""

    @abstractmethod
    def read(self, total: Contribution) -> Answer | None:
        """None asks for another sum."""

    @abstractmethod
    def mass(self) -> Mass:
        """What the paper's iteration starts from, and predictions of it too."""

    def identity(self) -> int:
        """What this agent's receipt is a hash of."""
        return int.from_bytes(blake2b(repr(self).encode(), digest_size=8).digest())

    def traced(self, held: Contribution, answer: Answer | None) -> Mass:
        """What a trace shows of the tree's sums: the estimate over a z of 1, once there is one."""
        estimates = answer.estimates if answer else ()
        return to_mass(list(map(Fraction, estimates)), Fraction(bool(estimates)))

    def with_share(self, share: Fraction) -> Self:
        """With this share of a leader's demand, in a problem that has a leader."""
        return self

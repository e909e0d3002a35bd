"""What the protocol needs to know of a problem."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from fractions import Fraction
from hashlib import blake2b
from typing import Any, Generic, Self, TypeAlias, TypeVar

from agent.protocol.exact.contribution import Contribution, Summand
from agent.protocol.exact.mass import Mass, to_mass
from agent.protocol.problems.answer import Answer

# The least and the greatest output of an agent.
Limits: TypeAlias = tuple[float, float]
# Of a leader's demand: one number, or one for each step.
Share: TypeAlias = Fraction | tuple[Fraction, ...]

_Own = TypeVar("_Own", bound="Input")
_Summand = TypeVar("_Summand", bound=Summand)


class Task(Generic[_Summand]):
    """Work that would make an agent seem dead. A driver runs it, in any thread, and then wakes
    the node."""

    def __init__(self, work: Callable[[], _Summand]) -> None:
        self.is_taken = self.is_done = False
        self._work = work

    def run(self) -> None:
        self.result = self._work()
        self.is_done = True


class Search(ABC, Generic[_Own, _Summand]):
    """One agent's way from its input to an answer, through tree sums. It outlasts views."""

    # What has to be done before the next contribution.
    task: Task[_Summand] | None = None

    @property
    def is_midway(self) -> bool:
        """Whether an answer takes so many sums that the next must not wait for a period."""
        return False

    @abstractmethod
    def start_over(self) -> None:
        """The sums so far are void."""

    @abstractmethod
    def contribution(self, own: _Own) -> _Summand:
        """What this agent adds to the next sum. `own` stays the same until there is an answer."""

    @abstractmethod
    def read(self, data: bytes) -> _Summand:
        """Raises `ValueError`."""

    def total_of(self, subtotal: _Summand) -> _Summand:
        """What the root hands down."""
        return subtotal

    @abstractmethod
    def use(self, own: _Own, total: _Summand) -> Answer | None:
        """None asks for another sum. Raises `ValueError` or `ArithmeticError`."""

    @abstractmethod
    def adopt(self, own: _Own, total: _Summand) -> Answer | None:
        """The answer in a total with which others have finished. It raises as `use` does."""

    def traced(self, own: _Own, held: _Summand | None, answer: Answer | None) -> Mass:
        """What a trace shows of the tree's sums: the estimate over a z of 1, once there is one."""
        estimates = answer.estimates if answer else ()
        return to_mass(list(map(Fraction, estimates)), Fraction(bool(estimates)))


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
    def search(self, tolerance: float) -> Search[Any, Any]:
        """It serves this input and all that take its place."""

    @abstractmethod
    def mass(self) -> Mass:
        """What the paper's iteration starts from, and predictions of it too."""

    def identity(self) -> int:
        """What this agent's receipt is a hash of."""
        return int.from_bytes(blake2b(repr(self).encode(), digest_size=8).digest())

    def with_share(self, share: Any) -> Self:
        """With this `Share` of a leader's demand, in a problem that has a leader."""
        return self


class Summed(Input):
    """The usual kind of input: an exact total alone decides the answer, or what to sum next."""

    __slots__ = ()

    @abstractmethod
    def contribution(self, before: Contribution | None) -> Contribution:
        """What this agent adds to a sum, knowing the total of the sum before."""

    @abstractmethod
    def read(self, total: Contribution) -> Answer | None:
        """None asks for another sum."""

    def search(self, tolerance: float) -> Search[Any, Any]:
        return ExactSearch()


class ExactSearch(Search[Summed, Contribution]):
    def __init__(self) -> None:
        self._before: Contribution | None = None

    def start_over(self) -> None:
        self._before = None

    def contribution(self, own: Summed) -> Contribution:
        return own.contribution(self._before)

    def read(self, data: bytes) -> Contribution:
        return Contribution.from_bytes(data)

    def use(self, own: Summed, total: Contribution) -> Answer | None:
        answer = own.read(total)
        self._before = total
        return answer

    def adopt(self, own: Summed, total: Contribution) -> Answer | None:
        return own.read(total)

"""What a problem tells the rest of the program, so that nothing else asks which one it has."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypeAlias

from agent import values
from agent.errors import refuse_unknown
from agent.protocol.exact.bounds import Bounds
from agent.protocol.problems import Answer, Input
from agent.protocol.problems.schedule.assets import Horizon
from agent.values import AgentId

# Once loaded, `random` seeds itself in every forked agent, which costs each some memory.
if TYPE_CHECKING:
    from random import Random

# One agent's keys in the config, checked, and with the defaults filled in.
Keys: TypeAlias = Mapping[str, Any]

NO_WEIGHT = "no agent has any weight or capacity, so there is no ratio: give one some"
NUMBER_SCHEMA = {"type": "number", "minimum": -values.LARGEST, "maximum": values.LARGEST}


class Key(NamedTuple):
    """A key that an agent may have in a config. One whose default is None may be null."""

    # Gives the value to keep, or raises `InputError`.
    check: Callable[[object], Any]
    default: Any
    schema: Mapping[str, Any]
    description: str
    # Turns what was kept back into JSON, if it is not that already.
    as_data: Callable[[Any], Any] | None = None


class Finding(NamedTuple):
    """What the sums have come to."""

    status: str
    bounds: Bounds
    estimates: list[float]
    # Only from the tree.
    answer: Answer | None
    # The agent's input as it was counted, and as it is now.
    counted: Any
    current: Any


class Problem(ABC):
    """Where a method takes `own`, that is an `Input` of this problem."""

    name: ClassVar[str]
    # What a valid config is called, and what the estimate is of.
    title: ClassVar[str]
    subject: ClassVar[str]
    keys: ClassVar[Mapping[str, Key]]
    # The paper's iteration can solve it. Any other problem always uses the tree.
    is_ratio: ClassVar[bool] = False
    # Agents have demands, and a config may have a leader.
    has_demand: ClassVar[bool] = False
    # A problem that plans over time needs a horizon, and has this one in `launcher init`.
    example_horizon: ClassVar[Horizon | None] = None
    tolerance: ClassVar[float] = 1e-9
    # What has to be installed with the package, for an agent to run.
    extra: ClassVar[str] = ""

    # What a live input may set to a number, and what to more than that. A bare number sets the
    # first of them. Without any, the inputs are the network's named values.
    number_keys: ClassVar[tuple[str, ...]] = ()
    nested_keys: ClassVar[tuple[str, ...]] = ()
    # False where inputs are set against amounts in the config, so that 63% cannot count as 63.
    takes_percent: ClassVar[bool] = True
    relays_when_stale: ClassVar[bool] = False

    # The problem's own fields, which every result's JSON has.
    fields: ClassVar[tuple[str, ...]] = ()
    # Of an agent's row in the table: any of these three, "min", "max" and the `fields`.
    columns: ClassVar[tuple[str, ...]] = ("estimate", "lower", "upper")
    # Of the figure of a run, from the top. `launcher.figures.plots.PANELS` draws them.
    panels: ClassVar[tuple[str, ...]] = ("trace",)
    # On the page: the tiles after the estimate's, and the hint in the box for a new input.
    tiles: ClassVar[tuple[str, ...]] = ("width",)
    input_hint: ClassVar[str] = "a new value"
    # What `launcher analyze` says about its figures, where the usual note would not do.
    analysis_note: ClassVar[str] = ""

    def over(self, horizon: Horizon, agents: Mapping[AgentId, Keys]) -> "Problem":
        """The problem with this horizon. Raises `InputError` if an agent's keys do not fit it."""
        raise NotImplementedError

    def check_installed(self) -> None:
        """Raise `InputError` if the extra is missing."""

    def check_agent(self, keys: Keys) -> None:
        """Raise `InputError` if an agent's keys do not fit each other."""

    def check_network(self, agents: Mapping[AgentId, Keys]) -> None:
        """For a whole network's config. A host's copy may leave out the others' inputs."""

    def check_start(self, id: AgentId, own: Any) -> None:
        """Raise `InputError` if the agent cannot start from this input."""

    def names_of(self, keys: Keys) -> tuple[str, ...] | None:
        """The sorted names of the agent's values. None if it does not tell."""
        return ()

    def lacks_input(self, keys: Keys) -> bool:
        return False

    def is_relay(self, keys: Keys) -> bool:
        """It has no input that could grow old."""
        return False

    def kind_of(self, keys: Keys) -> str:
        """What a drawing of the network calls the agent."""
        return "relay" if self.is_relay(keys) else "agent"

    @abstractmethod
    def example(self, index: int, draw: "Random") -> dict[str, Any]:
        """An agent's keys for `launcher init`."""

    @abstractmethod
    def first_input(self, keys: Keys, names: tuple[str, ...]) -> Input:
        """The config's input, with zeros where it has none."""

    def updated(self, own: Any, names: tuple[str, ...], change: object) -> Any:
        """`own` after a user's new input. What the change leaves out stays as it is."""
        fields = self.by_key(values.reading(change))
        refuse_unknown(fields, self.number_keys)
        return replace(own, **fields)

    def by_key(self, change: object) -> Any:
        """A bare number under the key that it sets."""
        if self.number_keys and not isinstance(change, Mapping):
            return {self.number_keys[0]: change}
        return change

    def merged(self, earlier: dict[str, Any], change: dict[str, Any]) -> dict[str, Any]:
        """One live input that has the effect of both."""
        return earlier | change

    def when_stale(self, own: Any) -> Any:
        """What counts in place of an input that is too old."""
        return own

    def own_fields(self, finding: Finding, memory: dict[str, Any]) -> dict[str, Any]:
        """The problem's part of a result. `memory` lasts from one result to the next."""
        return {}

    def failure(self, finding: Finding) -> str:
        """Why a search that ended has no result."""
        return NO_WEIGHT

"""What happens in a network, as its sources tell it. An `agent` is the protocol's number for one.

Launched agents send some of these themselves, so this module loads nothing else.
"""

from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

if TYPE_CHECKING:
    from agent.protocol.exact.mass import Mass
    from agent.protocol.problems import Limits
    from agent.results.result import Result


class Heard(NamedTuple):
    """A sign of life."""

    agent: int
    # Its round, and the width of its latest interval.
    progress: tuple[int, float] | None = None


class Reported(NamedTuple):
    agent: int
    result: "Result"


class Limited(NamedTuple):
    """The agent's least and greatest output, which need not be those of the config."""

    agent: int
    limits: "Limits | None"


class Traced(NamedTuple):
    """The agent's mass at the start of some rounds."""

    agent: int
    rows: "list[tuple[int, Mass]]"


class Incident(NamedTuple):
    """An action, an agent that "died" by itself, or a scenario's action that was "skipped"."""

    agent: int
    kind: str
    # As a log shows it.
    value: Any
    # Seconds after all agents were up, as in a scenario.
    elapsed: float


class Down(NamedTuple):
    """The agent no longer runs, though its work is not done."""

    agent: int
    reason: str
    # A scenario will start it again.
    returns: bool


class Restarted(NamedTuple):
    agent: int


class Began(NamedTuple):
    """All agents are up, or the socket for their reports is open."""


class Broken(NamedTuple):
    """The processes cannot go on, whatever the config tolerates."""

    agent: int
    reason: str


Event: TypeAlias = (
    Heard | Reported | Limited | Traced | Incident | Down | Restarted | Began | Broken
)

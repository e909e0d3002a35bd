"""One agent's share of a config: all that it needs to run, and nothing of the others' inputs."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from agent.errors import named
from agent.network.address import Address
from agent.problems.base import Problem
from agent.protocol.problems import Input
from agent.protocol.role import Role
from agent.values import AgentId, Value


@dataclass(frozen=True, slots=True)
class Plan:
    role: Role
    problem: Problem
    input: Input
    # Every agent's id, by its number in the protocol.
    ids: Sequence[AgentId]
    # The names of the values, sorted. Empty for a single number.
    names: tuple[str, ...]
    # What all agents must agree on, without and with the names.
    digest: bytes
    fingerprint: bytes
    timeout: float
    # Every agent's place in the config's file.
    positions: Sequence[int] = field(compare=False)

    @property
    def id(self) -> AgentId:
        return self.ids[self.role.index]

    def updated(self, own: Input, change: object) -> Input:
        """`own` after a user's new input. Raises `InputError`."""
        new: Input = self.problem.updated(own, self.names, change)
        return new

    def in_config_order(self, indices: Iterable[int]) -> tuple[AgentId, ...]:
        return tuple(self.ids[index] for index in sorted(indices, key=self.positions.__getitem__))

    def agents(self, indices: Iterable[int]) -> str:
        return named("agent", [self.ids[index] for index in indices])

    def shaped(self, numbers: Sequence[float]) -> Value:
        """One number for each quantity, in the shape of `value`."""
        return dict(zip(self.names, numbers, strict=True)) if self.names else numbers[0]


@dataclass(frozen=True, slots=True)
class Wiring:
    """Where an agent listens and sends."""

    listen: Address | None
    peers: Mapping[int, Address]
    multicast: Address | None = None
    collector: Address | None = None
    key: bytes | None = field(default=None, repr=False)
    # How long a final result is offered to the collector, if the config says so.
    collector_timeout: float | None = None

"""One agent's share of a config: all that it needs to run, and nothing of the others' inputs."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from agent import values
from agent.config import costs
from agent.errors import InputError, listing, named, refuse_unknown
from agent.network.address import Address
from agent.protocol.problems import Generator, Input, Plant, Reading
from agent.protocol.role import Role
from agent.values import AgentId, Value


@dataclass(frozen=True, slots=True)
class Plan:
    role: Role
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

    @property
    def problem(self) -> Literal["average", "dispatch", "least-cost"]:
        if isinstance(self.input, Reading):
            return "average"
        return "dispatch" if isinstance(self.input, Generator) else "least-cost"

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


def updated(current: Input, names: tuple[str, ...], change: object) -> Input:
    """`current` after a user's new input. What the change leaves out stays as it is."""
    if isinstance(current, Plant):
        return _updated_plant(current, change)
    value = values.reading(change)
    if isinstance(current, Generator):
        fields = value if isinstance(value, dict) else {"demand": value}
        refuse_unknown(fields, ("demand", "min", "max"))
        generator = replace(current, **fields)  # type: ignore[arg-type]
        values.check_limits(generator.min, generator.max)
        return generator
    if not isinstance(value, dict):
        if names:
            raise InputError(f"this network averages {listing(names)}: give them as a JSON object")
        return Reading((value,), current.weight)
    if not names:
        raise InputError("this network averages one number: give it without a name")
    refuse_unknown(value, dict.fromkeys(names))
    return Reading(tuple(map(value.get, names, current.values)), current.weight)


def _updated_plant(plant: Plant, change: object) -> Plant:
    fields = dict(change) if isinstance(change, Mapping) else {"demand": change}
    refuse_unknown(fields, ("demand", "min", "max", "cost", "units"))
    if not fields:
        raise InputError('names nothing: give a number, or fields as in {"demand": 40}')
    if "demand" in fields:
        plant = replace(plant, demand=costs.named_number("demand", fields.pop("demand")))
    if "units" in fields:
        plant = replace(plant, units=costs.units(fields.pop("units")), listed=True)
    if fields and plant.listed:
        raise InputError(f'this agent has "units": give {listing(fields)} within that list')
    if fields:
        plant = replace(plant, units=(costs.changed_unit(plant.units[0], fields),))
    if fault := costs.missing_cost(plant.units, plant.listed):
        raise InputError(f"{'' if plant.listed else 'it '}{fault}: give one")
    return plant

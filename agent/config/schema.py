"""The shape of a config file, as a pydantic model. `agent.config` checks how its parts fit."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationError,
    WithJsonSchema,
    model_validator,
)

from agent import values
from agent.config import costs
from agent.errors import InputError, refuse_unknown, shown
from agent.network.address import Address
from agent.protocol.problems.curves import Cost, Unit
from agent.values import LARGEST, LEAST_WEIGHT, MAX_AGENTS, AgentId, Value

_LONGEST_WAIT = 1e9


class Link(NamedTuple):
    sender: AgentId
    receiver: AgentId
    drop: float | None = None


def _link(data: object) -> Link:
    if isinstance(data, list | tuple) and len(data) == 2:
        return Link(values.agent_id(data[0]), values.agent_id(data[1]))
    if isinstance(data, Mapping):
        refuse_unknown(data, ["from", "to", "drop"])
        if "from" in data and "to" in data:
            try:
                drop = None if data.get("drop") is None else values.probability(data["drop"])
            except InputError as error:
                raise InputError(f"drop {error}") from None
            return Link(values.agent_id(data["from"]), values.agent_id(data["to"]), drop)
    raise InputError('write a link as [from, to] or {"from": 1, "to": 2, "drop": 0.3}')


def _between(least: float, most: float, zero: bool = False) -> Callable[[object], float]:
    def check(value: object) -> float:
        number = values.number(value)
        if not least <= number <= most and not (zero and number == 0):
            raise InputError(f"must be {'0 or ' * zero}from {least:g} to {most:g}, not {number}")
        return number

    return check


def _unicast(text: object) -> Address:
    address = Address.parse(text)
    if (ip := address.ip) and (ip.is_multicast or ip.is_unspecified):
        raise InputError(f"{address} is no single host: give the address that others send to")
    return address


def _group(text: object) -> Address:
    address = Address.parse(text)
    if not (address.ip and address.ip.is_multicast):
        raise InputError(f"{address} is no multicast group: use one such as 239.255.0.1:9000")
    return address


def _version(value: object) -> object:
    if value != 1 or isinstance(value, bool):
        raise InputError(f"this release reads version 1, not {shown(value)}: upgrade it")
    return value


_ID = {"type": ["integer", "string"]}
_NUMBER = {"type": "number", "minimum": -LARGEST, "maximum": LARGEST}
_DROP = {"type": "number", "minimum": 0, "exclusiveMaximum": 1}
_NAMED = {"type": "object", "additionalProperties": _NUMBER, "minProperties": 1}
_PAIR = {"type": "array", "items": _ID, "minItems": 2, "maxItems": 2}
_LINK = {
    "type": "object",
    "properties": {"from": _ID, "to": _ID, "drop": _DROP},
    "required": ["from", "to"],
    "additionalProperties": False,
}
_POINTS = {"type": "array", "items": _PAIR | {"items": _NUMBER}, "minItems": 2}
_COST = {
    "type": "object",
    "properties": {"c2": _NUMBER, "c1": _NUMBER, "c0": _NUMBER, "points": _POINTS},
    "additionalProperties": False,
}
_UNIT = {
    "type": "object",
    "properties": {"min": _NUMBER, "max": _NUMBER, "cost": _COST},
    "additionalProperties": False,
}

_POSITIVE = WithJsonSchema({"type": "number", "minimum": 0})
_TEXT = WithJsonSchema({"type": "string"})

Id = Annotated[AgentId, PlainValidator(values.agent_id), WithJsonSchema(_ID)]
Number = Annotated[float, PlainValidator(values.number), WithJsonSchema(_NUMBER)]
Drop = Annotated[float, PlainValidator(values.probability), WithJsonSchema(_DROP)]
Weight = Annotated[float, PlainValidator(_between(LEAST_WEIGHT, LARGEST, zero=True)), _POSITIVE]
Tolerance = Annotated[float, PlainValidator(_between(1e-15, LARGEST)), _POSITIVE]
Seconds = Annotated[float, PlainValidator(_between(0.001, _LONGEST_WAIT)), _POSITIVE]
Unicast = Annotated[Address, PlainValidator(_unicast), _TEXT]
Group = Annotated[Address, PlainValidator(_group), _TEXT]
AnyValue = Annotated[
    Value, PlainValidator(values.reading), WithJsonSchema({"anyOf": [_NUMBER, _NAMED]})
]
_AS_DATA = PlainSerializer(costs.as_data)
AnyCost = Annotated[Cost, PlainValidator(costs.cost), _AS_DATA, WithJsonSchema(_COST)]
Units = Annotated[
    tuple[Unit, ...],
    PlainValidator(costs.units),
    _AS_DATA,
    WithJsonSchema({"type": "array", "items": _UNIT}),
]
AnyLink = Annotated[Link, PlainValidator(_link), WithJsonSchema({"anyOf": [_PAIR, _LINK]})]


class _Model(BaseModel):
    model_config = ConfigDict(strict=True, frozen=True, extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: object) -> object:
        if not isinstance(data, dict):
            raise InputError(f"must be an object in braces, not {shown(data)}")
        refuse_unknown(data, [f.alias or name for name, f in cls.model_fields.items()])
        return data


class AgentSpec(_Model):
    """One agent: who it is, where it listens, and its input."""

    id: Id = Field(description='An integer or a name. 3 and "3" are the same agent.')
    address: Unicast | None = Field(None, description="host:port or [v6]:port.")
    value: AnyValue | None = Field(None, description="A number, or an object of named numbers.")
    weight: Weight = Field(1, description="Weight in the average. 0 makes a relay.")
    min: Number = Field(0, description="Dispatch: the least output.")
    max: Number = Field(0, description="Dispatch: the greatest output.")
    demand: Number = Field(0, description="Dispatch: the local demand.")
    cost: AnyCost | None = Field(None, description="Least cost: c2, c1 and c0, or points.")
    units: Units | None = Field(None, description="Least cost: several generators.")

    @property
    def own_units(self) -> tuple[Unit, ...]:
        return (Unit(self.min, self.max, self.cost),) if self.units is None else self.units

    @model_validator(mode="after")
    def _ordered_limits(self) -> Self:
        values.check_limits(self.min, self.max)
        if self.units is not None and (self.min or self.max or self.cost):
            raise InputError('has "units", so "min", "max" and "cost" belong in those: move them')
        return self


class LeaderSpec(_Model):
    """A demand from outside, split evenly among the agents that it is told to."""

    demand: Number
    contacts: list[Id] = Field(min_length=1, fail_fast=True)


class Spec(_Model):
    """A ratio-consensus network."""

    json_schema: str | None = Field(None, alias="$schema", description="For editors only.")
    version: Annotated[Literal[1], BeforeValidator(_version)] = Field(1, description="Format.")
    agents: list[AgentSpec] = Field(min_length=1, max_length=MAX_AGENTS, fail_fast=True)
    links: list[AnyLink] = Field([], description="One-way links.", fail_fast=True)
    two_way: bool = Field(False, description="Every link also runs backwards.")
    problem: Literal["average", "dispatch", "least-cost"] = "average"
    leader: LeaderSpec | None = None
    drop: Drop = Field(0, description="Injected loss on links without their own.")
    self_drop: bool = Field(False, description="Self-links lose packets too.")
    drop_at: Literal["receiver", "sender", "network"] = Field(
        "receiver", description="Where loss is injected. With network, drop describes real loss."
    )
    seed: int = Field(0, ge=-(2**64), le=2**64, description="Fixes every injected drop.")
    algorithm: Literal["robust", "tree", "plain"] = "robust"
    tolerance: Tolerance = Field(1e-9, description="The widest interval accepted as a result.")
    timing: Literal["fixed", "adaptive"] | None = Field(
        None, description="Whether waits are set by round_timeout, or measured."
    )
    round_timeout: Seconds | None = Field(None, description="Seconds to wait for a packet.")
    timeout: Seconds = Field(120, description="Seconds without a result before giving up.")
    absent_after: Seconds | None = Field(None, description="Seconds until a silent link is down.")
    quorum: int | None = Field(None, description="The fewest members that may give a result.")
    multicast: Group | None = Field(None, description="group:port, for one datagram a round.")
    collector: Unicast | None = Field(None, description="host:port of `launcher gather`.")
    key_file: str | None = Field(None, description="The shared key, relative to this file.")
    run_id: Id | None = Field(None, description="A name that sets this run apart from others.")


def parse_spec(data: object) -> Spec:
    """Raises `InputError` with the place and the cure of the first fault."""
    agents = data.get("agents") if isinstance(data, dict) else None
    if isinstance(agents, list) and len(agents) > MAX_AGENTS:
        raise InputError(f"has {len(agents):,} agents, and the limit is 4,096: use a part of it")
    try:
        return Spec.model_validate(data)
    except ValidationError as error:
        fault = error.errors()[0]
    place = "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in fault["loc"])[1:]
    if fault["type"] == "value_error":
        message = str(fault["ctx"]["error"])
    elif fault["type"] == "missing":
        message = "is missing: add it"
    elif fault["type"] == "too_short":
        message = "is empty: list at least one agent"
    else:
        message = f"{fault['msg'].replace('Input should', 'must')}, not {shown(fault['input'])}"
    raise InputError(f"{place}: {message}{_owner(agents, fault['loc'])}" if place else message)


def _owner(agents: Any, place: tuple[int | str, ...]) -> str:
    """People know a generator by its name, and not by its place in the list."""
    if len(place) < 3 or place[2] not in ("cost", "units") or "id" not in agents[place[1]]:
        return ""
    return f" (agent {shown(agents[place[1]]['id'])})"


def json_schema() -> dict[str, Any]:
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **Spec.model_json_schema()}

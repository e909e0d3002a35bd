"""The kinds of value in a config, each with its check and its JSON Schema."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import (
    BeforeValidator,
    FailFast,
    PlainValidator,
    TypeAdapter,
    WithJsonSchema,
)

from agent import values
from agent.errors import InputError, refuse_unknown, shown
from agent.network.address import Address
from agent.problems import PROBLEMS
from agent.problems.schedule.assets import series
from agent.problems.schedule.keys import SERIES_SCHEMA
from agent.protocol.loss import LONGEST_BURST, LONGEST_DELAY, Delay
from agent.protocol.problems.schedule.assets import Series
from agent.values import LARGEST, AgentId

_LONGEST_WAIT = 1e9


class Link(NamedTuple):
    sender: AgentId
    receiver: AgentId
    drop: float | None = None
    burst: float | None = None
    delay: Delay | None = None


def _delay(data: object) -> Delay:
    ends = list(data) if isinstance(data, list | tuple) else [data, data]
    if len(ends) != 2:
        raise InputError("must be a number of rounds, or [least, most]")
    least, most = map(values.between(0, LONGEST_DELAY), ends)
    if least % 1 or most % 1:
        raise InputError("counts whole rounds, and not seconds: give a number such as 2")
    if most < least:
        raise InputError(f"is [least, most], and {most:g} is below {least:g}: swap them")
    return int(least), int(most)


_burst = values.between(1, LONGEST_BURST)
_LINK_KEYS: dict[str, Callable[[object], Any]] = {
    "drop": values.probability,
    "burst": _burst,
    "delay": _delay,
}


def _link(data: object) -> Link:
    if isinstance(data, list | tuple) and len(data) == 2:
        return Link(values.agent_id(data[0]), values.agent_id(data[1]))
    if isinstance(data, Mapping):
        refuse_unknown(data, ["from", "to", *_LINK_KEYS])
        if "from" in data and "to" in data:
            own = [_of_link(key, data.get(key)) for key in _LINK_KEYS]
            return Link(values.agent_id(data["from"]), values.agent_id(data["to"]), *own)
    raise InputError('write a link as [from, to] or {"from": 1, "to": 2, "drop": 0.3}')


def _of_link(key: str, value: object) -> Any:
    try:
        return None if value is None else _LINK_KEYS[key](value)
    except InputError as error:
        raise InputError(f"{key} {error}") from None


def _unicast(text: object) -> Address:
    return Address.parse_unicast(text)


def _group(text: object) -> Address:
    address = Address.parse(text)
    if not (address.ip and address.ip.is_multicast):
        raise InputError(f"{address} is no multicast group: use one such as 239.255.0.1:9000")
    return address


def _problem(name: object) -> str:
    if not isinstance(name, str) or name not in PROBLEMS:
        *others, last = map(repr, PROBLEMS)
        raise InputError(f"must be {', '.join(others)} or {last}, not {shown(name)}")
    return name


def _version(value: object) -> object:
    if value != 1 or isinstance(value, bool):
        raise InputError(f"this release reads version 1, not {shown(value)}: upgrade it")
    return value


_ID = {"type": ["integer", "string"]}
_DROP = {"type": "number", "minimum": 0, "exclusiveMaximum": 1}
_BURST = {"type": "number", "minimum": 1, "maximum": LONGEST_BURST}
_ROUNDS = {"type": "integer", "minimum": 0, "maximum": LONGEST_DELAY}
_DELAY = {"anyOf": [_ROUNDS, {"type": "array", "items": _ROUNDS, "minItems": 2, "maxItems": 2}]}
_PAIR = {"type": "array", "items": _ID, "minItems": 2, "maxItems": 2}
_LINK = {
    "type": "object",
    "properties": {"from": _ID, "to": _ID, "drop": _DROP, "burst": _BURST, "delay": _DELAY},
    "required": ["from", "to"],
    "additionalProperties": False,
}

_POSITIVE = WithJsonSchema({"type": "number", "minimum": 0})
_TEXT = WithJsonSchema({"type": "string"})

Id = Annotated[AgentId, PlainValidator(values.agent_id), WithJsonSchema(_ID)]
Numbers = Annotated[Series, PlainValidator(series), WithJsonSchema(SERIES_SCHEMA)]
Hours = Annotated[float, PlainValidator(values.between(1e-6, 1e6)), _POSITIVE]
Drop = Annotated[float, PlainValidator(values.probability), WithJsonSchema(_DROP)]
Burst = Annotated[float, PlainValidator(_burst), WithJsonSchema(_BURST)]
Rounds = Annotated[Delay, PlainValidator(_delay), WithJsonSchema(_DELAY)]
Tolerance = Annotated[float, PlainValidator(values.between(1e-15, LARGEST)), _POSITIVE]
Seconds = Annotated[float, PlainValidator(values.between(0.001, _LONGEST_WAIT)), _POSITIVE]
Version = Annotated[Literal[1], BeforeValidator(_version)]
ProblemName = Annotated[str, PlainValidator(_problem), _TEXT]
Unicast = Annotated[Address, PlainValidator(_unicast), _TEXT]
Group = Annotated[Address, PlainValidator(_group), _TEXT]
_LINK_LIST = TypeAdapter(Annotated[list[Annotated[Link, PlainValidator(_link)]], FailFast()])
_ANY_LINKS = {"anyOf": [{"type": "array", "items": {"anyOf": [_PAIR, _LINK]}}, {"const": "all"}]}


def _links(data: object) -> list[Link] | Literal["all"]:
    if data == "all":
        return "all"
    if not isinstance(data, list):
        raise InputError(f'must be a list of links, or "all", not {shown(data)}')
    return _LINK_LIST.validate_python(data)


Links = Annotated[list[Link] | Literal["all"], PlainValidator(_links), WithJsonSchema(_ANY_LINKS)]

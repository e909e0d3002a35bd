"""What agents tell `launcher gather`: how reports are written, and how they are read.

A brief report (rr1) is one datagram, which every release reads. A full report (rr2) holds all of
a result, in as many slices as that takes, and serves the networks that release 0.1.0 cannot run
or gather. A confirmation (ra1) answers either. A reader takes nothing on trust, and raises
`ValueError` or `IndexError` for what no agent of the network would send.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from typing import Annotated, Any, NamedTuple, TypeAlias, TypeVar

import msgpack
from pydantic import BaseModel, ConfigDict, Field, FiniteFloat, TypeAdapter

from agent.config.network import Config
from agent.config.plan import Plan
from agent.network.seal import Envelope
from agent.protocol.problems import Limits
from agent.results.result import ByStep, Result, Status
from agent.values import Value, by_name

_SLICE_BYTES = 1024
_MOST_SLICES = 1024
# With these, a brief report fits a datagram.
_LONGEST_REASON = 400
_MOST_SILENT = 16
_COUNTS = ("rounds", "sent", "received", "dropped", "missed", "rejected")
_AS_THEY_ARE = ("setpoints", "cost", "shortfall", "age", "time", "stale")
# These are sent only where they are set.
_OF_A_DISPATCH = ("demand", "min", "max")
_BY_STEP = ("prices", "schedule", "levels")
_BY_UNIT = ("schedules", "unit_levels")
_WHERE_SET = (*_OF_A_DISPATCH, *_BY_STEP, *_BY_UNIT)

_Count: TypeAlias = Annotated[int, Field(ge=0)]
_Numbers: TypeAlias = Annotated[tuple[FiniteFloat, ...], Field(min_length=1)] | None
_Shape = TypeVar("_Shape")


class Brief(NamedTuple):
    agent: _Count
    incarnation: _Count
    round: _Count
    width: float
    # From `result_fields`, once there is a result.
    fields: tuple[Any, ...] | None


class Slice(NamedTuple):
    """A following agent without a result yet sends one with a `total` of 0."""

    agent: _Count
    incarnation: _Count
    following: bool
    report: _Count
    position: _Count
    total: Annotated[int, Field(ge=0, le=_MOST_SLICES)]
    data: Annotated[bytes, Field(max_length=_SLICE_BYTES)]


class _Fields(NamedTuple):
    """What both kinds of report hold of a result."""

    status: Status
    pid: int
    names: tuple[str, ...]
    estimate: _Numbers
    lower: _Numbers
    upper: _Numbers
    setpoint: FiniteFloat | None
    counts: tuple[_Count, ...]
    reason: str | None
    silent: tuple[_Count, ...]


class _More(BaseModel):
    """What only a full report holds. A later release may add names."""

    model_config = ConfigDict(strict=True, allow_inf_nan=False, defer_build=True)

    absent: tuple[_Count, ...] | None
    links: tuple[tuple[_Count, _Count, _Count], ...]
    limits: Limits | None
    setpoints: tuple[float, ...] | None
    cost: float | None
    shortfall: float | ByStep | None
    age: Annotated[float, Field(ge=0)] | None
    time: float | None
    stale: bool | None
    details: dict[str, float] = {}
    demand: float | ByStep | None = None
    min: float | ByStep | None = None
    max: float | ByStep | None = None
    prices: ByStep | None = None
    schedule: ByStep | None = None
    levels: ByStep | None = None
    schedules: tuple[ByStep, ...] | None = None
    unit_levels: tuple[ByStep | None, ...] | None = None
    warnings: tuple[str, ...] = ()


def report_envelope(digest: bytes, key: bytes | None) -> Envelope:
    return Envelope("rr1", len(Brief._fields), digest, key)


def slice_envelope(digest: bytes, key: bytes | None) -> Envelope:
    return Envelope("rr2", len(Slice._fields), digest, key)


def confirmation_envelope(digest: bytes, key: bytes | None) -> Envelope:
    """The one field is the incarnation whose result has arrived."""
    return Envelope("ra1", 1, digest, key)


def needs_full_report(plan: Plan, result: Result) -> bool:
    return (
        plan.role.absent_after is not None or plan.role.algorithm == "tree" or bool(result.details)
    )


def result_fields(plan: Plan, result: Result) -> _Fields:
    """The result in a brief report."""
    return _Fields(
        result.status,
        result.pid or 0,
        plan.names,
        tuple(by_name(result.estimate).values()) or None,
        tuple(by_name(result.lower).values()) or None,
        tuple(by_name(result.upper).values()) or None,
        result.setpoint,
        tuple(getattr(result, name) for name in _COUNTS),
        result.reason and result.reason.encode()[:_LONGEST_REASON].decode(errors="ignore"),
        tuple(plan.ids.index(id) for id in result.silent[:_MOST_SILENT]),
    )


def slices(
    plan: Plan, numbers: Mapping[str, int], result: Result, limits: Limits | None
) -> list[bytes]:
    """A full report: the fields of a brief one, then the others by name.

    `numbers` gives each agent's number by its id as text.
    """
    silent = tuple(numbers[str(id)] for id in result.silent)
    fields = result_fields(plan, result)._replace(reason=result.reason, silent=silent)
    more = {
        "absent": result.absent and [numbers[str(id)] for id in result.absent],
        "links": [(numbers[id], n["received"], n["lost"]) for id, n in result.links.items()],
        "limits": limits,
    } | {name: getattr(result, name) for name in _AS_THEY_ARE}
    if result.details:
        more["details"] = result.details
    for name in (*_WHERE_SET, "warnings"):
        if getattr(result, name) is not None:
            more[name] = getattr(result, name)
    data: bytes = msgpack.packb((fields, more))
    if len(data) > _MOST_SLICES * _SLICE_BYTES:  # hundreds of units, over hundreds of steps
        data = msgpack.packb((fields, {key: more[key] for key in more if key not in _BY_UNIT}))
    return [data[start : start + _SLICE_BYTES] for start in range(0, len(data), _SLICE_BYTES)]


def is_slice(datagram: bytes) -> bool:
    """The tag follows the first bytes of the array and of its own text."""
    return datagram[2:5] == b"rr2"


def read_brief(config: Config, unwrapped: object) -> tuple[Brief, Result | None]:
    brief = _checked(Brief, unwrapped)
    if brief.agent >= len(config.ids):
        raise IndexError
    if brief.fields is None:
        return brief, None
    result = _read_fields(config, brief.agent, brief.fields, following=False)
    if result.reason is None and config.spec.absent_after is not None:
        raise ValueError  # it would not say whom it counts
    return brief, result


def read_slice(config: Config, unwrapped: object) -> Slice:
    part = _checked(Slice, unwrapped)
    if part.agent >= len(config.ids) or part.position >= max(part.total, 1):
        raise IndexError
    return part


def read_full(config: Config, last: Slice, data: bytes) -> tuple[Result, Limits | None]:
    """`data` is that of all the slices, of which `last` is one."""
    fields, others = msgpack.unpackb(data, use_list=False)
    result = _read_fields(config, last.agent, fields, last.following)
    more = _More.model_validate(others)
    absent = set(more.absent or ())
    if (last.agent in absent and not result.reason) or max(absent, default=0) >= len(config.ids):
        raise IndexError
    if any(sender not in config.in_links[last.agent] for sender, _, _ in more.links):
        raise IndexError
    _check_steps(config, more)
    # Hosts may list the agents in different orders.
    in_order = tuple(config.ids[i] for i in sorted(absent, key=config.positions.__getitem__))
    result = replace(
        result,
        absent=None if more.absent is None else in_order,
        links={str(config.ids[i]): {"received": r, "lost": n} for i, r, n in more.links},
        details={name: x for name, x in more.details.items() if name in config.problem.fields},
        warnings=tuple(map(_printable, more.warnings)) or None,
        **{name: getattr(more, name) for name in (*_AS_THEY_ARE, *_WHERE_SET)},
    )
    return result, more.limits


def _check_steps(config: Config, more: _More) -> None:
    """A schedule has a list wherever another problem has a number."""
    steps = config.spec.horizon and config.spec.horizon.steps
    given = [getattr(more, name) for name in ("shortfall", *_OF_A_DISPATCH, *_BY_STEP)]
    for numbers in (*given, *(more.schedules or ()), *(more.unit_levels or ())):
        if numbers is not None and (len(numbers) if isinstance(numbers, tuple) else None) != steps:
            raise ValueError


def _read_fields(config: Config, index: int, data: object, following: bool) -> Result:
    fields = _checked(_Fields, data)

    def shaped(numbers: tuple[float, ...] | None) -> Value | None:
        if numbers and fields.names:
            return dict(zip(map(_printable, fields.names), numbers, strict=True))
        return numbers[0] if numbers else None

    if fields.status == ("finished" if following else "tracking"):
        raise ValueError
    if (fields.lower is None) != (fields.upper is None):
        raise ValueError
    if fields.estimate and not fields.lower and fields.status != "finished":
        raise ValueError
    counts: dict[str, Any] = dict(zip(_COUNTS, fields.counts, strict=True))
    return Result(
        id=config.ids[index],
        pid=fields.pid,
        status=fields.status,
        estimate=shaped(fields.estimate),
        lower=shaped(fields.lower),
        upper=shaped(fields.upper),
        setpoint=fields.setpoint,
        reason=fields.reason and _printable(fields.reason),
        silent=tuple(config.ids[agent] for agent in fields.silent),
        problem=config.spec.problem,
        **counts,
    )


def _checked(shape: Callable[..., _Shape], data: object) -> _Shape:
    """One of the named tuples above, from a plain tuple whose items have its types."""
    return shape(*_adapter(shape).validate_python(data, strict=True))


@cache
def _adapter(shape: Any) -> TypeAdapter[tuple[Any, ...]]:
    """It is built on first use, since agents only write reports."""
    types = tuple(shape.__annotations__.values())
    return TypeAdapter(tuple[types])  # type: ignore[valid-type]


def _printable(text: str) -> str:
    """Text from the network must not steer the terminal."""
    return "".join(c if c >= " " and not "\x7f" <= c <= "\x9f" else "?" for c in text)

"""Reading the reports of agents that run elsewhere. Nothing in a datagram is taken on trust."""

from dataclasses import dataclass, field, replace
from time import monotonic
from typing import Annotated, Literal, NamedTuple, TypeAlias

import msgpack
from pydantic import BaseModel, ConfigDict, Field, FiniteFloat, TypeAdapter

from agent.config.fingerprints import network_digest
from agent.config.keys import load_key
from agent.config.network import Config
from agent.network.address import Address
from agent.network.sockets import SocketAddress
from agent.protocol.packet import Refused
from agent.runtime import report_format
from agent.runtime.diagnosis import Refusals
from agent.runtime.report_format import COUNTS, MOST_SLICES, SLICE_BYTES, Limits
from agent.runtime.results import Result
from agent.runtime.wiring import bind_address, warn_if_exposed
from agent.values import Value

_LATE_SECONDS = 2.0

_Count: TypeAlias = Annotated[int, Field(ge=0)]
_Numbers: TypeAlias = Annotated[tuple[FiniteFloat, ...], Field(min_length=1)] | None
_Fields: TypeAlias = tuple[
    Literal["certified", "infeasible", "finished", "tracking", "timeout", "failed"],
    int,
    tuple[str, ...],
    _Numbers,
    _Numbers,
    _Numbers,
    FiniteFloat | None,
    tuple[_Count, ...],
    str | None,
    tuple[_Count, ...],
]


class _More(BaseModel):
    """What only a full report holds. A later release may add names."""

    model_config = ConfigDict(strict=True, allow_inf_nan=False)

    absent: tuple[_Count, ...] | None
    links: tuple[tuple[_Count, _Count, _Count], ...]
    limits: tuple[float, float] | None
    setpoints: tuple[float, ...] | None
    cost: float | None
    shortfall: float | None
    age: Annotated[float, Field(ge=0)] | None
    time: float | None
    stale: bool | None


_BRIEF: TypeAdapter[tuple[int, int, int, float, _Fields | None]] = TypeAdapter(
    tuple[_Count, _Count, _Count, float, _Fields | None]
)
_SLICE: TypeAdapter[tuple[int, int, bool, int, int, int, bytes]] = TypeAdapter(
    tuple[_Count, _Count, bool, _Count, _Count, _Count, bytes]
)
_FULL: TypeAdapter[tuple[_Fields, _More]] = TypeAdapter(tuple[_Fields, _More])


class Report(NamedTuple):
    """What one datagram told."""

    agent: int
    incarnation: int
    following: bool = False
    result: Result | None = None
    limits: Limits | None = None
    progress: tuple[int, float] | None = None
    # Its result has arrived, now or before.
    delivered: bool = False


@dataclass(slots=True)
class _Draft:
    """An agent's latest full report, as far as it has come."""

    incarnation: int
    number: int
    count: int
    slices: dict[int, bytes] = field(default_factory=dict)
    whole: bool = False
    # The process before this one, whose datagrams may still be on their way.
    replaced: int | None = None
    heard_at: float = field(default_factory=monotonic)


class Collector:
    def __init__(self, config: Config, bind: str | None) -> None:
        collector = config.spec.collector
        if not (listen := bind_address(bind, collector) or collector):
            raise config.error('there is no "collector": add the host:port at which to gather')
        self.key = load_key(config.spec.key_file, config.path)
        warn_if_exposed("gather", listen, self.key)
        self.listen = listen
        self.refusals = Refusals("gather")
        self._config = config
        self._brief = report_format.report_envelope(network_digest(config), self.key)
        self._slices = report_format.slice_envelope(network_digest(config), self.key)
        self._drafts: dict[int, _Draft] = {}

    def read(self, datagram: bytes, source: SocketAddress) -> Report | None:
        """None for a datagram that is refused. Each full report gives its result once."""
        try:
            sliced = datagram[2:5] == b"rr2"
            return self._read_slice(datagram) if sliced else self._read_brief(datagram)
        except (Refused, ValueError, TypeError, IndexError) as fault:
            kind = fault.kind if isinstance(fault, Refused) else "malformed"
            self.refusals.note(kind, str(Address(*source[:2])))
            return None

    def _read_brief(self, datagram: bytes) -> Report:
        report = _BRIEF.validate_python(self._brief.unwrap(datagram), strict=True)
        index, incarnation, round, width, fields = report
        if index >= len(self._config.ids):
            raise IndexError
        result = fields and self._result(index, fields, following=False)
        if result and result.reason is None and self._config.spec.absent_after is not None:
            raise ValueError  # it would not say whom it counts
        return Report(
            index, incarnation, result=result, progress=(round, width), delivered=bool(result)
        )

    def _read_slice(self, datagram: bytes) -> Report:
        fields = _SLICE.validate_python(self._slices.unwrap(datagram), strict=True)
        index, incarnation, following, number, position, count, data = fields
        if index >= len(self._config.ids) or count > MOST_SLICES or len(data) > SLICE_BYTES:
            raise IndexError
        if position >= max(count, 1):
            raise IndexError
        heard = Report(index, incarnation, following)
        draft = self._draft(index, _Draft(incarnation, number, count))
        current = (incarnation, number, count) == (draft.incarnation, draft.number, draft.count)
        if not current or not count or draft.whole:
            return heard._replace(delivered=current and draft.whole)
        draft.slices[position] = data
        if len(draft.slices) < count:
            return heard
        packed = b"".join(draft.slices.pop(position) for position in range(count))
        brief, more = _FULL.validate_python(msgpack.unpackb(packed, use_list=False), strict=True)
        result = self._completed(index, self._result(index, brief, following), more)
        draft.whole = True
        return heard._replace(result=result, limits=more.limits, delivered=True)

    def _draft(self, index: int, new: _Draft) -> _Draft:
        """The report to go on with. Incarnations have no order, so the last to speak wins."""
        old = self._drafts.setdefault(index, new)
        if new.incarnation == old.incarnation:
            old.heard_at, new.replaced = new.heard_at, old.replaced
            if new.number > old.number:
                self._drafts[index] = new
        elif new.incarnation != old.replaced or new.heard_at > old.heard_at + _LATE_SECONDS:
            self._drafts[index], new.replaced = new, old.incarnation
        return self._drafts[index]

    def _result(self, index: int, fields: _Fields, following: bool) -> Result:
        status, pid, names, estimate, lower, upper, setpoint, counts, reason, silent = fields

        def shaped(numbers: tuple[float, ...] | None) -> Value | None:
            if numbers is None:
                return None
            return dict(zip(map(_plain, names), numbers, strict=True)) if names else numbers[0]

        if status == ("finished" if following else "tracking"):
            raise ValueError
        if (lower is None) != (upper is None) or (estimate and not lower and status != "finished"):
            raise ValueError
        return Result(
            id=self._config.ids[index],
            pid=pid,
            status=status,
            estimate=shaped(estimate),
            lower=shaped(lower),
            upper=shaped(upper),
            setpoint=setpoint,
            reason=reason and _plain(reason),
            silent=tuple(self._config.ids[agent] for agent in silent),
            problem=self._config.spec.problem,
            **dict(zip(COUNTS, counts, strict=True)),  # type: ignore[arg-type]
        )

    def _completed(self, index: int, result: Result, more: _More) -> Result:
        config = self._config
        absent = set(more.absent or ())
        if (index in absent and not result.reason) or max(absent, default=0) >= len(config.ids):
            raise IndexError
        if any(sender not in config.in_links[index] for sender, _, _ in more.links):
            raise IndexError
        # Hosts may list the agents in different orders.
        in_order = tuple(config.ids[i] for i in config.order if i in absent) if absent else ()
        return replace(
            result,
            absent=None if more.absent is None else in_order,
            links={str(config.ids[i]): {"received": r, "lost": n} for i, r, n in more.links},
            **more.model_dump(exclude={"absent", "links", "limits"}),
        )


def _plain(text: str) -> str:
    """Text from the network must not steer the terminal."""
    return "".join(c if c >= " " and not "\x7f" <= c <= "\x9f" else "?" for c in text)

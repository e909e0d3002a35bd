"""What agents tell `launcher gather`, as datagrams.

A brief report (rr1) is one datagram, which every release reads. A full report (rr2) holds all of
a result, in as many slices as that takes, and serves the networks that release 0.1.0 cannot run
or gather. A confirmation (ra1) answers either.
"""

from collections.abc import Mapping
from typing import Any, TypeAlias

import msgpack

from agent.config.plan import Plan
from agent.network.seal import Envelope
from agent.protocol.problems import Generator, Input, Plant
from agent.runtime.results import Result

# The least and the greatest output of an agent.
Limits: TypeAlias = tuple[float, float]

COUNTS = ("rounds", "sent", "received", "dropped", "missed", "rejected")
_AS_THEY_ARE = ("setpoints", "cost", "shortfall", "age", "time", "stale")
SLICE_BYTES = 1024
MOST_SLICES = 1024
# With these, a brief report fits a datagram.
_LONGEST_REASON = 400
_MOST_SILENT = 16


def report_envelope(digest: bytes, key: bytes | None) -> Envelope:
    """Fields: agent, incarnation, round, interval width, and the result or nil."""
    return Envelope("rr1", 5, digest, key)


def confirmation_envelope(digest: bytes, key: bytes | None) -> Envelope:
    """The one field is the incarnation whose result has arrived."""
    return Envelope("ra1", 1, digest, key)


def slice_envelope(digest: bytes, key: bytes | None) -> Envelope:
    """Fields: agent, incarnation, whether it follows, the report's number, the slice's number,
    the count of slices, and the slice. A following agent without a result yet has no slices."""
    return Envelope("rr2", 7, digest, key)


def limits_of(own_input: Input) -> Limits | None:
    if isinstance(own_input, Generator | Plant):
        return float(own_input.min), float(own_input.max)
    return None


def needs_full_report(plan: Plan) -> bool:
    return plan.role.absent_after is not None or plan.role.algorithm == "tree"


def result_fields(plan: Plan, result: Result) -> tuple[Any, ...]:
    """The result in a brief report."""
    numbers = [
        tuple(value.values()) if isinstance(value, dict) else None if value is None else (value,)
        for value in (result.estimate, result.lower, result.upper)
    ]
    reason = result.reason and result.reason.encode()[:_LONGEST_REASON].decode(errors="ignore")
    silent = [plan.ids.index(id) for id in result.silent[:_MOST_SILENT]]
    counts = [getattr(result, name) for name in COUNTS]
    return result.status, result.pid, plan.names, *numbers, result.setpoint, counts, reason, silent


def slices(
    plan: Plan, numbers: Mapping[str, int], result: Result, limits: Limits | None
) -> list[bytes]:
    """A full report: the fields of a brief one, then the others by name.

    `numbers` gives each agent's number by its id as text.
    """
    *brief, _, _ = result_fields(plan, result)
    more = {
        "absent": result.absent and [numbers[str(id)] for id in result.absent],
        "links": [(numbers[id], n["received"], n["lost"]) for id, n in result.links.items()],
        "limits": limits,
    } | {name: getattr(result, name) for name in _AS_THEY_ARE}
    silent = [numbers[str(id)] for id in result.silent]
    data: bytes = msgpack.packb(((*brief, result.reason, silent), more))
    return [data[start : start + SLICE_BYTES] for start in range(0, len(data), SLICE_BYTES)]

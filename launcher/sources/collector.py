"""From datagrams, which may be lost, repeated or late, to whole reports."""

from dataclasses import dataclass, field
from time import monotonic
from typing import NamedTuple

from agent.config.fingerprints import network_digest
from agent.config.network import Config
from agent.network.address import Address
from agent.network.sockets import SocketAddress
from agent.protocol.packet import Refused
from agent.protocol.problems import Limits
from agent.results import report_format
from agent.results.report_format import Slice
from agent.results.result import Result
from agent.runtime.diagnosis import Refusals

_LATE_SECONDS = 2.0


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
    report: int
    total: int
    slices: dict[int, bytes] = field(default_factory=dict)
    whole: bool = False
    # The process before this one, whose datagrams may still be on their way.
    replaced: int | None = None
    heard_at: float = field(default_factory=monotonic)


class Collector:
    def __init__(self, config: Config, key: bytes | None) -> None:
        self.refusals = Refusals("gather")
        self._config = config
        digest = network_digest(config)
        self._brief = report_format.report_envelope(digest, key)
        self._slices = report_format.slice_envelope(digest, key)
        self._confirmations = report_format.confirmation_envelope(digest, key)
        self._drafts: dict[int, _Draft] = {}

    def read(self, datagram: bytes, source: SocketAddress) -> Report | None:
        """None for a datagram that is refused. Each full report gives its result once."""
        try:
            if report_format.is_slice(datagram):
                return self._add(
                    report_format.read_slice(self._config, self._slices.unwrap(datagram))
                )
            brief, result = report_format.read_brief(self._config, self._brief.unwrap(datagram))
        except (Refused, ValueError, TypeError, IndexError) as fault:
            kind = fault.kind if isinstance(fault, Refused) else "malformed"
            self.refusals.note(kind, str(Address(*source[:2])))
            return None
        if result:
            return Report(brief.agent, brief.incarnation, result=result, delivered=True)
        return Report(brief.agent, brief.incarnation, progress=(brief.round, brief.width))

    def confirmation(self, report: Report) -> bytes:
        return self._confirmations.wrap((report.incarnation,))

    def _add(self, part: Slice) -> Report:
        heard = Report(part.agent, part.incarnation, part.following)
        own = part.incarnation, part.report, part.total
        draft = self._draft(part.agent, _Draft(*own))
        current = own == (draft.incarnation, draft.report, draft.total)
        if not current or not part.total or draft.whole:
            return heard._replace(delivered=current and draft.whole)
        draft.slices[part.position] = part.data
        if len(draft.slices) < part.total:
            return heard
        data = b"".join(draft.slices.pop(position) for position in range(part.total))
        result, limits = report_format.read_full(self._config, part, data)
        draft.whole = True
        return heard._replace(result=result, limits=limits, delivered=True)

    def _draft(self, index: int, new: _Draft) -> _Draft:
        """The report to go on with. Incarnations have no order, so the last to speak wins."""
        old = self._drafts.setdefault(index, new)
        if new.incarnation == old.incarnation:
            old.heard_at, new.replaced = new.heard_at, old.replaced
            if new.report > old.report:
                self._drafts[index] = new
        elif new.incarnation != old.replaced or new.heard_at > old.heard_at + _LATE_SECONDS:
            self._drafts[index], new.replaced = new, old.incarnation
        return self._drafts[index]

"""Lossy exchanges: each program sends its value once on every out-link, and takes what comes.

Exchange number k of a chain waits as a round does, and has the injected loss and delay of round k.
A value counts at the first exchange that it is in time for, unless a newer one has overtaken it.
It carries a hash of the chain's handshake, so that no other run's values get in.

Programs take their own time between exchanges, which no measured deadline knows of. So the wait
grows whenever a value comes late, up to that of fixed timing.
"""

from dataclasses import dataclass, field
from math import inf

from agent.protocol.calls.chain import Calls
from agent.protocol.loss import LONGEST_DELAY
from agent.protocol.node import Node
from agent.protocol.packet import Announcement, Offer

# Of a neighbour that is further ahead, only the newest value is kept.
_HORIZON = 64
_VALUES_KEPT = _HORIZON + LONGEST_DELAY + 1
# A link that has brought nothing for so many exchanges is not waited for, unless all are so quiet.
_QUIET_EXCHANGES = 8
_FORGETTING = 0.99


@dataclass(slots=True)
class _Link:
    run: int
    # The values that have not counted yet, by their numbers.
    waiting: dict[int, bytes] = field(default_factory=dict)
    # The newest number that has come, and the newest that has counted.
    newest: int = -1
    taken: int = -1
    # For how many exchanges in a row nothing has come.
    quiet: int = 0


class Exchanges:
    """Those of one chain."""

    def __init__(self, node: Node[Calls]) -> None:
        # Of the open exchange, or else of the next.
        self.number = 0
        self._node = node
        self._role = node.role
        self._links: dict[int, _Link] = {}
        self._opened_at = inf
        self._last_opened_at = -inf
        self._allowance = self._role.round_wait

    @property
    def is_open(self) -> bool:
        return self._opened_at < inf

    @property
    def due(self) -> float:
        """When the open exchange ends, if no further packet comes."""
        if not self.is_open:
            return inf
        if not self._awaits_any():
            return -inf
        return self._opened_at + max(self._node.timing.exchange_wait, self._allowance)

    @property
    def is_overtaken(self) -> bool:
        """Whether a neighbour has made an exchange that this program has not."""
        run = self._node.work.run
        return any(link.run == run and link.newest >= self.number for link in self._links.values())

    def hear(self, offer: Offer, now: float) -> None:
        run, link = self._node.work.run, self._links.get(offer.sender)
        if run is not None and offer.run != run:
            return
        if link is None or link.run != offer.run:
            link = self._links[offer.sender] = _Link(offer.run)
        if offer.number > link.newest:
            link.newest, link.quiet = offer.number, 0
            if offer.number < self.number:
                lateness = now - self._last_opened_at
                self._allowance = min(max(self._allowance, 2 * lateness), self._role.round_wait)
        is_lost = self._node.links.drops(offer.sender, offer.number)
        if offer.data and not is_lost and offer.number > link.taken:
            link.waiting[offer.number] = offer.data
            if len(link.waiting) > _VALUES_KEPT:
                del link.waiting[min(link.waiting)]

    def open(self, data: bytes, now: float) -> Announcement:
        node, role = self._node, self._role
        assert node.work.run is not None
        self._opened_at = now
        offer = Offer(role.index, node.life.incarnation, node.work.run, self.number, data)
        return Announcement(offer, node.links.reached(role.out_links, self.number))

    def close(self) -> dict[int, bytes]:
        """The newest value of each member that was heard since the last exchange."""
        members, values = self._node.membership.view.members, {}
        for sender in self._role.in_links:
            link = self._link(sender)
            link.quiet += link.newest < self.number
            if (data := self._take(sender, link)) and members >> sender & 1:
                values[sender] = data
        self.number += 1
        self._allowance *= _FORGETTING
        self._last_opened_at, self._opened_at = self._opened_at, inf
        return values

    def _link(self, sender: int) -> _Link:
        run = self._node.work.run
        assert run is not None
        if sender not in self._links or self._links[sender].run != run:
            self._links[sender] = _Link(run)
        return self._links[sender]

    def _awaits_any(self) -> bool:
        links = [self._link(sender) for sender in self._node.membership.view.in_links]
        lively = [link for link in links if link.quiet < _QUIET_EXCHANGES]
        return any(link.newest < self.number for link in lively or links)

    def _take(self, sender: int, link: _Link) -> bytes | None:
        reached = self.number if link.newest <= self.number + _HORIZON else link.newest
        delay = self._node.links.delay
        in_time = [k for k in link.waiting if k <= reached and k + delay(sender, k) <= reached]
        if not in_time:
            return None
        link.taken = max(in_time)
        data = link.waiting[link.taken]
        link.waiting = {k: later for k, later in link.waiting.items() if k > link.taken}
        return data

"""How long a hop takes: on the slowest link that the sum depends on, wherever that is.

A link's figure is the median of its last few lags. So one stall changes nothing, and a real change
is followed within a few packets, up or down. Each agent passes on the greatest figure that it has
measured or heard. A figure is passed on only as often as it takes to cross the network, so it dies
out once its link has recovered.
"""

from collections import deque
from collections.abc import Iterable
from math import inf
from typing import TypeAlias

from agent.protocol.packet import MOST_HOPS, Stamp
from agent.protocol.timing.clock import Lag

# The seconds of a hop, and the negative of how often it was passed on: the greater of two wins.
Figure: TypeAlias = tuple[float, int]

UNKNOWN: Figure = (0.0, 0)
_LEAST_SECONDS = 1e-6
_LAGS_KEPT = 5


class _Link:
    __slots__ = ("clock", "lags", "newest")

    def __init__(self, clock: int) -> None:
        self.clock = clock
        self.lags: deque[float] = deque(maxlen=_LAGS_KEPT)
        self.newest = -inf


class Transit:
    def __init__(self, senders: Iterable[int], depth: int) -> None:
        """`depth` is the most hops from any agent to this one."""
        self._links: dict[int, _Link] = {}
        self._figures = dict.fromkeys(senders, UNKNOWN)
        # A tree's way leads up to its root, and down again.
        self._most_relays = min(2 * depth, MOST_HOPS)

    def figure(self, senders: Iterable[int]) -> Figure:
        """As these in-links tell it."""
        return max(map(self._figures.__getitem__, senders), default=UNKNOWN)

    def note(self, sender: int, stamp: Stamp, lag: Lag) -> None:
        link = self._links.get(sender)
        if link is None or link.clock != stamp.clock:
            link = self._links[sender] = _Link(stamp.clock)
        if stamp.time < link.newest:  # it may be a replay
            return
        link.newest = stamp.time
        link.lags.append(lag.seconds / lag.hops if lag.hops > 1 else lag.seconds)
        # Only a link that closes a cycle shows its whole delay.
        if lag.hops > 0 or stamp.hop:
            figure = sorted(link.lags)[(len(link.lags) - 1) // 2] + _LEAST_SECONDS, 0
            if stamp.hop > figure[0] and stamp.relays < self._most_relays:
                figure = stamp.hop, -stamp.relays - 1
            self._figures[sender] = figure

"""How long a hop takes: on the slowest link that the sum depends on, wherever that is.

Each agent smooths the lags of its in-links, as TCP does its round trips. It passes on the greatest
figure that it has measured or heard. A figure fades a little with each hop, so that it reaches the
whole network, and yet dies out once its link has recovered.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from math import inf

from agent.protocol.packet import Stamp
from agent.protocol.timing.clock import Lag

_GAIN = 1 / 8
_SPREADS = 2
# One stall says little about the next packet, so a lag counts for no more than a few times the
# mean. A link that has really become slow is still followed within a few packets.
_OUTLIER = 4
_SMALL_LAG = 0.001
# What a figure loses on its way across the whole network.
_FADING = 0.25
# A figure of 0 means that there is none.
_LEAST_FIGURE = 1e-6


@dataclass(slots=True)
class _Link:
    mean: float
    spread: float = 0.0
    # The clock and the time of the newest stamp. An older one may be a replay.
    newest: tuple[int, float] = (0, -inf)


class Transit:
    def __init__(self, senders: Iterable[int], depth: int) -> None:
        """`depth` is the most hops from any agent to this one."""
        self._links: dict[int, _Link] = {}
        self._figures = dict.fromkeys(senders, 0.0)
        self._kept = 1 - _FADING / max(depth, 1)

    def hop(self, senders: Iterable[int]) -> float:
        """The seconds of a hop, as these in-links tell it. 0 until there is a figure."""
        return max(map(self._figures.__getitem__, senders), default=0.0)

    def note(self, sender: int, stamp: Stamp, lag: Lag) -> None:
        seconds = lag.seconds / max(lag.hops, 1)
        link = self._links.get(sender)
        if link is None or stamp.clock > link.newest[0]:
            link = self._links[sender] = _Link(seconds)
        if (stamp.clock, stamp.time) < link.newest:
            return
        link.newest = stamp.clock, stamp.time
        error = min(seconds, _OUTLIER * link.mean + _SMALL_LAG) - link.mean
        link.mean += _GAIN * error
        link.spread += _GAIN * (abs(error) - link.spread)
        # Only a link that closes a cycle shows its whole delay.
        if lag.hops > 0 or stamp.hop:
            own = link.mean + _SPREADS * link.spread
            self._figures[sender] = max(own, self._kept * stamp.hop, _LEAST_FIGURE)

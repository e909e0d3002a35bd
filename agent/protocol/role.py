"""All that the protocol needs to know about one agent's place in the network."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property

from agent.protocol.graph.linkmap import LinkMap
from agent.protocol.loss import Delay, Loss, link_loss
from agent.protocol.problems.dispatch import Leader

# An agent that waits for a dead neighbour must not seem dead itself.
_LEAST_ROUNDS_IN_A_SILENCE = 20
_SLOW_ROUND = 0.25
# With more links an agent than this, slow rounds take twice as long.
_DENSE = 10
_WAITS_IN_A_SLOW_ROUND = 1.5
LONGEST_MEASURED_WAIT = 2.0


class Mode(Enum):
    ONCE = auto()  # stop at the result
    ROUNDS = auto()  # stop after a given number of rounds
    FOLLOW = auto()  # never stop, and take new inputs
    CALLS = auto()  # serve a program's collective calls


@dataclass(frozen=True)
class Role:
    """Agents are numbered from 0. The link tables map a neighbour to the link's injected drop."""

    index: int
    agents: int
    in_links: dict[int, float]
    out_links: dict[int, float]
    # All links of the network.
    linkmap: LinkMap = field(compare=False, repr=False)
    # Of this agent's links that have them: the bursts by both ends, and the delays by the sender.
    bursts: Mapping[tuple[int, int], float] = field(default_factory=dict)
    delays: Mapping[int, Delay] = field(default_factory=dict)
    self_drop: float = 0.0
    drop_at_sender: bool = False
    seed: int = 0
    algorithm: str = "robust"
    tolerance: float = 1e-9
    round_timeout: float = 0.05
    # How long an exchange waits with fixed timing, where that is not `round_timeout`.
    exchange_timeout: float | None = None
    # Whether waits are measured, and then the longest that they may be.
    adaptive: bool = False
    wait_limit: float = LONGEST_MEASURED_WAIT
    mode: Mode = Mode.ONCE
    # In the mode ROUNDS, how many. In the mode FOLLOW, the least seconds for a round.
    rounds: int = 0
    period: float = 0.0
    # Seconds without news after which an agent that has the result stops handing it on.
    linger: float = 15.0
    # Wait for a roll call before round 0. A launcher that starts all agents at once needs none.
    roll_call: bool = True
    # Seconds of silence after which a link is down. None if every agent and link is needed.
    absent_after: float | None = None
    quorum: int = 1
    leader: Leader | None = None

    @cached_property
    def round_wait(self) -> float:
        """How long a round waits for a missing packet, unless that is measured."""
        return self._within_a_silence(self.round_timeout)

    @cached_property
    def exchange_wait(self) -> float:
        return self._within_a_silence(self.exchange_timeout or self.round_timeout)

    @cached_property
    def longest_wait(self) -> float:
        return self._within_a_silence(self.wait_limit)

    @cached_property
    def slow_round(self) -> float:
        """How long a round lasts beside a tree sum that is sent on news."""
        if self.period:
            return self.period + _WAITS_IN_A_SLOW_ROUND * self.round_wait
        if self.absent_after:  # only members need frequent signs of life
            return self.round_wait
        is_dense = self.linkmap.size > _DENSE * self.agents
        return min(2 * _SLOW_ROUND if is_dense else _SLOW_ROUND, self.wait_limit)

    def loss(self, sender: int, receiver: int, drop: float) -> Loss | None:
        """What is injected on one of this agent's links."""
        burst = self.bursts.get((sender, receiver))
        return link_loss(self.seed, sender, receiver, drop, burst) if drop else None

    def _within_a_silence(self, seconds: float) -> float:
        if self.absent_after is None:
            return seconds
        return min(seconds, self.absent_after / _LEAST_ROUNDS_IN_A_SILENCE)

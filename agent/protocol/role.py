"""All that the protocol needs to know about one agent's place in the network."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Role:
    """Agents are numbered from 0. The link tables map a neighbour to the link's injected drop."""

    index: int
    agents: int
    in_links: dict[int, float]
    out_links: dict[int, float]
    self_drop: float = 0.0
    drop_at_sender: bool = False
    seed: int = 0
    plain: bool = False
    tolerance: float = 1e-9
    round_timeout: float = 0.05
    # Stop after exactly this many rounds.
    rounds: int | None = None
    # Never stop, and give each round at least this many seconds.
    period: float | None = None
    # Seconds without news after which an agent that has the result stops handing it on.
    linger: float = 15.0
    # Wait for a roll call before round 0. A launcher that starts all agents at once needs none.
    roll_call: bool = True

    @property
    def endless(self) -> bool:
        return self.rounds is not None or self.period is not None

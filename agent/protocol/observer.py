"""What is kept of an agent's mass from round to round, for a trace or a run of fixed length."""

from collections.abc import Callable

from agent.protocol.exact.mass import DUST, Mass, unpack


class Observer:
    def __init__(self, show: Callable[[int, Mass], None] | None) -> None:
        # The last mass whose z was no dust.
        self.last_good: Mass = 0
        self._show = show

    def see(self, round: int, mass: Mass) -> None:
        if unpack(mass, 0)[1] >= DUST:
            self.last_good = mass
        if self._show:
            self._show(round, mass)

"""Any scenario with adaptive timing, on links whose delay and loss stay when the faults heal."""

from dataclasses import replace

from agent.protocol.graph.linkmap import LinkMap

DELAYS = (0.0001, 0.0001, 0.0003, 0.001, 0.001, 0.005, 0.005, 0.02, 0.02, 0.1, 0.5)


def adaptive(kind):
    class Adaptive(kind):
        def __init__(self, seed):
            super().__init__(seed)
            draw = self.draw
            self.healed_delay = delay = draw.choice(DELAYS)
            self.healed_jitter = draw.choice([0, 0.1, 1])
            # Lasting loss would fill a short silence by chance, and lose all of a goodbye.
            if not self.absent_after:
                self.healed_loss = draw.choice([0, 0.1, 0.2])
            self._allow_for(delay * (1 + self.healed_jitter))
            fixed = draw.randrange(self.agents) if draw.random() < 0.15 else None
            self.roles = [replace(role, adaptive=role.index != fixed) for role in self.roles]
            if draw.random() < 0.3:
                self._call_links_weak()

        def _call_links_weak(self):
            """The figures choose the trees and the copies. They inject nothing."""
            figures = [
                {receiver: self.draw.choice([0, 0.6, 0.9]) for receiver in role.out_links}
                for role in self.roles
            ]
            self.set_roles(linkmap=LinkMap(figures))

        def _allow_for(self, delay):
            """As a user would, who knows that the links are slow."""
            self.slowness = max(1, delay / 0.1)
            if self.absent_after:
                self.absent_after = max(self.absent_after, (6 + self.agents) * delay)
                self.set_roles(absent_after=self.absent_after, linger=5 * self.absent_after)
            else:
                self.set_roles(linger=15 + 8 * self.agents * delay)
            if delay >= 0.1:  # or a seed would take thousands of rounds
                loose = 0.1 if self.dispatch else self.scale
                self.set_roles(tolerance=max(self.roles[0].tolerance, loose))

    return Adaptive

"""Any scenario with injected loss that comes in bursts, and with injected delay."""

from dataclasses import replace

from agent.protocol.loss import shortest_burst


def with_bursts_and_delay(kind):
    class Radio(kind):
        def __init__(self, seed):
            super().__init__(seed)
            draw = self.draw
            # Injected loss never heals, and long bursts would keep taking links down.
            lengths = [None, 1, 1.5] if self.absent_after else [None, 1, 3, 8]
            drops = {(i, r.index): drop for r in self.roles for i, drop in r.in_links.items()}
            bursts = {
                link: length * shortest_burst(drop)
                for link, drop in drops.items()
                if (length := draw.choice(lengths))
            }
            self.roles = [self._with_delays(replace(role, bursts=bursts)) for role in self.roles]

        def _with_delays(self, role):
            delays = [(0, 0), (1, 1), (0, 2), (1, 5)]
            return replace(role, delays={i: self.draw.choice(delays) for i in role.in_links})

    return Radio

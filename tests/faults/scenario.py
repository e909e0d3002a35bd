"""One seed's network, inputs and faults."""

import random
from dataclasses import replace

from agent.protocol.problems import Generator, Reading
from agent.protocol.role import Role

ROUND_TIMEOUT = 0.05


class Scenario:
    def __init__(self, seed):
        self.seed = seed
        self.draw = draw = random.Random(seed)
        self.agents = agents = draw.choice([1, 2, 2, 3, 3, 3, 4, 4, 5, 6, 7])
        self.follow = draw.random() < 0.35
        self.dispatch = draw.random() < 0.35
        self.quantities = 1 if self.dispatch else draw.choice([1, 1, 1, 2, 3])
        self.scale = draw.choice([1e-6, 1, 1, 1, 1e3, 1e15])
        self.inputs = [self.draw_input(agent) for agent in range(agents)]
        self.roles = self._draw_roles()
        # Every fault ends by this time, which is within the linger time.
        self.heals_at = draw.choice([0.02, 0.1, 0.3, 1, 3])
        self.loss = draw.choice([0, 0, 0.1, 0.3, 0.7])
        self.burstiness = draw.choice([0, 0, 0.9])
        self.duplication = draw.choice([0, 0.05, 0.4])
        self.delay = draw.choice([0.001, 0.001, 0.02, 0.2])
        self.starts = [self._moment() * (draw.random() < 0.2) for _ in range(agents)]
        self.partitions = [
            (
                draw.randrange(agents),
                draw.randrange(agents),
                *sorted([self._moment(), self._moment()]),
            )
            for _ in range(draw.choice([0, 0, 1, 4]))
        ]
        self.pauses = self._events([0, 0, 1, 3])
        self.restarts = self._events([0, 0, 1, 1, 2, 4])
        self.changes = self._events([0, 2, 8]) if self.follow else []
        # A restart that waits for an agent's first result, and so hits the leaving phase.
        self.restart_when_leaving = not self.follow and draw.random() < 0.25
        self.restart_changes_input = draw.random() < 0.2

    def draw_input(self, agent):
        """Agent 0 always has weight, so that the ratio exists."""
        draw = self.draw
        weightless = agent and draw.random() < 0.25

        def number():
            return draw.choice([draw.randint(-9, 9), draw.uniform(-10, 10)]) * self.scale

        if self.dispatch:
            least = number()
            span = 0 if weightless else draw.uniform(5, 50) * self.scale
            return Generator(least, least + span, least + number() + span / 2)
        weight = 0 if weightless else draw.choice([1, 1, draw.uniform(0.01, 20)])
        return Reading(tuple(number() for _ in range(self.quantities)), weight)

    def changed_input(self, agent, current):
        new = self.draw_input(agent)
        if self.dispatch:
            return new if self.draw.random() < 0.5 else replace(current, demand=new.demand)
        return replace(current, values=new.values)

    def _moment(self):
        return self.draw.uniform(0, self.heals_at)

    def _events(self, counts):
        """(agent, start, end)."""
        return [
            (self.draw.randrange(self.agents), *sorted([self._moment(), self._moment()]))
            for _ in range(self.draw.choice(counts))
        ]

    def _draw_roles(self):
        draw, agents = self.draw, self.agents
        order = draw.sample(range(agents), agents)
        pairs = set(zip(order, order[1:] + order[:1], strict=True))
        density = draw.choice([0, 0.2, 0.5])
        pairs |= {(i, j) for i in order for j in order if draw.random() < density}
        drop = draw.choice([0, 0, 0, 0.2, 0.5])
        links = {(i, j): drop for i, j in sorted(pairs) if i != j}
        shared = {
            "agents": agents,
            "self_drop": drop * (draw.random() < 0.3),
            "drop_at_sender": draw.random() < 0.3,
            "seed": self.seed,
            "tolerance": draw.choice([1, 1e-2, 1e-2, 1e-4, 1e-9])
            * (1 if self.dispatch else self.scale),
            "round_timeout": ROUND_TIMEOUT,
            "period": draw.choice([0.005, 0.02]) if self.follow else None,
            "roll_call": draw.random() < 0.7,
        }
        return [
            Role(
                index=me,
                in_links={i: p for (i, j), p in links.items() if j == me},
                out_links={j: p for (i, j), p in links.items() if i == me},
                **shared,
            )
            for me in range(agents)
        ]

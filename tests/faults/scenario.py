"""One seed's network, inputs and faults."""

import random
from dataclasses import replace

from agent.protocol.graph.linkmap import LinkMap
from agent.protocol.problems import Generator, Reading
from agent.protocol.problems.dispatch import Leader
from agent.protocol.role import Mode, Role
from tests import plants

ROUND_TIMEOUT = 0.05


class Scenario:
    """The paper's iteration, among agents that are all needed."""

    SIZES = (1, 2, 2, 3, 3, 3, 4, 4, 5, 6, 7)
    absent_after = None
    # Of links once all faults have healed. The jitter is a share of the delay.
    healed_delay, healed_jitter, healed_loss = 0.001, 0, 0
    # (agent, time) and (sender, receiver, time), for good.
    deaths = cuts = ()
    # The chance that an agent that is stopped says so.
    courtesy = 0
    # How many times longer than usual the agents may take to finish.
    slowness = 1

    def __init__(self, seed):
        self.seed = seed
        self.draw = draw = random.Random(seed)
        self.agents = agents = draw.choice(self.SIZES)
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

    def set_roles(self, **fields):
        self.roles = [replace(role, **fields) for role in self.roles]

    def add_a_leader(self):
        if self.dispatch and self.draw.random() < 0.4:
            contacts = self.draw.randrange(1, 1 << self.agents)
            self.set_roles(leader=Leader(self.draw.uniform(-5, 5) * self.scale, contacts))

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
            "linkmap": LinkMap(
                [{j: p for (i, j), p in links.items() if i == me} for me in sorted(order)]
            ),
            "self_drop": drop * (draw.random() < 0.3),
            "drop_at_sender": draw.random() < 0.3,
            "seed": self.seed,
            "tolerance": draw.choice([1, 1e-2, 1e-2, 1e-4, 1e-9])
            * (1 if self.dispatch else self.scale),
            "round_timeout": ROUND_TIMEOUT,
            "mode": Mode.FOLLOW if self.follow else Mode.ONCE,
            "period": draw.choice([0.005, 0.02]) if self.follow else 0,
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


class Falling(Scenario):
    """A followed dispatch whose capacities fall in small steps, which start no generation."""

    def __init__(self, seed):
        super().__init__(seed)
        self.follow = self.dispatch = True
        self.quantities, self.restart_when_leaving = 1, False
        self.inputs = [self.draw_input(agent) for agent in range(self.agents)]
        self.changes = self._events([4, 12])
        self.set_roles(mode=Mode.FOLLOW, period=0.02, tolerance=1e-2)

    def changed_input(self, agent, current):
        kept = self.draw.choice([0.99, 0.9, 0.6])
        return replace(current, max=current.min + kept * (current.max - current.min))


class Tree(Scenario):
    SIZES = (1, 2, 2, 3, 3, 3, 4, 4, 5, 6, 8, 12)

    def __init__(self, seed):
        super().__init__(seed)
        draw = self.draw
        self.restart_changes_input = draw.random() < 0.6
        self.heal_by(0.5)
        if not self.dispatch and draw.random() < 0.02:  # it takes several slices
            self.quantities = 200
            self.inputs = [self.draw_input(agent) for agent in range(self.agents)]
        self.set_roles(algorithm="tree", period=0.02 if self.follow else 0)
        self.add_a_leader()

    def heal_by(self, time):
        """A tree finishes so soon that later faults would find nobody."""
        part = min(time / self.heals_at, 1)
        self.heals_at *= part
        self.starts = [start * part for start in self.starts]
        for events in (self.partitions, self.pauses, self.restarts, self.changes):
            events[:] = [(*event[:-2], event[-2] * part, event[-1] * part) for event in events]


class Members(Scenario):
    """Agents and links also die for good. Silences are short, so that false alarms abound."""

    SIZES = (2, 2, 2, 3, 3, 3, 3, 3, 4, 4, 4, 4, 5, 5, 6, 7, 9, 12)
    healed_delay = 0.004
    courtesy = 0.3

    def __init__(self, seed):
        super().__init__(seed)
        draw, agents = self.draw, self.agents
        Tree.heal_by(self, draw.choice([0.1, 0.3, 0.3, 0.8]))
        drop = max(self.roles[0].in_links.values())
        # Injected loss never heals, so it gets a silence that it cannot fill by chance.
        lossy = drop and draw.random() < 0.1
        self.absent_after = 0.8 if lossy else 0.1
        self.delay = min(self.delay, draw.choice([0.02, 0.1]))
        self.quorum = draw.choice([agents // 2 + 1, agents // 2 + 1, 1, draw.randint(1, agents)])
        self.deaths = [event[:2] for event in self._events([0, 0, 1, 1, 2, agents // 2])]
        links = [(role.index, j) for role in self.roles for j in role.out_links]
        self.cuts = [
            (*draw.choice(links), self._moment()) for _ in range(draw.choice([0, 0, 1, 3]))
        ]
        if draw.random() < 0.15:  # it flaps
            times = sorted(self._moment() for _ in range(6))
            agent = draw.randrange(agents)
            self.restarts += [(agent, *times[i : i + 2]) for i in (0, 2, 4)]
        if draw.random() < 0.3:  # the network splits in two, and heals
            side, span = draw.getrandbits(agents), sorted([self._moment(), self._moment()])
            self.partitions += [(i, j, *span) for i, j in links if (side >> i ^ side >> j) & 1]
        if not lossy:
            self.roles = [
                replace(
                    role,
                    in_links=dict.fromkeys(role.in_links, 0),
                    out_links=dict.fromkeys(role.out_links, 0),
                )
                for role in self.roles
            ]
        self.set_roles(
            absent_after=self.absent_after,
            quorum=self.quorum,
            period=0.02 if self.follow else 0,
            tolerance=draw.choice([1, 1, 0.1, 1e-2]) * (0.1 if self.dispatch else self.scale),
            linger=5 * self.absent_after,
        )
        self.add_a_leader()

    def without_faults(self):
        """All start together, on short links that lose little."""
        self.partitions, self.pauses, self.restarts, self.changes = [], [], [], []
        self.deaths, self.cuts, self.restart_when_leaving = [], [], False
        self.starts, self.delay = [0] * self.agents, 0.001
        self.loss, self.burstiness = min(self.loss, 0.1), 0


class CountedRounds(Members):
    """Agents stop after so many rounds, whoever has died by then."""

    def __init__(self, seed):
        super().__init__(seed)
        self.follow, self.changes, self.restart_when_leaving = False, [], False
        self.set_roles(
            mode=Mode.ROUNDS,
            period=0,
            rounds=self.draw.choice([10, 40, 150]),
            algorithm=self.draw.choice(["robust", "tree"]),
        )


class TreeMembers(Members):
    def __init__(self, seed):
        super().__init__(seed)
        self.restart_changes_input = self.draw.random() < 0.6
        self.set_roles(algorithm="tree")


class Costed:
    """Mixed into a scenario of the tree."""

    def __init__(self, seed):
        super().__init__(seed)
        self.dispatch, self.quantities, self.scale = True, 1, 1
        self.inputs = [self.draw_input(agent) for agent in range(self.agents)]
        self.set_roles(leader=None)
        self.add_a_leader()

    def draw_input(self, agent):
        return plants.draw_plant(self.draw)


class LeastCost(Costed, Tree):
    pass


class LeastCostMembers(Costed, TreeMembers):
    pass

"""Agents on links with delay and real loss, under a virtual clock that is years off at each."""

import heapq
import random
from itertools import count

from agent import load_config
from agent.config.planning import plan_calls, plan_one
from agent.protocol.assembly import solving_node
from agent.protocol.calls.nodes import calling_node
from agent.protocol.exact.contribution import Contribution
from tests.helpers import ring

YEAR = 3e7


def all_linked(agents, **settings):
    data = ring(range(agents), **settings)
    return data | {"links": [[i, j] for i in range(1, agents + 1) for j in range(1, agents + 1)]}


class Network:
    """`delay` is in seconds, or a function of a link's ends. `timing` may be a list, by agent."""

    def __init__(self, data, timing="adaptive", delay=0.0002, loss=0, period=None, seed=0):
        self.now, self.sent, self.loss = 0.0, 0, loss
        self.dead, self.cut = set(), set()
        self._delay = delay if callable(delay) else lambda sender, receiver: delay
        self._draw = random.Random(seed)
        self._events, self._order = [], count()
        agents = range(len(data["agents"]))
        timings = [timing] * len(agents) if isinstance(timing, str) else timing
        self._offsets = [self._draw.uniform(0, 3 * YEAR) for _ in agents]
        self._alarms = [None for _ in agents]
        # For each agent: when each result or total came, and what it was.
        self.results = [[] for _ in agents]
        self.nodes = [self._node(load_config(data, timing=timings[i]), i, period) for i in agents]
        for agent in agents:
            self._at(0.01 * self._draw.random(), self._wake, agent)

    def run(self, seconds):
        """Returns how many packets were sent meanwhile."""
        end, before = self.now + seconds, self.sent
        while self._events and self._events[0][0] < end:
            self._next()
        self.now = end
        return self.sent - before

    def until(self, results):
        """The seconds and the packets until each agent has so many more results."""
        began, before = self.now, self.sent
        wanted = min(map(len, self.results)) + results
        while min(map(len, self.results)) < wanted:
            assert self.now < began + 600, "the network is stuck"
            self._next()
        return self.now - began, self.sent - before

    def _node(self, config, agent, period):
        plan = plan_one(config, agent, period=period)
        return solving_node(plan.role, plan.input, self._draw.getrandbits(56))

    def _take_results(self, agent):
        verdicts = self.nodes[agent].work.verdicts
        self.results[agent] += [(self.now, verdict) for verdict in verdicts]
        verdicts.clear()

    def _at(self, time, action, agent, *arguments):
        heapq.heappush(self._events, (time, next(self._order), action, agent, arguments))

    def _next(self):
        self.now, _, action, agent, arguments = heapq.heappop(self._events)
        if agent not in self.dead and not self.nodes[agent].gone:
            action(agent, *arguments)

    def _ring(self, agent):
        if self.now == self._alarms[agent]:
            self._wake(agent)

    def _deliver(self, agent, packet):
        if self.nodes[agent].receive(packet, self.now + self._offsets[agent]):
            self._wake(agent)

    def _wake(self, agent):
        node, offset = self.nodes[agent], self._offsets[agent]
        for packet, receivers in node.wake(self.now + offset):
            for receiver in receivers:
                self.sent += 1
                if self._draw.random() >= self.loss and (agent, receiver) not in self.cut:
                    delay = self._delay(agent, receiver) * self._draw.uniform(1, 1.1)
                    self._at(self.now + delay, self._deliver, receiver, packet)
        self._take_results(agent)
        self._alarms[agent] = max(node.due - offset, self.now) + 1e-5
        self._at(self._alarms[agent], self._ring, agent)


class Programs(Network):
    """Each agent sums `numbers` copies of its own number, call after call."""

    def __init__(self, data, *arguments, numbers=1, **options):
        self._numbers = numbers
        super().__init__(data, *arguments, **options)
        for agent in range(len(self.nodes)):
            self._at(0, self._call, agent)

    def _node(self, config, agent, period):
        return calling_node(
            plan_calls(config, agent).role, self._draw.getrandbits(56), Contribution()
        )

    def _call(self, agent):
        self.nodes[agent].work.call(Contribution((agent,) * self._numbers))
        self._wake(agent)

    def _take_results(self, agent):
        totals, agents = self.nodes[agent].work.totals, len(self.nodes)
        while totals:
            assert totals.pop().numbers.sums == (agents * (agents - 1) // 2,) * self._numbers
            self.results[agent].append((self.now, None))
            self._at(self.now + 1e-5, self._call, agent)

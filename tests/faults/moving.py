"""Agents that find each other while they move and restart, with clocks that are years apart.

A seed begins with faults at any moment. After that, single faults follow each other, and all links
must work again soon after each. An eavesdropper replays what it has heard, of earlier runs too.
"""

import heapq
import random
from dataclasses import dataclass
from itertools import count

from agent.network.listings import ListingCodec
from agent.network.seal import MAX_DATAGRAM
from agent.protocol.directory.gossip import Directory, Listing
from agent.protocol.directory.table import GRACE_SECONDS, MOST_DISPLACED, Entry
from agent.protocol.graph.linkmap import LinkMap
from agent.protocol.role import Role

_YEAR = 365 * 24 * 3600 * 1000
_PATIENCE = 10
_LOOK_GAP = 1


class Moves:
    """One seed's network. Agent 0 always has an address in the config, and stays there."""

    def __init__(self, seed):
        self.draw = draw = random.Random(seed)
        self.agents = agents = 40 if draw.random() < 0.002 else draw.choice([2, 3, 3, 4, 4, 5, 7])
        order = draw.sample(range(agents), agents)
        links = set(zip(order, order[1:] + order[:1], strict=True))
        density = draw.choice([0, 0.3, 1])
        links |= {(i, j) for i in order for j in order if i != j and draw.random() < density}
        self.links = links
        out_links = [{j: 0 for i, j in sorted(links) if i == me} for me in range(agents)]
        linkmap = LinkMap(out_links)
        self.roles = [
            Role(me, agents, {i: 0 for i, j in links if j == me}, out_links[me], linkmap)
            for me in range(agents)
        ]
        share = draw.choice([0, 0, 0.4, 1])
        self.configured = {0} | {agent for agent in order if draw.random() < share}
        self.clocks = [draw.choice([0, 30, 56, 56, 56, 90]) * _YEAR for _ in range(agents)]
        self.heals_at = draw.choice([0.1, 0.5, 2])
        self.loss = draw.choice([0, 0.3, 0.7])
        self.healed_loss = draw.choice([0, 0, 0.1])
        self.delay = draw.choice([0.001, 0.001, 0.03])
        self.faults = draw.choice([0, 1, 3, 6])
        # After the start, nothing passes against the direction of the links.
        self.is_one_way = draw.random() < 0.3


@dataclass(eq=False)
class Process:
    agent: int
    address: str
    directory: Directory
    joins: list
    alarm: float = float("inf")


class MovesWorld:
    def __init__(self, scenario):
        self.scenario, self.draw = scenario, scenario.draw
        self.now = 0.0
        self.processes = {}
        self.sent = 0
        self._codec = ListingCodec(scenario.agents, bytes(8), b"key")
        self._hosts = {}
        self._leases = count(1)
        self._homes = {agent: self._lease() for agent in range(scenario.agents)}
        self._claimed = {agent: {home} for agent, home in self._homes.items()}
        self._recorded = []
        self._events, self._order = [], count()
        self._is_one_way = self._must_hold = False

    def run(self):
        scenario, draw = self.scenario, self.draw
        for agent in range(scenario.agents):
            self._at(draw.uniform(0, scenario.heals_at), self._restart, agent, self._homes[agent])
        for _ in range(scenario.faults):
            fault = draw.choice([self._move, self._restart_elsewhere, self._replay])
            self._at(draw.uniform(0, scenario.heals_at), fault)
        self._play(scenario.heals_at)
        self._settle()
        if len(scenario.configured) == scenario.agents and not scenario.faults:
            assert not self.sent, "all addresses are right, and entries were sent"
        self._is_one_way = scenario.is_one_way
        episodes = [self._move, self._restart_in_place, self._withstand_replays]
        if not self._is_one_way:
            episodes += [self._restart_elsewhere, self._run_twice]
            if scenario.agents > 2 and draw.random() < 0.5:
                del self._hosts[self.processes.pop(0).address]
        for _ in range(2):
            draw.choice(episodes)()
            self._settle()

    # The faults.

    def _victim(self):
        return self.draw.choice([agent for agent in self.processes if agent] or [1])

    def _move(self):
        if process := self.processes.get(self._victim()):
            del self._hosts[process.address]
            self._place(process, self._lease())

    def _restart_in_place(self):
        process = self.processes[self._victim()]
        self._restart(process.agent, process.address, self._someone_else(process.agent))

    def _restart_elsewhere(self):
        agent = self._victim()
        address = self._lease() if self.draw.random() < 0.8 else self._homes[agent]
        self._restart(agent, address, self._someone_else(agent))

    def _someone_else(self, agent):
        """What a user gives to --join, once the agent with the address is dead."""
        if self.now < self.scenario.heals_at or 0 in self.processes:
            return []
        return [self.draw.choice([p.address for p in self.processes.values() if p.agent != agent])]

    def _replay(self):
        """Of this run, or of an earlier one in which the clocks were far ahead."""
        draw = self.draw
        if self._recorded and draw.random() < 0.5:
            listing = draw.choice(self._recorded)
        else:
            agent, address = draw.randrange(self.scenario.agents), self._lease()
            self._claimed[agent].add(address)
            number = draw.randrange(200 * _YEAR)
            entry = Entry(number, draw.getrandbits(56), agent, address, 0)
            listing = Listing(agent, 1, 1, entry, [])
        if self._hosts:
            self._deliver(draw.choice(sorted(self._hosts)), listing)

    def _withstand_replays(self):
        self._play(self.now + GRACE_SECONDS * (self.scenario.faults > 0))
        self._must_hold = True
        for _ in range(self.draw.choice([1, 4, 12])):
            self._at(self.now + self.draw.choice([0, 1]) * self.draw.random(), self._replay)
        self._play(self.now + GRACE_SECONDS + 2)
        self._must_hold = False

    def _run_twice(self):
        first = self.processes[self._victim()]
        second = self._start(first.agent, self._lease(), self._someone_else(first.agent))
        both = first.directory, second.directory
        self._await(lambda: all(one.twin for one in both), "two processes go unnoticed", 20)
        del self._hosts[second.address]
        # The last bid of the second may still be on its way.
        self._play(self.now + 1)
        self._restart(first.agent, first.address, self._someone_else(first.agent))

    # The promises.

    def _reaches(self, sender, receiver):
        ends = self.processes.get(sender), self.processes.get(receiver)
        return all(ends) and ends[1].address in self._addresses(ends[0], receiver)

    def _all_links_work(self):
        live = [link for link in self.scenario.links if set(link) <= self.processes.keys()]
        return all(self._reaches(*link) for link in live)

    def _settle(self):
        def all_agree():
            digests = {process.directory.table.digest for process in self.processes.values()}
            return len(digests) == 1 and self._all_links_work()

        self._await(self._all_links_work, "the faults healed, and an address is still wrong")
        self._await(all_agree, "the tables never agree", 60)
        assert not any(p.directory.twin for p in self.processes.values()), "a false twin"

    def _await(self, condition, complaint, seconds=_PATIENCE):
        # On one-way links, a restarted agent can only wait to be told.
        deadline = self.now + seconds * (3 if self._is_one_way else 1)
        while not condition():
            assert self.now < deadline, complaint
            self._play(self.now + 0.1)

    def _check(self, process):
        table = process.directory.table
        for agent in process.directory.changed:
            held = table.addresses(agent, self.now) + table.former_addresses(agent, self.now)
            assert set(held) <= self._claimed[agent], "an address that the agent never had"
            assert len(held) <= 1 + MOST_DISPLACED, "it stores too much"
        process.directory.changed.clear()
        if self._must_hold:
            receivers = self.scenario.roles[process.agent].out_links.keys() & self.processes.keys()
            assert all(self._reaches(process.agent, i) for i in receivers), "a replay cut a link"

    # The machinery.

    def _lease(self):
        return f"host-{next(self._leases)}:9000"

    def _restart(self, agent, address, joins=()):
        if former := self.processes.get(agent):
            del self._hosts[former.address]
        self.processes[agent] = self._start(agent, address, joins)

    def _start(self, agent, address, joins):
        scenario = self.scenario
        # A host without a clock of its own begins at the same time after each boot.
        clock = scenario.clocks[agent] + int(1000 * self.now) * (self.draw.random() < 0.7)
        incarnation = self.draw.getrandbits(56)
        directory = Directory(
            scenario.roles[agent], incarnation, clock, scenario.configured, len(joins)
        )
        process = Process(agent, address, directory, joins)
        self._place(process, address)
        self._look(process)
        return process

    def _place(self, process, address):
        process.address, self._hosts[address] = address, process
        self._claimed[process.agent].add(address)
        is_right = (
            process.agent in self.scenario.configured and address == self._homes[process.agent]
        )
        process.directory.locate("" if is_right else address, self.now)
        self._arm(process)

    def _runs(self, process):
        return self._hosts.get(process.address) is process

    def _look(self, process):
        if not self._runs(process):
            return
        me, role = process.agent, self.scenario.roles[process.agent]
        silent = [
            i
            for i in role.in_links
            if i not in self.processes
            or process.address not in self._addresses(self.processes[i], me)
        ]
        unreached = [i for i in role.out_links if not self._reaches(me, i)]
        process.directory.worry(silent + unreached, len(silent) == len(role.in_links), self.now)
        self._check(process)
        self._arm(process)
        self._at(self.now + _LOOK_GAP, self._look, process)

    def _addresses(self, process, peer):
        if peer >= self.scenario.agents:
            return [process.joins[peer - self.scenario.agents]]
        configured = [self._homes[peer]] if peer in self.scenario.configured else []
        return configured + process.directory.table.addresses(peer, self.now)

    def _arm(self, process):
        due = max(process.directory.due, self.now)
        if due < process.alarm:
            process.alarm = due
            self._at(due, self._wake, process)

    def _wake(self, process):
        if self._runs(process) and process.alarm == self.now:
            process.alarm = float("inf")
            self._send(process, process.directory.wake(self.now))

    def _deliver(self, address, listing):
        if process := self._hosts.get(address):
            self._send(process, process.directory.receive(listing, self.now))

    def _send(self, process, posts):
        scenario, draw = self.scenario, self.draw
        self._check(process)
        self._arm(process)
        loss = scenario.loss if self.now < scenario.heals_at else scenario.healed_loss
        for listing, peer, also in posts:
            self.sent += 1
            if draw.random() < 0.1:  # only some, since the codec takes most of the time
                datagram = self._codec.encode(listing)
                assert len(datagram) <= MAX_DATAGRAM
                self._recorded.append(self._codec.decode(datagram))
            if self._is_one_way and (process.agent, peer) not in scenario.links:
                continue
            for address in dict.fromkeys([*self._addresses(process, peer), *also]):
                if draw.random() >= loss:
                    delay = draw.expovariate(1 / scenario.delay)
                    self._at(self.now + delay, self._deliver, address, listing)

    def _at(self, time, action, *arguments):
        heapq.heappush(self._events, (time, next(self._order), action, arguments))

    def _play(self, until):
        while self._events and self._events[0][0] <= until:
            self.now, _, action, arguments = heapq.heappop(self._events)
            action(*arguments)
        self.now = until

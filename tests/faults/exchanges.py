"""Programs that exchange values with their neighbours, under faults."""

from collections import Counter, defaultdict
from dataclasses import dataclass

from agent.protocol.calls.chain import End
from agent.protocol.calls.program import Program
from agent.protocol.calls.requests import Admit, Exchange, Heard
from agent.protocol.calls.summands import Gathering
from tests.faults.admission import Loops, LoopsWorld
from tests.faults.calls import Programs
from tests.faults.world import MembersWorld


@dataclass(frozen=True)
class Reliable:
    agent: int
    data: bytes

    def summand(self, has_old_agents):
        return Gathering(b"reliable", {self.agent: self.data})


class Ledger:
    """What each process has offered, and what it has taken."""

    def __init__(self):
        self._offers = {}
        self._taken = defaultdict(lambda: -1)

    def offer(self, program):
        data = b"%d" % len(self._offers)
        self._offers[data] = program.role.index, program.node.work.run
        return Exchange(data)

    def check(self, program, heard):
        for sender, data in heard.values.items():
            owner, run = self._offers[data]
            assert owner == sender and sender in program.role.in_links, "a value has another sender"
            # One that was offered before the handshake is of the run that followed.
            assert run in (None, program.node.work.run), "a value is of another chain"
            assert int(data) > self._taken[program, sender], "a value is not the newest"
            self._taken[program, sender] = int(data)


class Steps(Loops):
    """A step is `admit`, a few lossy exchanges, a reliable one and the sums."""

    def __init__(self, seed):
        super().__init__(seed)
        self.exchanges_a_step = self.draw.choice([1, 3])


class StepsWorld(LoopsWorld):
    def __init__(self, scenario):
        super().__init__(scenario)
        self._ledger = Ledger()
        self._exchanges = Counter()
        self._heard = defaultdict(set)

    def _next(self, program, request, outcome):
        loop = self._loops[program]
        if isinstance(outcome, End):
            return super()._next(program, request, outcome)
        if isinstance(request, Reliable):
            right = dict.fromkeys(self.oracle.members(outcome.total), request.data)
            assert outcome.total.numbers.data == right, "a member's value is missing or stale"
            return loop.next_sum()
        if isinstance(request, Exchange):
            self._ledger.check(program, outcome)
            self._heard[program] |= outcome.values.keys()
            self._exchanges[program] += 1
        else:
            following = super()._next(program, request, outcome)
            if not isinstance(request, Admit):
                return following
            self._exchanges[program] = 0
        if self._exchanges[program] < self.scenario.exchanges_a_step:
            return self._ledger.offer(program)
        return Reliable(loop.agent, b"%d" % loop.digest + self.scenario.ballast[:1500])

    def _settled(self):
        parts = [part for part in self.parts_with_a_quorum() if len(part) > 1]
        if 2 * self.scenario.quorum <= self.scenario.agents:
            parts = []
        is_heard = all(self._heard[self.processes[agent].node] for part in parts for agent in part)
        return super()._settled() and is_heard


class OnlyExchanges(Programs):
    """Nobody dies, and no sum holds the programs together. All must get to their end."""

    def __init__(self, seed):
        super().__init__(seed)
        self.without_faults()
        self.absent_after = self.absent_after and 3
        self.quorum = self.agents // 2 + 1 if self.absent_after else self.agents
        self.exchanges = self.draw.choice([1, 5, 30])
        self.slow_agent = self.draw.randrange(2 * self.agents)
        self.set_roles(absent_after=self.absent_after, quorum=self.quorum, roll_call=True)


class OnlyExchangesWorld(MembersWorld):
    def __init__(self, scenario):
        super().__init__(scenario)
        self.oracle.watch = lambda process, now: None
        self._ledger = Ledger()
        self._done = Counter()

    def _new_node(self, agent, incarnation):
        self._at(self.now, self._go_on, agent)
        return Program(self.scenario.roles[agent], incarnation, agent)

    def _go_on(self, agent):
        process = self.processes[agent]
        if self._done[agent] == self.scenario.exchanges:
            process.node.close()
        else:
            process.node.call(self._ledger.offer(process.node))
        self._arm(process, at_once=True)

    def _watch(self, process):
        for outcome in process.node.outcomes:
            assert isinstance(outcome, Heard), "a healthy program fails"
            self._ledger.check(process.node, outcome)
            self._done[process.agent] += 1
            computing = 0.1 if process.agent == self.scenario.slow_agent else 0.002
            self._at(self.now + computing * self.draw.random(), self._go_on, process.agent)
        process.node.outcomes.clear()

    def _settled(self):
        return all(process and process.node.gone for process in self.processes)

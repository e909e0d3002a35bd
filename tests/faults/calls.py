"""Programs that make collective calls, under faults. An error is allowed, a wrong answer never."""

from collections import defaultdict

from agent.protocol.calls.nodes import calling_node
from agent.protocol.exact.contribution import Contribution
from agent.protocol.role import Mode
from tests import truth
from tests.faults.scenario import Members
from tests.faults.world import MembersWorld


class Programs(Members):
    def __init__(self, seed):
        super().__init__(seed)
        draw = self.draw
        self.calls = draw.choice([1, 3, 3, 8])
        self.numbers = draw.choice([1] * 29 + [4000, 300])
        self.computing = draw.choice([0, 0.01, 0.15])
        self.follow, self.changes, self.restart_when_leaving = False, [], False
        # Agents only die, and no silence misleads. Then the survivors have to finish.
        self.gentle = draw.random() < 0.5
        if self.gentle:
            self.partitions, self.pauses, self.restarts, self.cuts = [], [], [], []
            self.starts, self.loss, self.delay = [0] * self.agents, 0, 0.001
        if draw.random() < 0.3:
            self.absent_after, self.deaths, self.cuts, self.quorum = None, [], [], self.agents
        self.set_roles(
            algorithm="tree", mode=Mode.CALLS, period=0, leader=None, absent_after=self.absent_after
        )

    def number(self, agent, call):
        """Each agent's number shows in the total, which can so be told from any other."""
        return (call + 1) * 1000**agent


class CallsWorld(MembersWorld):
    def __init__(self, scenario):
        super().__init__(scenario)
        self.oracle.watch = lambda process, now: None
        self._answers = defaultdict(list)

    def _new_node(self, agent, incarnation):
        node = calling_node(self.scenario.roles[agent], incarnation, Contribution())
        self._at(self.now, self._go_on, node)
        return node

    def _go_on(self, node):
        process, scenario = self.processes[node.role.index], self.scenario
        if not process or process.node is not node:
            return
        if (call := len(self._answers[node])) == scenario.calls:
            node.work.close()
        else:
            node.work.call(Contribution((scenario.number(process.agent, call),) * scenario.numbers))
        if process.alarm >= 0:
            self._arm(process, at_once=True)

    def _watch(self, process):
        node, scenario = process.node, self.scenario
        for total in node.work.totals:
            call, members = len(self._answers[node]), self.oracle.members(total)
            right = sum(scenario.number(agent, call) for agent in members)
            assert total.numbers.sums == (right,) * scenario.numbers, "a total is wrong"
            assert process.agent in members and len(members) >= scenario.quorum, "a count is wrong"
            for theirs in self._answers.values():
                if len(theirs) > call and theirs[call] == total:
                    assert theirs[:call] == self._answers[node], "agents go on from other answers"
            self._answers[node].append(total)
            self._at(self.now + self.draw.random() * scenario.computing, self._go_on, node)
        node.work.totals.clear()

    def _settled(self):
        scenario, living = self.scenario, [p.node for p in self.processes if p]
        # One that nobody answers any more waits for its timeout.
        if self.parts_with_a_quorum() or any(node.work.end and not node.gone for node in living):
            return False
        finished = {tuple(a) for a in self._answers.values() if len(a) == scenario.calls}
        majority = 2 * scenario.quorum > scenario.agents
        if majority and not scenario.restarts:
            assert len({answers[:-1] for answers in finished}) <= 1, "survivors' answers differ"
        if majority and scenario.gentle:
            self._check_that_survivors_finished()
        return True

    def _check_that_survivors_finished(self):
        scenario = self.scenario
        doomed = {agent for agent, _ in scenario.deaths}
        up = set(range(scenario.agents)) - doomed
        links = {(i, j) for i in up for j in scenario.roles[i].out_links if j in up}
        for part in truth.strong_parts(up, links):
            if len(part) >= scenario.quorum:
                nodes = [self.processes[agent].node for agent in part]
                answers = {tuple(self._answers[node]) for node in nodes}
                assert len(answers) == 1, "survivors' answers differ"
                assert len(answers.pop()) == scenario.calls, "survivors did not finish"

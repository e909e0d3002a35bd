"""Starts and ends at which nobody may be lost: clean stops in the roll call, and runs in a row."""

from collections import Counter

from tests.faults.calls import CallsWorld, Programs
from tests.faults.scenario import Members
from tests.faults.world import MembersWorld


class RollCall(Members):
    """Fewer than a quorum are up early, and are stopped and restarted. Then the rest start."""

    SIZES = (3, 4, 5, 5, 6, 8)
    courtesy = 1

    def __init__(self, seed):
        super().__init__(seed)
        draw, agents = self.draw, self.agents
        self.without_faults()
        self.absent_after, self.quorum = 2, agents // 2 + 1
        early = draw.sample(range(agents), self.quorum - 1)
        self.heals_at = 0.5
        self.starts = [
            0 if agent in early else 0.4 + 0.1 * draw.random() for agent in range(agents)
        ]
        for agent in early:
            if draw.random() < 0.7:
                down = draw.uniform(0, 0.2)
                self.restarts.append((agent, down, down + draw.uniform(0, 0.3)))
        self.set_roles(absent_after=2, quorum=self.quorum, roll_call=True, linger=10)


class RollCallWorld(MembersWorld):
    def _watch(self, process):
        super()._watch(process)
        if process.verdict:
            counted = self.oracle.members(process.verdict.completion)
            assert len(counted) == self.scenario.agents, "a healthy agent is left out"


class RunsInARow(Programs):
    """Each program opens its next block as soon as it has left the last, on the same port."""

    RUNS = 3

    def __init__(self, seed):
        super().__init__(seed)
        self.without_faults()
        self.absent_after = self.absent_after and 3
        self.quorum = self.agents // 2 + 1 if self.absent_after else self.agents
        self.set_roles(absent_after=self.absent_after, quorum=self.quorum, roll_call=True)


class RunsInARowWorld(CallsWorld):
    def __init__(self, scenario):
        super().__init__(scenario)
        self._runs = Counter()

    def _watch(self, process):
        node, agent = process.node, process.agent
        for total in node.work.totals:
            counted = self.oracle.members(total)
            assert len(counted) == self.scenario.agents, "a healthy agent is left out"
        super()._watch(process)
        if node.gone:
            assert len(self._answers[node]) == self.scenario.calls, "a healthy run fails"
            self._runs[agent] += 1
            if self._runs[agent] < self.scenario.RUNS:
                self.processes[agent] = None
                self._at(self.now + self.draw.choice([0, 0.002, 0.2]), self._start, agent)

    def _settled(self):
        return self._runs.total() == self.scenario.RUNS * self.scenario.agents

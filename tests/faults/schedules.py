"""Schedules under faults. An agent's algebra takes time, and may outlast its search."""

from collections import defaultdict
from dataclasses import replace
from fractions import Fraction
from functools import cache

from agent.problems.schedule import Schedule
from agent.protocol.problems.schedule.assets import Horizon
from agent.protocol.problems.schedule.site import Site
from tests.days import cases, direct
from tests.faults.oracle import Oracle
from tests.faults.scenario import Tree, TreeMembers
from tests.faults.world import MembersWorld, World

_NOISE = 1e-6


class Planned:
    """Mixed into a scenario of the tree."""

    horizon = Horizon(1)

    def __init__(self, seed):
        super().__init__(seed)
        draw = self.draw
        self.dispatch, self.quantities, self.scale = True, 1, 1
        # With 18 steps, the matrix takes two datagrams.
        self.horizon = Horizon(draw.choice([1, 2, 2, 3, 3, 4, 18]), draw.choice([1, 0.5]))
        self.inputs = [self.draw_input(agent) for agent in range(self.agents)]
        self.set_roles(leader=None, tolerance=1e-5)
        self.add_a_leader()
        self.changes = self.changes[:3]
        self.algebra = draw.choice([0, 0.0005, 0.002, 0.02])
        self.delay = min(self.delay, draw.choice([0.001, 0.001, 0.02]))
        self._put_off_the_faults(draw.choice([0, 0.3, 1, 3]) * draw.random())

    def _put_off_the_faults(self, seconds):
        """So that they meet every part of a search, and agents that have an answer already."""
        self.calm_until = seconds
        self.heals_at += seconds
        for events in (self.partitions, self.pauses, self.restarts, self.changes):
            events[:] = [
                (*event[:-2], event[-2] + seconds, event[-1] + seconds) for event in events
            ]
        self.deaths = [(agent, time + seconds) for agent, time in self.deaths]
        self.cuts = [(*link, time + seconds) for *link, time in self.cuts]

    def draw_input(self, agent):
        problem, keys = Schedule(self.horizon), cases.draw_agent(self.draw, *self.horizon)
        if not agent:  # most days can then be met
            keys = {"min": -20, "max": 80, "cost": {"c1": self.draw.choice([0.3, 0.6])}}
        return problem.updated(Site(self.horizon), (), keys)


class Days(Planned, Tree):
    SIZES = (1, 2, 2, 3, 3, 3, 4, 5)


class DaysAmongMembers(Planned, TreeMembers):
    SIZES = (2, 2, 3, 3, 3, 4, 5)


@cache
def _without_faults(sites):
    return direct.answers_for(sites)[0]


class DayOracle(Oracle):
    """A verdict must be that of a search without faults, and its agents' parts must fit."""

    def __init__(self, scenario, processes):
        super().__init__(scenario, processes)
        self._parts = defaultdict(dict)

    def _is_true(self, interval, answer, place, inputs):
        if self._leader:
            inputs = (*inputs, Site(inputs[0].horizon, demand=self._leader.demand))
        right = _without_faults(tuple(replace(site, assigned=Fraction(0)) for site in inputs))
        if answer.found.draft is None:  # it has the others' verdict, and no part in it
            return answer.status == "unsolved"
        if "unsolved" in (answer.status, right.status):
            return {answer.status, right.status} <= {"unsolved", "infeasible"}
        if "infeasible" in (answer.status, right.status):
            lack, true_lack = (sum(map(abs, x.found.shortfall)) for x in (answer, right))
            return answer.status == right.status and abs(lack - true_lack) <= 1e-3 * (1 + lack)
        noise = _NOISE * (1 + abs(right.found.cost))
        return interval[0] - noise <= right.bounds[1] and right.bounds[0] <= interval[1] + noise

    def _check_verdict(self, process, verdict):
        completion = verdict.completion
        is_aged = self._follows_on(process, verdict) and self.scenario.follow and completion.epoch
        self._check_interval(process, completion, verdict.since if is_aged else -float("inf"))
        found = completion.answer.found
        if found.draft is None:
            assert process.has_a_predecessor, "an agent lost its own part"
        elif verdict.status in ("certified", "feasible"):
            parts = self._parts[completion.counted, found._replace(draft=None)]
            parts[process.agent] = completion.input, found.draft
            if parts.keys() == self.members(completion):
                _check_balance(parts.values())


def _check_balance(parts):
    demands = [site.demands() for site, _ in parts]
    outputs = [own for _, draft in parts for own in draft.outputs]
    for step, wanted in enumerate(map(sum, zip(*demands, strict=True))):
        assert abs(sum(own[step] for own in outputs) - wanted) < _NOISE, "the parts do not fit"


class Working:
    """Mixed into a world. It runs each task after a while, as a thread would."""

    def __init__(self, scenario):
        super().__init__(scenario)
        self.oracle = DayOracle(scenario, self.processes)
        self._have_run = set()

    def _start(self, agent):
        is_new = not self.processes[agent]
        super()._start(agent)
        if is_new and (process := self.processes[agent]):
            process.has_a_predecessor = agent in self._have_run
            self._have_run.add(agent)

    def _transmit(self, sender, receiver, packet):
        if self.now < self.scenario.calm_until:
            self._at(self.now + 0.001, self._deliver, receiver, packet)
        else:
            super()._transmit(sender, receiver, packet)

    def _wake(self, process):
        super()._wake(process)
        if task := process.node.work.take_task():
            self._at(self.now + self.scenario.algebra * self.draw.random(), self._do, process, task)

    def _do(self, process, task):
        task.run()
        self._arm(process, at_once=True)


class DaysWorld(Working, World):
    pass


class DaysMembersWorld(Working, MembersWorld):
    pass

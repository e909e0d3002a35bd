"""An all-seeing observer. It raises AssertionError at the first broken promise."""

from collections import defaultdict
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from itertools import product
from math import inf, isclose, nextafter

from agent.protocol.exact import bounds
from agent.protocol.problems import Generator, Plant
from agent.protocol.role import Mode
from tests import plants, truth


class Oracle:
    def __init__(self, scenario, processes):
        self.scenario = scenario
        self._processes = processes
        self._tree = scenario.roles[0].algorithm == "tree"
        self._leader = scenario.roles[0].leader
        # By (members, generation, epoch) and agent: the inputs with which processes entered it,
        # and when.
        self._entered = defaultdict(lambda: defaultdict(list))
        # Each agent's inputs, and since when.
        self._history = defaultdict(list)
        self._is_true = lru_cache(maxsize=None)(self._is_true)

    def members(self, completion):
        return frozenset(i for i in range(self.scenario.agents) if completion.counted >> i & 1)

    def watch(self, process, now):
        """Call after everything that a process does."""
        node, history = process.node, self._history[process.agent]
        if not history or history[-1][0] is not process.input:
            history.append((process.input, now))
        if not self._tree and node.work.sum.epoch is not process.epoch:
            process.epoch = node.work.sum.epoch
            key = node.membership.view.members, node.work.sum.generation, node.work.sum.epoch.number
            self._entered[key][process.agent].append((process.input, now))
        work = node.work
        if work.latest is not process.latest and work.latest.counted and not work.verdicts:
            process.latest = work.latest
            self._check_interval(process, work.latest, -inf)
        for verdict in work.verdicts:
            process.latest = work.latest
            self._check_verdict(process, verdict)
            process.verdict = verdict
        work.verdicts.clear()

    def is_right(self, process, verdict, inputs):
        members = sorted(self.members(verdict.completion))
        return self._holds(process, verdict.completion, members, tuple(inputs[i] for i in members))

    def check_mass(self):
        """Within a generation, the mass at agents and on links is that of the inputs."""
        processes = self._processes
        if None in processes or self._tree or self.scenario.absent_after:
            return
        states = [process.node.work.sum for process in processes]
        if len({state.generation for state in states}) > 1 or any(
            incarnation != processes[sender].node.life.incarnation
            for state in states
            for sender, incarnation in state._incarnations.items()
        ):
            return
        total = 0
        for state in states:
            own = state.iteration
            total += own.mass + own.self_link
            total += sum(states[i].iteration.running_total - seen for i, seen in own.seen.items())
        assert total == sum(process.input.mass() for process in processes), "mass is not conserved"

    def _choices(self, completion, members, since):
        """For each member, the inputs that the result may be about."""
        if self._tree:  # those that it had since the time that the result claims
            return [
                {
                    own
                    for (own, _), (_, until) in zip(history, [*history[1:], (0, inf)], strict=True)
                    if until >= since
                }
                for history in (self._history[agent] for agent in members)
            ]
        if len(members) == 1:  # a lone agent enters an epoch and completes it in one step
            return [{completion.input}]
        entered = self._entered[self._place(completion)]
        assert sorted(entered) == members, "an epoch completed that not all had entered"
        return [{own for own, _ in entered[agent]} for agent in members]

    def _place(self, completion):
        return completion.counted & (1 << self.scenario.agents) - 1, *completion[:2]

    def _check_interval(self, process, completion, since):
        members, role = sorted(self.members(completion)), process.node.role
        assert process.agent in members, "an agent takes a result that does not count it"
        assert len(members) >= (role.quorum if role.absent_after else role.agents), "no quorum"
        if self._leader:
            assert self._leader.contacts & completion.counted, "no member knows the demand"
            share = self._leader.share(process.agent, completion.counted)
            assert completion.input.assigned == share, "its share is that of other members"
        choices = self._choices(completion, members, since)
        own = completion.input
        choices[members.index(process.agent)] = {replace(own, assigned=0) if self._leader else own}
        assert any(self._holds(process, completion, members, x) for x in product(*choices)), (
            "an interval misses the true ratio"
        )
        if not (self._tree or self.scenario.absent_after):
            # Only the living are compared: if all restart, the numbering begins again.
            process.intervals[completion[:2]] = completion.bounds
            held = {other.intervals.get(completion[:2]) for other in self._processes if other}
            assert held <= {completion.bounds, None}, "agents of one generation disagree"

    def _holds(self, process, completion, members, inputs):
        answer = completion.answer
        return self._is_true(completion.bounds, answer, members.index(process.agent), inputs)

    def _is_true(self, interval, answer, place, inputs):
        demand = Fraction(self._leader.demand) if self._leader else 0
        if isinstance(inputs[0], Plant):
            return _is_optimal(answer, place, inputs, demand)
        if demand:
            inputs = (*inputs, Generator(demand=demand))
        if not truth.sums(inputs)[1]:  # the bounds then only follow the signs of the y
            return not bounds.finite(interval) and not (answer and answer.status == "certified")
        exact = all(up in (low, nextafter(low, inf)) for low, up in bounds.intervals(interval))
        return truth.holds(interval, inputs) and (exact or not self._tree)

    def _check_verdict(self, process, verdict):
        completion = verdict.completion
        if process.node.role.mode is Mode.ROUNDS:
            self._check_last_round(process, verdict)
            return
        # A first sum may have begun before this process, or in a view that it did not know.
        aged = self.scenario.follow and completion.epoch
        first_search = isinstance(completion.input, Plant) and not self._follows_on(
            process, verdict
        )
        self._check_interval(
            process, completion, verdict.since if aged and not first_search else -inf
        )
        if verdict.status == "tracking":
            assert self.scenario.follow and not self._tree, "an agent stopped without a result"
        elif bounds.finite(completion.bounds):
            tolerance = process.node.role.tolerance
            assert bounds.within(completion.bounds, tolerance), "a result is too wide"
        else:
            assert verdict.status != "certified", "a result has no bounds"
        if verdict.status == "infeasible":
            assert completion.bounds[0] > 1 or completion.bounds[1] < 0, "it may be feasible"
        if aged and not self._tree and len(self.members(completion)) > 1:
            entered = self._entered[self._place(completion)].values()
            oldest = min(max(time for _, time in entries) for entries in entered)
            assert verdict.since <= oldest, "a snapshot is older than its age says"

    def _check_last_round(self, process, verdict):
        """The line names the members of the last view, so its numbers must be about those."""
        members, counted = process.node.membership.view.members, verdict.completion.counted
        if verdict.status != "finished":
            assert not process.node.membership.quorate, "a quorum gave up"
            return
        assert members.bit_count() >= self.scenario.quorum, "no quorum"
        if counted:
            assert counted & (1 << self.scenario.agents) - 1 == members, "a line mixes two views"
            self._check_interval(process, verdict.completion, -inf)

    def _follows_on(self, process, verdict):
        view, process.view = (
            process.view,
            (process.node.membership.view.key, verdict.completion.generation),
        )
        return view == process.view


def _is_optimal(answer, place, inputs, demand):
    units = [unit for plant in inputs for unit in plant.units]
    best = plants.solve(units, demand + sum(Fraction(plant.demand) for plant in inputs))
    if answer.status == "weightless":
        return best.price is None and not best.shortfall
    first = sum(len(plant.units) for plant in inputs[:place])
    found = [*answer.found.setpoints, answer.found.cost]
    wanted = [*best.outputs[first : first + len(inputs[place].units)], best.cost]
    if len(found) != len(wanted) or not all(
        isclose(x, y, rel_tol=1e-12, abs_tol=1e-20) for x, y in zip(found, wanted, strict=True)
    ):
        return False
    if best.price is None:
        return answer.status == "infeasible" and answer.found.shortfall == float(best.shortfall)
    return answer.status == "certified" and answer.bounds[0] <= best.price <= answer.bounds[1]

"""An all-seeing observer. It raises AssertionError at the first broken promise."""

from collections import defaultdict
from itertools import product

from agent.protocol import bounds
from tests import truth


class Oracle:
    def __init__(self, scenario, processes):
        self.scenario = scenario
        self._processes = processes
        # By (generation, epoch) and agent: the inputs with which processes entered it, and when.
        self._entered = defaultdict(lambda: defaultdict(list))

    def watch(self, process, now):
        """Call after everything that a process does."""
        node = process.node
        consensus = node.consensus
        if consensus.epoch is not process.epoch:
            process.epoch = consensus.epoch
            key = consensus.generation, consensus.epoch.number
            self._entered[key][process.agent].append((process.input, now))
        if node.latest is not process.latest and node.latest.bounds[0] != float("inf"):
            process.latest = node.latest
            self._check_interval(process, node.latest)
        for verdict in node.verdicts:
            self._check_verdict(process, verdict)
            process.verdict = verdict
        node.verdicts.clear()

    def check_mass(self):
        """Within a generation, the mass at agents and on links is that of the inputs."""
        processes = self._processes
        if None in processes:
            return
        states = [process.node.consensus for process in processes]
        if len({state.generation for state in states}) > 1 or any(
            incarnation != processes[sender].node.incarnation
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

    def _snapshots(self, process, completion):
        """The sets of inputs that the interval may be about: one, unless agents restarted."""
        entered = self._entered[completion.generation, completion.epoch]
        assert len(entered) == self.scenario.agents, "an epoch completed that not all had entered"
        choices = [{own for own, _ in entered[agent]} for agent in range(self.scenario.agents)]
        choices[process.agent] = {completion.input}
        return product(*choices)

    def _check_interval(self, process, completion):
        snapshots = self._snapshots(process, completion)
        assert any(truth.holds(completion.bounds, inputs) for inputs in snapshots), (
            "an interval misses the true ratio"
        )
        # Only the living are compared: if all restart, the numbering begins again.
        process.intervals[completion[:2]] = completion.bounds
        held = {other.intervals.get(completion[:2]) for other in self._processes if other}
        assert held <= {completion.bounds, None}, "agents of one generation disagree"

    def _check_verdict(self, process, verdict):
        completion = verdict.completion
        self._check_interval(process, completion)
        if verdict.status == "tracking":
            assert self.scenario.follow, "an agent stopped without a result"
        else:
            tolerance = process.node.role.tolerance
            assert bounds.within(completion.bounds, tolerance), "a result is too wide"
        if verdict.status == "infeasible":
            assert completion.bounds[0] > 1 or completion.bounds[1] < 0, "it may be feasible"
        if self.scenario.follow and completion.epoch:
            entered = self._entered[completion.generation, completion.epoch].values()
            oldest = min(max(time for _, time in entries) for entries in entered)
            assert verdict.since <= oldest, "a snapshot is older than its age says"

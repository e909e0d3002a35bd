"""A following network in lockstep, for tests that act on it between rounds."""

from agent import load_config
from agent.config.planning import plan_all
from launcher.study.simulator import Lockstep


class Followed(Lockstep):
    def __init__(self, source, **settings):
        self.config = load_config(source, **settings)
        super().__init__(plan_all(self.config, period=0.05))
        self.latest = {}

    def node(self, id):
        return self.nodes[self.config.index(id)]

    def stop(self, id):
        self.kill(self.config.index(id))
        self.latest.pop(id, None)

    def give(self, id, change):
        node = self.node(id)
        node.work.set_input(self.config.problem.updated(node.work.input, self.config.names, change))

    def step(self):
        fresh = {result.id: result for result in super().step().values()}
        self.latest |= fresh
        return fresh

    def until(self, condition, rounds=5000):
        """Step until every living agent's latest result is certified and meets the condition."""
        for _ in range(rounds):
            self.step()
            results = self.latest.values()
            if len(results) == len(self.nodes) and all(
                result.status == "certified" and condition(result) for result in results
            ):
                return self.latest
        raise AssertionError(f"not settled: {self.latest}")

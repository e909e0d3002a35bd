"""Least-cost dispatch on the 118-bus case: rounds from cold, and sums after a change of demand."""

from math import fsum, isclose
from statistics import median

from agent import load_config
from agent.config.network import Config
from agent.config.planning import plan_all
from agent.protocol.sums.stages import Stages
from benchmarks.bench import Bench
from launcher import simulate
from launcher.study.simulator import Lockstep

# From a central solver.
_PRICE, _COST = 25.758442, 93026.729546


def rounds(bench: Bench) -> None:
    if not (path := bench.imported("pglib/pglib_opf_case118_ieee.m", "--costs")):
        return
    counts = []
    for seed in range(bench.sized(11, 1)):
        outcome = simulate(load_config(path, drop=0.3, seed=seed))
        assert isinstance(outcome.estimate, float) and isclose(outcome.estimate, _PRICE)
        assert all(isclose(result.cost or 0, _COST) for result in outcome.agents)
        counts.append(outcome.rounds)
    bench.record("least-cost, case118, drop 0.3: rounds", median(counts))
    # Up and down again, so that the demand crosses kinks in both directions.
    changes = bench.sized([0.01] * 10 + [-0.01] * 20, [0.01])
    sums = _sums_after_changes(load_config(path, drop=0.3), changes)
    bench.record("least-cost, 1% more or less demand: sums, median", median(sums))
    bench.record("least-cost, 1% more or less demand: sums, most", max(sums))


def _sums_after_changes(config: Config, changes: list[float]) -> list[int]:
    """The root contributes last, so a change there is in the sum that follows the last answer."""
    plans = plan_all(config, period=0.05)
    network = Lockstep(plans)
    root = next(i for i, parent in config.linkmap.tree.parents.items() if i == parent)
    node, own = network.nodes[root], plans[root].input
    demand = fsum(keys["demand"] for keys in config.keys.values())
    own_demand = config.keys[config.ids[root]]["demand"]

    def answered() -> int:
        """The stage at which the root has the answer whose setpoints meet the present demand."""
        setpoints = dict.fromkeys(network.nodes, 0.0)
        stage = 0
        for _ in range(2000):
            for index, result in network.step().items():
                setpoints[index] = result.setpoint or 0
                if index == root:
                    assert isinstance(node.work.sum, Stages)
                    stage = node.work.sum.stage
            if isclose(fsum(setpoints.values()), demand):
                return stage
        raise AssertionError("the setpoints never met the demand")

    counts, before = [], answered()
    for change in changes:
        own_demand += change * demand
        demand += change * demand
        node.work.set_input(plans[root].updated(own, own_demand))
        counts.append((stage := answered()) - before)
        before = stage
    return counts

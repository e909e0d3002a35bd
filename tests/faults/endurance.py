"""Long runs: a million simulated rounds, and processes whose inputs change or that come and go."""

import argparse
import json
import random
import time
from fractions import Fraction
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from agent import load_config
from agent.config.planning import plan_one
from agent.network.codec import Codec
from agent.protocol.assembly import solving_node
from agent.protocol.problems import Reading
from tests.faults.churn import Churn
from tests.faults.usage import assert_flat, usage_of
from tests.helpers import Processes, on_free_ports, paper5, wait_for
from tests.truth import assert_certifies, mean

_SETTLING_ROUNDS = 400
_SAMPLES = 10


def errors_before_and_after(rounds):
    """The worst error of a settled result, before and after `rounds` of changing inputs."""
    config, draw = load_config(paper5(tolerance=1e-15)), random.Random(0)
    plans = [plan_one(config, index, period=0) for index in range(5)]
    nodes = [solving_node(plan.role, plan.input, 0) for plan in plans]
    codec = Codec(5, 1, plans[0].fingerprint, None)
    values = [20.3, 17.1, 25.9, -3.7, 41.3]

    def step():
        for packet, receivers in [node.step(0)[-1] for node in nodes]:
            packet = codec.decode(codec.encode(packet))
            for receiver in receivers:
                nodes[receiver].receive(packet, 0)
        for node in nodes:
            node.work.verdicts.clear()

    def settled_error():
        for node, value in zip(nodes, values, strict=True):
            node.work.set_input(Reading((value,)))
        for _ in range(_SETTLING_ROUNDS):
            step()
        bounds = [node.work.latest.bounds for node in nodes]
        assert all(lower <= mean(values) <= upper for lower, upper in bounds)
        return float(max(abs(Fraction(bound) - mean(values)) for pair in bounds for bound in pair))

    before = settled_error()
    for _ in range(rounds):
        draw.choice(nodes).work.set_input(Reading((draw.uniform(-1e12, 1e12),)))
        step()
    return before, settled_error()


def usage_over(seconds):
    """What one following agent uses at even intervals, while every input changes."""
    draw, samples = random.Random(0), []
    with TemporaryDirectory() as folder, Processes(Path(folder)) as processes:
        config = Path(folder) / "net.json"
        config.write_text(json.dumps(on_free_ports(paper5())))
        agents = [processes.agent(config, id, "--follow", "--period", 0.005) for id in range(1, 6)]
        wait_for(agents[2].latest)
        start = time.monotonic()
        while len(samples) < _SAMPLES:
            for agent in agents:
                agent.send(draw.uniform(-100, 100))
            if time.monotonic() - start > seconds * (len(samples) + 1) / _SAMPLES:
                samples.append(usage_of(agents[2].pid, agents[2].output.count("\n")))
            time.sleep(0.05)
        for agent in agents:
            agent.send(7)
        last = wait_for(lambda: (line := agents[2].latest())["status"] == "certified" and line)
        assert_certifies(last, 7)
    return samples, last["rounds"]


def endure_rounds(options):
    before, after = errors_before_and_after(options.rounds)
    print(f"worst bound: {before:.2g} off at first, {after:.2g} after {options.rounds:,} rounds")
    assert after <= before


def endure_inputs(options):
    samples, rounds = usage_over(options.seconds)
    print(f"changing inputs: {rounds:,} rounds")
    assert_flat(samples)


def endure_churn(algorithm, options):
    with TemporaryDirectory() as folder, Churn(Path(folder), algorithm, options.seed) as churn:
        usages = churn.run(options.seconds)
    print(f"{algorithm}, seed {options.seed}: {len(usages)} episodes, {dict(churn.endings)}")
    print(f"  true lines: {dict(churn.statuses)}, with {len(churn.views)} sets of members")
    assert_flat(usages)


PARTS = {
    "rounds": endure_rounds,
    "inputs": endure_inputs,
    "churn-robust": partial(endure_churn, "robust"),
    "churn-tree": partial(endure_churn, "tree"),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--rounds", type=int, default=1_000_000, help="of the simulation")
    parser.add_argument("--seconds", type=float, default=600, help="of each other part")
    parser.add_argument("--seed", type=int, default=0, help="of the kills and restarts")
    options = parser.parse_args()
    for part in options.only:
        PARTS[part](options)


if __name__ == "__main__":
    main()

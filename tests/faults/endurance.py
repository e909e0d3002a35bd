"""Long runs: exactness after a million rounds in simulation, and memory over ten minutes of UDP."""

import argparse
import json
import random
import time
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory

from agent import load_config
from agent.network.codec import Codec
from agent.protocol.node import Node
from agent.protocol.problems import Reading
from tests.helpers import Processes, on_free_ports, paper5, resident_kib, wait_for
from tests.truth import assert_certifies, mean

_SETTLING_ROUNDS = 400


def errors_before_and_after(rounds):
    """The worst error of a settled result, before and after `rounds` of changing inputs."""
    config, draw = load_config(paper5(tolerance=1e-15)), random.Random(0)
    plans = [config.plan(index, period=0) for index in range(5)]
    nodes = [Node(plan.role, plan.input, 0) for plan in plans]
    codec = Codec(5, 1, plans[0].fingerprint, None)
    values = [20.3, 17.1, 25.9, -3.7, 41.3]

    def step():
        for packet, receivers in [node.step(0) for node in nodes]:
            packet = codec.decode(codec.encode(packet))
            for receiver in receivers:
                nodes[receiver].receive(packet)
        for node in nodes:
            node.verdicts.clear()

    def settled_error():
        for node, value in zip(nodes, values, strict=True):
            node.set_input(Reading((value,)))
        for _ in range(_SETTLING_ROUNDS):
            step()
        bounds = [node.latest.bounds for node in nodes]
        assert all(lower <= mean(values) <= upper for lower, upper in bounds)
        return float(max(abs(Fraction(bound) - mean(values)) for pair in bounds for bound in pair))

    before = settled_error()
    for _ in range(rounds):
        draw.choice(nodes).set_input(Reading((draw.uniform(-1e12, 1e12),)))
        step()
    return before, settled_error()


def memory_over(seconds):
    """One following agent's resident KiB each minute, while every input changes."""
    draw, samples = random.Random(0), []
    with TemporaryDirectory() as folder, Processes(Path(folder)) as processes:
        config = Path(folder) / "net.json"
        config.write_text(json.dumps(on_free_ports(paper5())))
        agents = [processes.agent(config, id, "--follow", "--period", 0.005) for id in range(1, 6)]
        start = time.monotonic()
        while (elapsed := time.monotonic() - start) < seconds + 1:
            for agent in agents:
                agent.send(draw.uniform(-100, 100))
            if elapsed > 60 * (len(samples) + 1):
                samples.append(resident_kib(agents[2].pid))
            time.sleep(0.05)
        for agent in agents:
            agent.send(7)
        last = wait_for(lambda: (line := agents[2].latest())["status"] == "certified" and line)
        assert_certifies(last, 7)
    return samples, last["rounds"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=1_000_000)
    parser.add_argument("--seconds", type=float, default=600)
    options = parser.parse_args()
    before, after = errors_before_and_after(options.rounds)
    print(f"worst bound: {before:.2g} off at first, {after:.2g} after {options.rounds:,} rounds")
    samples, rounds = memory_over(options.seconds)
    print(f"resident KiB each minute, over {rounds:,} rounds: {samples}")
    assert after <= before and max(samples) - samples[0] < 1024


if __name__ == "__main__":
    main()

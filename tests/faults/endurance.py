"""Long runs: a million simulated rounds, and processes whose inputs change or that come and go."""

import argparse
import json
import random
import sys
import time
from contextlib import contextmanager
from fractions import Fraction
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from agent import load_config
from agent.config.planning import plan_one
from agent.network.codec import Codec
from agent.protocol.assembly import solving_node
from agent.protocol.problems import Reading
from benchmarks.filtered import namespace
from tests.faults.churn import Churn
from tests.faults.real_loss import Stamps, run_behind_filter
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


def usage_over(seconds, config, after_each):
    """What one following agent uses at even intervals, while every input changes."""
    draw, samples = random.Random(0), []
    with Processes(config.parent) as processes:
        agents = [processes.agent(config, id, "--follow", "--period", 0.005) for id in range(1, 6)]
        wait_for(agents[2].latest)
        start = time.monotonic()
        while len(samples) < _SAMPLES:
            for agent in agents:
                agent.send(draw.uniform(-100, 100))
            if time.monotonic() - start > seconds * (len(samples) + 1) / _SAMPLES:
                samples.append(usage_of(agents[2].pid, agents[2].output.count("\n")))
                after_each()
            time.sleep(0.05)
        for agent in agents:
            agent.send(7)
        last = wait_for(lambda: _holds(line := agents[2].latest(), 7) and line)
        assert_certifies(last, 7)
    return samples, last["rounds"]


def _holds(line, value):
    """A certified line may still be for the former inputs."""
    return line["status"] == "certified" and line["lower"] <= value <= line["upper"]


def endure_rounds(options):
    before, after = errors_before_and_after(options.rounds)
    print(f"worst bound: {before:.2g} off at first, {after:.2g} after {options.rounds:,} rounds")
    assert after <= before


def endure_inputs(options):
    data = paper5(drop=0) if options.behind_filter else paper5()
    with TemporaryDirectory() as folder:
        config = Path(folder) / "net.json"
        config.write_text(json.dumps(on_free_ports(data)))
        with _timing_checked(config, options) as sample:
            samples, rounds = usage_over(options.seconds, config, sample)
            print(f"changing inputs: {rounds:,} rounds")
    assert_flat(samples)


def endure_churn(algorithm, options):
    drop = 0 if options.behind_filter else 0.1
    with (
        TemporaryDirectory() as folder,
        Churn(Path(folder), algorithm, options.seed, drop) as churn,
        _timing_checked(churn.config, options) as sample,
    ):
        usages = churn.run(options.seconds, sample)
        print(f"{algorithm}, seed {options.seed}: {len(usages)} episodes, {dict(churn.endings)}")
    print(f"  true lines: {dict(churn.statuses)}, with {len(churn.views)} sets of members")
    assert_flat(usages)


@contextmanager
def _timing_checked(config, options):
    """Gives what to call now and then, while all agents run."""
    if options.behind_filter:
        stamps = Stamps(config)
        yield stamps.sample
        stamps.assert_all_were_adaptive()
    else:
        yield lambda: None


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
    parser.add_argument(
        "--real-loss",
        type=float,
        metavar="SHARE",
        help="run the processes with adaptive timing, behind a filter that drops this share",
    )
    parser.add_argument("--behind-filter", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.real_loss is not None:
        if not 0 < options.real_loss < 1:
            parser.error("--real-loss is a share between 0 and 1, as in 0.1")
        if obstacle := namespace.obstacle():
            sys.exit(f"--real-loss: {obstacle}")
    for part in options.only:
        if options.real_loss and part != "rounds":
            own = ["--only", part, "--seconds", options.seconds, "--seed", options.seed]
            run_behind_filter(options.real_loss, "-m", __spec__.name, "--behind-filter", *own)
        else:
            PARTS[part](options)


if __name__ == "__main__":
    main()

"""Measure one case behind the packet filter, as in: sums --agents 20 --loss 0.1 --who today MPI"""

import argparse
import json
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import versions
from benchmarks.bench import Bench
from benchmarks.filtered import agents, measurements, namespace, networks, peers
from benchmarks.filtered.losses import BurstyLoss, RandomLoss
from benchmarks.filtered.sections import following, loss_lab
from benchmarks.filtered.testbed import Conditions
from benchmarks.filtered.timing import Timing
from benchmarks.versions import RELEASE, TODAY, Version

_UNITS = {"sums": "call", "iteration": "run", "following": "result", "lab": "call"}
_PEERS = (peers.MPI, peers.TUNED_MPI, peers.GLOO)


def main() -> None:
    options = _options()
    if obstacle := namespace.obstacle():
        sys.exit(obstacle)
    with TemporaryDirectory() as folder:
        bench = Bench(Path(folder), None, options.data, False, options.loss_peer)
        for name in options.who:
            if timing := _measure(bench, name, options):
                timing.record(bench, name, _UNITS[options.work])
    if bench.omissions:
        sys.exit("\n".join(f"not measured: {omission}" for omission in bench.omissions))


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", choices=_UNITS)
    parser.add_argument(
        "--who", nargs="+", choices=[TODAY.name, RELEASE, *_PEERS], default=[TODAY.name]
    )
    parser.add_argument("--agents", type=int, default=5, help="for sums and following")
    parser.add_argument("--numbers", type=int, default=1, help="in each of the sums")
    loss = parser.add_mutually_exclusive_group()
    loss.add_argument("--loss", type=float, default=0, help="the chance of a drop, as in 0.1")
    loss.add_argument("--bursts", action="store_true", help="drop everything for short spells")
    parser.add_argument("--delay", type=float, default=0, help="milliseconds, one way")
    parser.add_argument("--busy", action="store_true", help="two busy processes for each core")
    parser.add_argument("--seconds", type=float, default=3)
    parser.add_argument("--loss-peer", type=Path, help="a Python that has mpi4py or PyTorch")
    parser.add_argument("--data", type=Path, help="for lab, the folder of public data")
    options = parser.parse_args()
    if not 0 <= options.loss < 1:
        parser.error("--loss is a chance below 1, as in 0.1")
    if options.work != "sums" and set(options.who) & set(_PEERS):
        parser.error("the peers only do sums")
    if options.work == "lab" and _conditions(options) != Conditions():
        parser.error("the lab has its own loss, and takes no other conditions")
    return options


def _conditions(options: argparse.Namespace) -> Conditions:
    delay = options.delay / 1000
    if options.bursts:
        return Conditions(BurstyLoss(), delay, options.busy)
    return Conditions(RandomLoss(options.loss) if options.loss else None, delay, options.busy)


def _measure(bench: Bench, name: str, options: argparse.Namespace) -> Timing | None:
    conditions = _conditions(options)
    if not conditions.possible(bench):
        return None
    if name in _PEERS:
        if not (peer := peers.at_hand(bench).get(name)):
            return None
        start = peer(options.agents, options.numbers)
        return measurements.calls(start, conditions, options.seconds)
    version = TODAY if name == TODAY.name else versions.released(bench)
    return _measure_ours(bench, version, options) if version else None


def _measure_ours(bench: Bench, version: Version, options: argparse.Namespace) -> Timing | None:
    conditions, seconds = _conditions(options), options.seconds
    if options.work == "sums":
        start = agents.sums(version, networks.all_linked(options.agents), options.numbers)
        return measurements.calls(start, conditions, seconds)
    if options.work == "iteration":
        start = agents.stopping_runs(version, networks.paper5())
        return measurements.runs(start, conditions, seconds)
    if options.work == "following":
        return following.time_results(version, options.agents, conditions, seconds)
    path = bench.public_file(loss_lab.FILE)
    return loss_lab.time_sums(version, json.loads(path.read_text()), seconds) if path else None


if __name__ == "__main__":
    main()

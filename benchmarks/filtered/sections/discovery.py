"""What it costs to learn addresses, beside a network whose config has them all."""

from benchmarks.bench import Bench
from benchmarks.filtered import agents, measurements, networks
from benchmarks.filtered.losses import RandomLoss
from benchmarks.filtered.networks import Network
from benchmarks.filtered.testbed import Conditions
from benchmarks.versions import TODAY

_CONDITIONS = Conditions(RandomLoss(0.1))


def section(bench: Bench) -> None:
    count = bench.sized(50, 5)
    for algorithm in ("robust", "tree"):
        network = networks.all_linked(count) | {"algorithm": algorithm}
        _first_result(bench, f"{count} agents, {algorithm}, {_CONDITIONS}", network)
    count = bench.sized(20, 3)
    network = networks.all_linked(count) | {"algorithm": "tree", "absent_after": 2}
    _traffic(bench, f"{count} followers, tree, {_CONDITIONS}", network)


def _first_result(bench: Bench, of: str, network: Network) -> None:
    cases = [("all addresses", network), ("one address", networks.with_one_address(network))]
    means = {}
    for name, config in reversed(cases) if bench.repeat % 2 else cases:
        start = agents.stopping_runs(TODAY, config)
        timing = measurements.runs(start, _CONDITIONS, bench.sized(15, 0))
        timing.record(bench, f"{of}: {name}", "run")
        means[name] = timing.mean
    ratio = means["one address"] / means["all addresses"]
    bench.record(f"{of}: time with one address over that with all (target ≤ 3)", ratio)


def _traffic(bench: Bench, of: str, network: Network) -> None:
    for name, config, target in (
        ("all addresses", network, " (target 0)"),
        ("one address", networks.with_one_address(network), ""),
    ):
        start = agents.followers(TODAY, config)
        seen = measurements.whole_traffic(start, _CONDITIONS, bench.sized(10, 0))
        label = f"{of}: {name}, % of packets that carry addresses{target}"
        bench.record(label, 100 * seen.listings / seen.sent)

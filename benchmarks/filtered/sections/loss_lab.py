"""Sums among the Intel lab's motes, with each link's measured loss in the filter."""

import json

from benchmarks.bench import Bench
from benchmarks.filtered import agents, measurements, networks
from benchmarks.filtered.comparison import time_versions
from benchmarks.filtered.losses import LinkLoss
from benchmarks.filtered.networks import Network
from benchmarks.filtered.testbed import Conditions
from benchmarks.filtered.timing import Timing, record_speedup
from benchmarks.versions import RELEASE, TODAY, Version

FILE = "intel-lab/net.json"


def section(bench: Bench) -> None:
    if not (path := bench.public_file(FILE)):
        return
    lab = json.loads(path.read_text())
    of = f"sum among the Intel lab's {len(lab['agents'])}, each link's loss"

    def measure(version: Version) -> Timing:
        return time_sums(version, lab, bench.sized(15, 2))

    record_speedup(bench, of, time_versions(bench, of, "call", measure), RELEASE, 4)


def time_sums(version: Version, lab: Network, seconds: float) -> Timing:
    start = agents.sums(version, _config(version, lab))
    return measurements.calls(start, Conditions(_loss(lab)), seconds)


def _config(version: Version, lab: Network) -> Network:
    motes = [mote | {"address": networks.address(rank)} for rank, mote in enumerate(lab["agents"])]
    if version == TODAY:
        return {"agents": motes, "links": lab["links"], "drop_at": "network"}
    # The release would inject each `drop` on top of the filter's.
    return {"agents": motes, "links": [[link["from"], link["to"]] for link in lab["links"]]}


def _loss(lab: Network) -> LinkLoss:
    ports = {mote["id"]: networks.port(rank) for rank, mote in enumerate(lab["agents"])}
    return LinkLoss(
        {(ports[link["from"]], ports[link["to"]]): link.get("drop", 0) for link in lab["links"]}
    )

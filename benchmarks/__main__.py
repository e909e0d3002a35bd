"""Measure everything in alternation, and print medians, ranges and ratios."""

import argparse
import os
import platform
from collections.abc import Callable
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import NamedTuple

from benchmarks import (
    certificate,
    collective,
    iteration,
    least_cost,
    members,
    release,
    schedule,
    tools,
    tracking,
    tree,
    watching,
)
from benchmarks.bench import Bench
from benchmarks.filtered import namespace
from benchmarks.filtered.sections import (
    arrays,
    discovery,
    following,
    loss,
    loss_iteration,
    loss_lab,
    neighbour,
    robots,
)


class Section(NamedTuple):
    measure: Callable[[Bench], None]
    # Seeded counts and long watches are not repeated.
    repeated: bool = True
    needs_peer: bool = False
    needs_filter: bool = False


SECTIONS = {
    "peer": Section(iteration.beside_the_peer, needs_peer=True),
    "floor": Section(iteration.beside_the_floor),
    "multicast": Section(iteration.multicast),
    "scale": Section(iteration.scale),
    "study": Section(tools.study),
    "import": Section(tools.importing),
    "certificate": Section(certificate.rounds, repeated=False),
    "kill": Section(members.recovery),
    "calm": Section(members.calm, repeated=False),
    "half": Section(members.half_killed, repeated=False),
    "tree-rounds": Section(tree.rounds, repeated=False),
    "tree-crowd": Section(tree.crowd),
    "tree-most": Section(tree.most_processes, repeated=False),
    "least-cost": Section(least_cost.rounds, repeated=False),
    "schedule": Section(schedule.counts, repeated=False),
    "collective": Section(collective.beside_the_peer, needs_peer=True),
    "tracking": Section(tracking.beside_the_peer, needs_peer=True),
    "watching": Section(watching.section, repeated=False),
    "release": Section(release.side_by_side),
    "loss": Section(loss.section, needs_filter=True),
    "loss-iteration": Section(loss_iteration.section, needs_filter=True),
    "loss-lab": Section(loss_lab.section, needs_filter=True),
    "arrays": Section(arrays.section, needs_filter=True),
    "robots": Section(robots.section, needs_filter=True),
    "loss-tracking": Section(tracking.under_loss, needs_filter=True),
    "loss-schedule": Section(schedule.under_loss, needs_filter=True),
    "following": Section(following.section, needs_filter=True),
    "neighbour": Section(neighbour.section, needs_filter=True),
    "discovery": Section(discovery.section, needs_filter=True),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    parser.add_argument("--repeats", type=int, help="3 by default, and 1 with --quick")
    parser.add_argument("--quick", action="store_true", help="small sizes, to see that it all runs")
    parser.add_argument("--peer", type=Path, help="a Python that has DISROPT and mpi4py")
    parser.add_argument(
        "--loss-peer",
        type=Path,
        help="for the section loss, a Python that has mpi4py or PyTorch; --peer by default",
    )
    parser.add_argument(
        "--data",
        type=Path,
        default=os.environ.get("REAL_DATA_DIR") or None,
        help="the folder of public data; REAL_DATA_DIR by default",
    )
    options = parser.parse_args()
    with_peer = [name for name in options.only if SECTIONS[name].needs_peer]
    if with_peer and not (options.peer and options.peer.is_file()):
        parser.error(f"--peer must name a Python with DISROPT, for: {', '.join(with_peer)}")
    with TemporaryDirectory() as folder:
        loss_peer = options.loss_peer or options.peer
        bench = Bench(Path(folder), options.peer, options.data, options.quick, loss_peer)
        sections = _possible(bench, options.only)
        try:
            for repeat in range(options.repeats or bench.sized(3, 1)):
                bench.repeat = repeat
                for section in sections:
                    if section.repeated or not repeat:
                        section.measure(bench)
        finally:  # an hour's figures should survive one section that fails
            _print_figures(bench, bool(with_peer))


def _possible(bench: Bench, names: list[str]) -> list[Section]:
    filtered = [name for name in names if SECTIONS[name].needs_filter]
    if filtered and (obstacle := namespace.obstacle()):
        bench.omissions.append(f"{', '.join(filtered)}: {obstacle}")
        names = [name for name in names if name not in filtered]
    return [SECTIONS[name] for name in names]


def _print_figures(bench: Bench, with_peer: bool) -> None:
    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, {platform.system()}")
    if with_peer:
        print("The peer busy-polls, so it suffers wherever there are more agents than cores.")
    if bench.quick:
        print("With --quick, the figures only show that each section runs.")
    width = max(map(len, bench.samples), default=0)
    print(f"\n{'':{width}}{'median':>10}  range")
    for label, values in bench.samples.items():
        print(f"{label:{width}}{median(values):10.4g}  {min(values):.4g} to {max(values):.4g}")
    for omission in dict.fromkeys(bench.omissions):
        print(f"not measured: {omission}")


if __name__ == "__main__":
    main()

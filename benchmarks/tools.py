"""The commands that start no agents: analyze, simulate, check and import."""

import resource
from pathlib import Path

from benchmarks import measures
from benchmarks.bench import CONFIGS, Bench


def study(bench: Bench) -> None:
    example, agents = bench.sized(("paper50", 4096), ("paper5", 64))
    large = bench.network(agents, drop=0.3)
    for label, usage in (
        (f"analyze {example}", measures.launcher("analyze", CONFIGS / f"{example}.json")),
        (f"simulate {agents:,}", measures.certified("simulate", large)),
        (f"simulate {agents:,}, tree", measures.certified("simulate", large, "--algorithm=tree")),
        (f"check {agents:,}", measures.launcher("check", large, "--absent-after", 2)),
    ):
        _record(bench, label, usage)


def importing(bench: Bench) -> None:
    for rows in bench.sized([3_000, 30_000, 300_000], [3_000]):
        usage = measures.launcher("import", link_table(bench, rows), "-o", bench.new_file(".json"))
        _record(bench, f"import {rows:,} links", usage)


def link_table(bench: Bench, links: int) -> Path:
    """Each of 1,000 agents sends to the next few."""
    pairs = ((i, (i + step) % 1000) for i in range(1000) for step in range(1, links // 1000 + 1))
    table = bench.new_file(".csv")
    table.write_text("from,to,pdr\n" + "".join(f"{i},{j},0.5\n" for i, j in pairs))
    return table


def _record(bench: Bench, label: str, usage: measures.Usage) -> None:
    bench.record(f"{label}: s", usage.seconds)
    # On Linux a child's peak starts from its parent's.
    if usage.resident_mib > resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:
        bench.record(f"{label}: peak MiB", usage.resident_mib)
    else:
        bench.omissions.append(f"{label}: peak MiB, which the benchmark's own peak hides")

"""What the sections share: their inputs, and the figures so far."""

import sys
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from benchmarks import measures
from launcher.configs.generate import Kind, generate
from launcher.configs.writing import write_config

T = TypeVar("T")

CONFIGS = measures.ROOT / "configs"


@dataclass
class Bench:
    folder: Path
    peer: Path | None
    data: Path | None
    quick: bool
    # A Python that has mpi4py or PyTorch, for the sums behind a packet filter.
    loss_peer: Path | None = None
    repeat: int = 0
    samples: defaultdict[str, list[float]] = field(default_factory=lambda: defaultdict(list))
    omissions: list[str] = field(default_factory=list)

    def record(self, label: str, value: float) -> float:
        self.samples[label].append(value)
        print(f"{label}: {value:.4g}", file=sys.stderr)
        return value

    def sized(self, full: T, quick: T) -> T:
        return quick if self.quick else full

    def new_file(self, suffix: str) -> Path:
        return self.folder / f"{len(list(self.folder.iterdir()))}{suffix}"

    def config(self, data: dict[str, Any]) -> Path:
        write_config(data, path := self.new_file(".json"), force=False)
        return path

    def network(self, agents: int, chance: float | None = None, **settings: object) -> Path:
        return self.config(generate(Kind.RANDOM, agents, 0, chance) | settings)

    def public_file(self, name: str) -> Path | None:
        if not (self.data and (self.data / name).is_file()):
            self.omissions.append(f"whatever needs {name}: name its folder with --data")
            return None
        return self.data / name

    def imported(self, name: str, *options: object) -> Path | None:
        """A config from a file of the public data, if that is at hand."""
        if not (source := self.public_file(name)):
            return None
        measures.launcher("import", source, *options, "-o", path := self.new_file(".json"))
        return path

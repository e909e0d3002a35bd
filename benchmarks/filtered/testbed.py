"""A fresh namespace for one measurement, and the conditions in it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import measures
from benchmarks.bench import Bench
from benchmarks.filtered import delay, namespace, team
from benchmarks.filtered.losses import Loss
from benchmarks.filtered.packet_filter import PacketFilter


@dataclass(frozen=True)
class Conditions:
    loss: Loss | None = None
    # In seconds, one way.
    delay: float = 0
    # With twice as many busy-looping processes as cores.
    busy: bool = False

    def __str__(self) -> str:
        parts = [str(self.loss or "no loss")]
        if self.delay:
            parts.append(f"{1000 * self.delay:g} ms delay")
        if self.busy:
            parts.append("busy cores")
        return ", ".join(parts)

    def possible(self, bench: Bench) -> bool:
        if self.delay and (obstacle := delay.obstacle()):
            bench.omissions.append(f"{self}: {obstacle}")
            return False
        return True


@dataclass(frozen=True)
class Testbed:
    conditions: Conditions
    team: team.Team
    filter: PacketFilter

    def impair(self) -> None:
        """For when the programs have warmed up. A delay is there from the start."""
        if self.conditions.busy:
            for _ in range(2 * len(os.sched_getaffinity(0))):
                self.team.start(measures.python("-S", "-c", "while True: pass"), {})
        if self.conditions.loss:
            self.filter.lose(self.conditions.loss)


@contextmanager
def opened(conditions: Conditions) -> Iterator[Testbed]:
    with (
        TemporaryDirectory() as folder,
        namespace.created() as inside,
        team.assembled(inside, Path(folder)) as programs,
    ):
        if conditions.delay:
            delay.add(inside, conditions.delay)
        yield Testbed(conditions, programs, PacketFilter(inside))

"""The kinds of loss. Each gives the nftables commands that fill the chain `lose`."""

import random
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TypeAlias

TABLE = "ip bench"
_RESOLUTION = 1_000_000


@dataclass(frozen=True)
class RandomLoss:
    chance: float

    def __str__(self) -> str:
        return f"{self.chance:.0%} loss"

    def commands(self) -> Iterator[str]:
        yield f"add rule {TABLE} lose {_drop_by(self.chance)}"


@dataclass(frozen=True)
class BurstyLoss:
    """Everything is dropped for 10 to 30 ms, once at a random time in each 200 ms.

    The spells are seeded, so all contenders meet the same ones. The kernel times them: each spell
    and each gap is a rule whose set expires at its end, and the first that still matches decides.
    """

    seconds: int = 20

    def __str__(self) -> str:
        return "bursty loss"

    def commands(self) -> Iterator[str]:
        for number, (end, verdict) in enumerate(self._periods()):
            name = f"period{number}"
            yield f"add set {TABLE} {name} {{ type inet_proto; timeout {end}ms; }}"
            yield f"add element {TABLE} {name} {{ tcp, udp }}"
            yield f"add rule {TABLE} lose meta l4proto @{name} {verdict}"

    def _periods(self) -> Iterator[tuple[int, str]]:
        draw = random.Random(0)
        for cycle in range(0, 1000 * self.seconds, 200):
            length = draw.randint(10, 30)
            start = cycle + draw.randint(1, 200 - length)
            yield start, "return"
            yield start + length, "drop"


@dataclass(frozen=True)
class LinkLoss:
    """A chance for each source and destination port. Other pairs of ports deliver nothing."""

    chances: Mapping[tuple[int, int], float]

    def __str__(self) -> str:
        return "each link's loss"

    def commands(self) -> Iterator[str]:
        verdicts = []
        for (source, destination), chance in self.chances.items():
            name = f"link{source}to{destination}"
            yield f"add chain {TABLE} {name}"
            yield f"add rule {TABLE} {name} {_drop_by(chance)}"
            verdicts.append(f"{source} . {destination} : goto {name}")
        yield f"add rule {TABLE} lose udp sport . udp dport vmap {{ {', '.join(verdicts)} }}"
        yield f"add rule {TABLE} lose drop"


Loss: TypeAlias = RandomLoss | BurstyLoss | LinkLoss


def _drop_by(chance: float) -> str:
    return f"numgen random mod {_RESOLUTION} < {round(chance * _RESOLUTION)} drop"

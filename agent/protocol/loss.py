"""Injected loss: a pure function of the seed, the link and the round."""

from dataclasses import dataclass
from hashlib import blake2b

_MASK = (1 << 64) - 1


@dataclass(frozen=True, slots=True)
class LinkLoss:
    """One link's drops: the SplitMix64 sequence that starts at `stream`, below `threshold`."""

    stream: int
    threshold: int

    @classmethod
    def of(cls, seed: int, sender: int, receiver: int, drop: float) -> "LinkLoss":
        digest = blake2b(f"{seed} {sender} {receiver}".encode(), digest_size=8).digest()
        return cls(int.from_bytes(digest), int(drop * 2**64))

    def drops(self, round: int) -> bool:
        x = (self.stream + round * 0x9E3779B97F4A7C15) & _MASK
        x = ((x ^ (x >> 30)) * 0xBF58476D1CE4E5B9) & _MASK
        x = ((x ^ (x >> 27)) * 0x94D049BB133111EB) & _MASK
        return x ^ (x >> 31) < self.threshold

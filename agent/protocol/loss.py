"""Injected loss and delay: pure functions of the seed, the link and the round."""

from hashlib import blake2b
from typing import Protocol, TypeAlias

# The fewest and the most rounds.
Delay: TypeAlias = tuple[int, int]

# In rounds.
LONGEST_DELAY = LONGEST_BURST = 1000

_MASK = (1 << 64) - 1
_STEP = 0x9E3779B97F4A7C15
# Rounds are drawn a block at a time, side by side in one integer, in lanes that hold a product.
_BLOCK = 32
_LANE_BYTES = 16
_ONES = sum(1 << 8 * _LANE_BYTES * lane for lane in range(_BLOCK))
_STEPS = sum((lane * _STEP & _MASK) << 8 * _LANE_BYTES * lane for lane in range(_BLOCK))
_MASKS = _MASK * _ONES


# A chain of bursts begins anew after so many rounds, so that any round is quick to work out.
_CHAIN_ROUNDS = 1 << 16
_STATES_KEPT = 4096


class Loss(Protocol):
    def drops(self, round: int) -> bool: ...

    def drops_part(self, round: int, part: int) -> bool:
        """For a further datagram of the round."""


def link_loss(seed: int, sender: int, receiver: int, drop: float, burst: float | None) -> Loss:
    if burst is None:
        return LinkLoss.of(seed, sender, receiver, drop)
    return BurstLoss(_stream(f"{seed} {sender} {receiver}"), drop, burst)


def shortest_burst(drop: float) -> float:
    """With runs of this mean length, no two packets in a row arrive, or none are lost."""
    return max(1, drop / (1 - drop))


class LinkLoss:
    """One link's drops: the SplitMix64 sequence that starts at `stream`, below `threshold`."""

    __slots__ = ("_first", "_spared", "_stream", "_threshold")

    def __init__(self, stream: int, threshold: int) -> None:
        self._stream = stream
        self._threshold = threshold
        # The block that was last drawn: its first round, and a byte for each round.
        self._first, self._spared = -_BLOCK, b""

    @classmethod
    def of(cls, seed: int, sender: int, receiver: int, drop: float) -> "LinkLoss":
        return cls(_stream(f"{seed} {sender} {receiver}"), int(drop * 2**64))

    def drops(self, round: int) -> bool:
        place = round - self._first
        if not 0 <= place < _BLOCK:
            place = round % _BLOCK
            self._draw(round - place)
        return not self._spared[place]

    def drops_part(self, round: int, part: int) -> bool:
        """Each further datagram of a round has its own luck, from far along the sequence."""
        return _number(self._stream, round, part) < self._threshold

    def _draw(self, first: int) -> None:
        start = self._stream + first * _STEP & _MASK
        # A lane carries into its ninth byte unless it is below the threshold.
        lanes = _mixed(start * _ONES + _STEPS, _MASKS) + (_MASK + 1 - self._threshold) * _ONES
        self._first = first
        self._spared = lanes.to_bytes(_BLOCK * _LANE_BYTES, "little")[8::_LANE_BYTES]


class BurstLoss:
    """Gilbert's chain: the link is either good or bad, and loses everything while it is bad.

    Each round has one number of the link's sequence. Many of those give the same state whatever
    the state before, so a round's state follows from the rounds since the last such number.
    """

    def __init__(self, stream: int, drop: float, burst: float) -> None:
        self._stream = stream
        self._first = drop * 2**64
        # The thresholds after a good round and after a bad one.
        self._after = drop / (1 - drop) / burst * 2**64, (1 - 1 / burst) * 2**64
        self._states: dict[int, bool] = {}

    def drops(self, round: int) -> bool:
        if round not in self._states:
            if len(self._states) > _STATES_KEPT:
                self._states.clear()
            self._work_out(round)
        return self._states[round]

    def drops_part(self, round: int, part: int) -> bool:
        return self.drops(round)

    def _work_out(self, last: int) -> None:
        undecided, round = [], last
        while round not in self._states:
            number = _number(self._stream, round)
            if round % _CHAIN_ROUNDS == 0:
                self._states[round] = number < self._first
            elif (number < self._after[0]) == (number < self._after[1]):
                self._states[round] = number < self._after[0]
            else:
                undecided.append(number)
                round -= 1
        state = self._states[round]
        for number in reversed(undecided):
            state = number < self._after[state]
        self._states[last] = state


class LinkDelay:
    """Every number of rounds from the fewest to the most is equally likely."""

    def __init__(self, seed: int, sender: int, receiver: int, delay: Delay) -> None:
        self._stream = _stream(f"{seed} {sender} {receiver} delay")
        self._fewest, self._most = delay

    def rounds(self, round: int, part: int = 0) -> int:
        choices = self._most - self._fewest + 1
        return self._fewest + _number(self._stream, round, part) % choices


def _stream(name: str) -> int:
    return int.from_bytes(blake2b(name.encode(), digest_size=8).digest())


def _number(stream: int, round: int, part: int = 0) -> int:
    return _mixed(stream + (round + (part << 48)) * _STEP, _MASK)


def _mixed(x: int, mask: int) -> int:
    x &= mask
    x = ((x ^ x >> 30) & mask) * 0xBF58476D1CE4E5B9 & mask
    x = ((x ^ x >> 27) & mask) * 0x94D049BB133111EB & mask
    return (x ^ x >> 31) & mask

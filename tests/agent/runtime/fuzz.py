"""Coverage-guided fuzzing of what programs send each other. Needs `pip install atheris`."""

import sys
from collections import namedtuple
from contextlib import suppress
from functools import cache
from pathlib import Path

import atheris
import numpy as np

with atheris.instrument_imports(include=["agent"]):
    from agent import InputError
    from agent.protocol.calls.requests import Exchange
    from agent.protocol.calls.summands import Gathering, read_summand
    from agent.protocol.exact.floats import Floats
    from agent.protocol.exact.vectors import PlainVectors
    from agent.protocol.packet import Offer
    from agent.protocol.sums.slices import Slice, digest
    from agent.runtime.calls import packing
    from agent.runtime.calls.arguments import Call
    from agent.runtime.calls.numpy_vectors import NumpyVectors
    from tests.agent.protocol.calls.trio import CODEC, Trio

Pair = namedtuple("Pair", "first second")
STATE = {"a": Pair(1, [2.5, None]), 3: np.eye(2), "b": (np.float32(1), True, np.arange(3))}
NUMBERS = [1e308, 0.1, 2**60 + 1, -5e-324] * 5
CALLS = [Call(operation, NUMBERS) for operation in ("sum", "average", "minimum", "maximum")]
VECTORS = [PlainVectors(), NumpyVectors(np)]


def value(choice, data):
    """A state that `admit` hands over, or what a neighbour gives to an exchange."""
    with suppress(InputError):
        packing.like(STATE, packing.unpacked(data))


def summand(choice, data):
    """Another agent's share of a long call, which meets this agent's own."""
    call, vectors = CALLS[choice % 4], VECTORS[choice // 4 % 2]
    try:
        other = read_summand(data, vectors)
    except ValueError:
        return
    own = read_summand(call.summand(False).to_bytes(), vectors)
    for total in (other, own.combined(other), other.combined(own), other.combined(other)):
        read_summand(total.to_bytes(), vectors)
        with suppress(InputError):
            call.answer(total.rounded(3) if isinstance(total, Floats) else total, 3)


class Readmission(Trio):
    """A restart, an admit and an exchange, in which `data` replaces one content on the way."""

    def __init__(self, genuine=None, data=b""):
        self.contents, self._genuine, self._data = [], genuine, data
        super().__init__()
        self.restart(2)
        self.admit(2)
        self.run(0.05)
        self.admit(*(agent for agent in (0, 1) if self.programs[agent].outcomes))
        self.run(0.2)
        for program in self.programs:
            if program.outcomes:
                program.call(Exchange(b"value"))
        self.run(0.1)

    def deliver(self, receiver, datagram):
        packet = CODEC.decode(datagram)
        if isinstance(packet, Offer):
            packet = Offer(*packet[:-1], self._carried(packet[-1]))
        elif slices := getattr(packet, "slices", ()):
            total, data = slices[0].total, self._carried(slices[0].data)
            if data != slices[0].data:
                named = digest(data) if total else packet.digest
                packet = packet._replace(slices=(Slice(total, 0, 1, data),), digest=named)
        return super().deliver(receiver, CODEC.encode(packet))

    def _carried(self, content):
        self.contents.append(content)
        return self._data if content == self._genuine else content


@cache
def contents():
    return list(dict.fromkeys(Readmission().contents))


def readmission(choice, data):
    Readmission(contents()[choice % len(contents())], data)


def seeds():
    summands = [call.summand(False).to_bytes() for call in CALLS] * 2
    return {
        value: [packing.packed(STATE)],
        summand: [
            *summands,
            CALLS[0].summand(True).to_bytes(),
            Gathering(b"", {1: b"a"}).to_bytes(),
        ],
        readmission: contents(),
    }


def try_input(data, readers):
    """The first byte picks the reader, and the second what it reads for."""
    if len(data) >= 2:
        readers[data[0] % len(readers)](data[1], data[2:])


if __name__ == "__main__":
    corpus = Path(next(argument for argument in sys.argv[1:] if not argument.startswith("-")))
    for reader, examples in enumerate(seeds().values()):
        for choice, seed in enumerate(examples):
            (corpus / f"seed-{reader}-{choice}").write_bytes(bytes([reader, choice]) + seed)
    readers = list(seeds())
    atheris.Setup(sys.argv, lambda data: try_input(data, readers))
    atheris.Fuzz()

"""Coverage-guided fuzzing of the decoders and what follows them. Needs `pip install atheris`."""

import sys
from pathlib import Path

import atheris
import msgpack

with atheris.instrument_imports(include=["agent"]):
    from agent.protocol.calls.summands import Gathering, Parcel
    from agent.protocol.packet import Door, Invitation, Offer
    from agent.protocol.sums.slices import Tally
    from agent.runtime.calls.arguments import Call
    from tests.agent.network import listing_target
    from tests.agent.network.targets import HEAD, KINDS, Target, genuine, resealed, with_rider
    from tests.agent.protocol.calls import trio
    from tests.days import forging

_RAW, _RESEALED, _TOTAL, _SUBTOTAL, _RIDER = range(5)
_LISTING, _ADMISSION, _SCHEDULE = 255, 254, 253
_OUTSIDE_ROUNDS = Door(0, 7, 5, 9, 3, 4), Invitation(0, 7, 2**61, 7), Offer(0, 7, 5, 0, b"x")
_ADMISSIONS = list(map(trio.CODEC.encode, _OUTSIDE_ROUNDS))


def try_input(data):
    """Three bytes choose the network, the round and the wrapping. Most inputs get a valid seal
    or digest, or the fuzzer would never pass it."""
    if len(data) < 3:
        return
    if data[0] == _LISTING:
        listing_target.withstands(listing_target.sealed(data[3:]))
        return
    if data[0] == _ADMISSION:
        trio.withstands(resealed(_ADMISSIONS[data[1] % len(_ADMISSIONS)], data[3:]))
        return
    if data[0] == _SCHEDULE:
        forging.withstands(data[1], data[3:])
        return
    kind, wrapping, rest = KINDS[data[0] % len(KINDS)], data[2] % 5, data[3:]
    position = data[1] % len(genuine(kind))
    target = Target(kind, position % 8)
    if wrapping == _RIDER:
        rest = with_rider(genuine(kind)[position], rest)
    elif wrapping >= _TOTAL and target.node.role.algorithm == "tree":
        rest = target.carrying(
            rest, wrapping == _TOTAL, 1 + data[2] // 5 % 3, data[2] // 15 * 2 % 33
        )
    elif wrapping != _RAW:
        rest = resealed(genuine(kind)[position], rest)
    target.withstands(rest)


def seeds():
    yield bytes([_LISTING, 0, 0]) + listing_target.GENUINE[HEAD:-18]
    for number, datagram in enumerate(_ADMISSIONS):
        yield bytes([_ADMISSION, number, 0]) + datagram[HEAD:-6]
    for position, message in enumerate(forging.genuine()[:256]):
        yield bytes([_SCHEDULE, position, 0]) + message
    floats = Call("sum", [1e308, 0.1] * 9).summand(False)
    for summand in (floats, Parcel(b"admit", 1, b"state"), Gathering(b"all", {0: b"a", 1: b"b"})):
        for wrapping in (_TOTAL, _SUBTOTAL):
            yield bytes([KINDS.index("calls"), 4, wrapping]) + Tally(3, summand).to_bytes()
    for number, kind in enumerate(KINDS):
        for position, datagram in enumerate(genuine(kind)):
            yield bytes([number, position, _RESEALED]) + datagram[HEAD:-6]
            if isinstance(last := msgpack.unpackb(datagram)[-1], list):
                yield bytes([number, position, _RIDER]) + last[0]
            for piece in getattr(Target(kind).codec.decode(datagram), "slices", ()):
                yield bytes([number, position, _TOTAL if piece.total else _SUBTOTAL]) + piece.data


if __name__ == "__main__":
    corpus = Path(next(argument for argument in sys.argv[1:] if not argument.startswith("-")))
    for number, seed in enumerate(seeds()):
        (corpus / f"genuine-{number}").write_bytes(seed)
    atheris.Setup(sys.argv, try_input)
    atheris.Fuzz()

"""Coverage-guided fuzzing of the decoders and what follows them. Needs `pip install atheris`."""

import sys
from contextlib import suppress
from itertools import product
from pathlib import Path

import atheris
import msgpack

with atheris.instrument_imports(include=["agent"]):
    from agent.network.seal import Envelope
    from agent.protocol.calls.summands import Gathering, Parcel
    from agent.protocol.packet import Door, Invitation, Offer, Refused, Slice
    from agent.protocol.sums.slices import SLICE_BYTES, Outgoing, Tally
    from agent.results.report_format import confirmation_envelope
    from agent.runtime.calls.arguments import Call
    from agent.runtime.connection.rebuffs import Rebuffs
    from tests.agent.network import listing_target
    from tests.agent.network.targets import HEAD, KINDS, Target, genuine, resealed, with_rider
    from tests.agent.protocol.calls import trio
    from tests.days import forging

_RAW, _RESEALED, _TOTAL, _SUBTOTAL, _RIDER = range(5)
_LISTING, _ADMISSION, _SCHEDULE, _STRANGER, _CONFIRMATION, _SLICES = range(255, 249, -1)
_OUTSIDE_ROUNDS = Door(0, 7, 5, 9, 3, 4), Invitation(0, 7, 2**61, 7), Offer(0, 7, 5, 0, b"x")
_ADMISSIONS = list(map(trio.CODEC.encode, _OUTSIDE_ROUNDS))
_KEYS = None, b"secret", b"another"
_CONFIRMATIONS = confirmation_envelope(bytes(8), None)


def rebuffed(datagram, key):
    """A stranger's datagram is answered with no more bytes, and an answer is never answered."""
    rebuffs = Rebuffs(bytes(8), key)
    try:
        Envelope("rc1", 1, bytes(8), key).unwrap(datagram)
    except Refused as refusal:
        for now in (0, 2):
            if answer := rebuffs.answer(datagram, refusal.kind, now):
                assert len(answer) <= len(datagram) and datagram[:5] != answer[:5]


def sliced(rounds, data):
    """Slices of a long sum, questions about them and answers, with commas between.

    Three bytes of each say whether it is of a total, its number, and of how many.
    """
    target = Target("adaptive calls", rounds)
    for chunk in data.split(b",")[:8]:
        total, number, pieces = chunk[:3].ljust(3, b"\0")
        piece = Slice(total % 2 == 1, number, pieces, chunk[3:][:SLICE_BYTES])
        packet = target.codec.decode(target.carrying(b"", piece.total, 1, 1))
        target.withstands(target.codec.encode(packet._replace(slices=(piece,))))
        Outgoing(bytes(3 * SLICE_BYTES), piece.total).lacking(piece)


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
    if data[0] == _SLICES:
        sliced(data[1] % 8, data[3:])
        return
    if data[0] == _STRANGER:
        rebuffed(data[3:], _KEYS[data[1] % len(_KEYS)])
        return
    if data[0] == _CONFIRMATION:
        with suppress(Refused):
            _CONFIRMATIONS.unwrap(resealed(_CONFIRMATIONS.wrap((7,)), data[3:]))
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
    for own, key, (tag, fields) in product(range(2), _KEYS, [("rc1", (bytes(20),)), ("rx1", ())]):
        yield bytes([_STRANGER, own, 0]) + Envelope(tag, len(fields), b"stranger", key).wrap(fields)
    for rounds, total in product(range(8), (b"\0", b"\1")):
        chunks = b"\0\2first", b"\0\0", b"\1\2second", b"\0\0\0\5", b"\0\0\1"
        yield bytes([_SLICES, rounds, 0]) + b",".join(total + chunk for chunk in chunks)
    yield bytes([_CONFIRMATION, 0, 0, 7])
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

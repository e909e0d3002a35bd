import struct

import msgpack
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agent import load_config
from agent.config.planning import plan_all
from agent.network.codec import Codec, largest_datagram
from agent.protocol.assembly import solving_node
from agent.protocol.exact.contribution import Contribution
from agent.protocol.packet import Refused
from agent.protocol.sums.slices import Tally
from tests.agent.network.targets import KINDS, Target, genuine, resealed, with_rider
from tests.helpers import ring

anything = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-(2**63), 2**64 - 1)
    | st.floats()
    | st.binary()
    | st.text(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=2),
)


CODEC, GENUINE = Target("iteration").codec, genuine("iteration")[0]
kinds = st.sampled_from(KINDS)


def with_field(position, value, model=GENUINE):
    fields = msgpack.unpackb(model)[2:-1]
    fields[position] = value
    return resealed(model, b"".join(map(msgpack.packb, fields)))


@pytest.mark.parametrize(
    ("kind", "tags"),
    [("iteration", {"rc1"}), ("members", {"rm1", "rn1"}), ("tree", {"rt1", "rn1"})],
)
def test_a_datagram_is_one_msgpack_array_tagged_with_its_sender(kind, tags):
    heads = [msgpack.unpackb(datagram)[:3] for datagram in genuine(kind)]
    assert {(tag, sender) for tag, _, sender in heads} == {(tag, 0) for tag in tags}
    assert Target(kind).withstands(with_field(0, 0, genuine(kind)[0]))


@pytest.mark.parametrize("kind", KINDS)
def test_another_kind_of_network_is_named_as_another_config(kind):
    for other in set(KINDS) - {kind}:
        with pytest.raises(Refused) as refusal:
            Target(kind).codec.decode(genuine(other)[0])
        assert refusal.value.kind == "other config"


@settings(max_examples=500)
@given(kinds, st.binary(max_size=1500))
def test_arbitrary_bytes_are_refused_even_under_a_valid_seal(kind, data):
    assert not Target(kind).withstands(data)
    assert not Target(kind).withstands(resealed(genuine(kind)[0], data))


@settings(max_examples=1000)
@given(kinds, st.integers(0, 9), st.integers(0, 11), anything)
def test_any_field_of_any_type_is_used_or_refused_and_breaks_nothing(kind, round, position, value):
    model = genuine(kind)[round % len(genuine(kind))]
    fields = msgpack.unpackb(model)[2:-1]
    position %= len(fields)
    used = Target(kind, round % 8).withstands(with_field(position, value, model))
    assert not used or type(value) is type(fields[position])


wholes, floats = st.integers(0, 2**16 - 1), st.floats(width=32)
stamps = st.tuples(st.integers(0, 2**32 - 1), st.floats(), wholes, floats, wholes, floats, floats)


@settings(max_examples=500)
@given(kinds, st.integers(0, 7), anything | stamps.map(lambda s: struct.pack("!IdHfHff", *s)))
def test_any_rider_is_used_or_ignored_and_changes_no_field(kind, round, rider):
    target, model = Target(kind, round), genuine(kind)[round]
    packet, plain = map(target.codec.decode, (with_rider(model, rider), model))
    assert packet._replace(stamp=None) == plain._replace(stamp=None)
    assert target.withstands(with_rider(model, rider))


def test_a_stamp_rides_beside_the_seal_and_leaves_the_fields_as_they_were():
    stamped, plain = (msgpack.unpackb(genuine(k)[0]) for k in ("adaptive iteration", "iteration"))
    assert (stamped[0], stamped[2:-1]) == ("rc1", plain[2:-1])
    assert list(map(len, stamped[-1])) == [28, 4]


numbers = st.builds(int.__lshift__, st.integers(-3, 3), st.sampled_from([0, 1200, 2500]))
lists = st.lists(numbers, max_size=9).map(tuple)


@settings(max_examples=300)
@given(
    st.sampled_from([k for k in KINDS if not k.endswith(("iteration", "members"))]),
    st.integers(1, 4),
    st.integers(1, 3),
    lists,
    lists,
    lists,
)
def test_a_total_of_any_shape_breaks_nothing(kind, round, phase, sums, minima, maxima):
    for total in (True, False):
        target = Target(kind, round)
        tally = Tally(target.node.life.roster.signature | 1, Contribution(sums, minima, maxima))
        assert target.withstands(target.carrying(tally.to_bytes(), total, phase))


@pytest.mark.parametrize(
    ("position", "value"),
    [(0, 2), (0, True), (3, -1), (6, bytes(200)), (9, [float("nan"), 1.0]), (9, [1.0]), (10, None)],
)
def test_fields_out_of_range_are_refused(position, value):
    with pytest.raises(Refused):
        CODEC.decode(with_field(position, value))


@pytest.mark.parametrize("key", [None, b"secret"])
def test_every_flipped_bit_and_every_cut_is_refused(key):
    codec = Codec(2, 1, bytes(8), key)
    datagram = codec.encode(CODEC.decode(GENUINE))
    whole = int.from_bytes(datagram)
    damaged = [(whole ^ 1 << bit).to_bytes(len(datagram)) for bit in range(8 * len(datagram))]
    for data in damaged + [datagram[:length] for length in range(len(datagram))]:
        with pytest.raises(Refused):
            codec.decode(data)


@pytest.mark.parametrize(
    ("theirs", "ours", "kind"),
    [
        ((bytes(8), b"a"), (bytes(8), b"b"), "wrong key"),
        ((bytes(8), None), (bytes(8), b"b"), "missing key"),
        ((bytes(8), b"a"), (bytes(8), None), "unexpected key"),
        ((b"otherrun", b"a"), (bytes(8), b"a"), "other config"),
        ((b"otherrun", None), (bytes(8), None), "other config"),
    ],
)
def test_a_mismatch_is_named_without_parsing(monkeypatch, theirs, ours, kind):
    datagram = Codec(2, 1, *theirs).encode(CODEC.decode(GENUINE))
    monkeypatch.delattr(msgpack, "unpackb")
    with pytest.raises(Refused) as refusal:
        Codec(2, 1, *ours).decode(datagram)
    assert refusal.value.kind == kind


@pytest.mark.parametrize(("agents", "names"), [(4096, 1), (1000, 6), (512, 6), (2, 7)])
def test_no_datagram_outgrows_1200_bytes_as_the_network_grows(agents, names):
    value = {f"name {i}": -1e18 for i in range(names)}
    plan = plan_all(load_config(ring([{"value": value, "weight": 1e18}] * agents)))[-1]
    packet = solving_node(plan.role, plan.input, 2**56).step(0)[-1].packet
    aged = packet._replace(
        running_total=packet.running_total << 50, mark=packet.running_total << 50
    )
    codec = Codec(agents, names, plan.fingerprint, b"key")
    datagram = codec.encode(aged._replace(counted=(1 << agents) - 1))
    assert codec.decode(datagram).running_total == aged.running_total
    assert len(datagram) <= largest_datagram(agents, names) <= 1200

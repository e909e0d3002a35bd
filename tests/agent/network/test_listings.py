import msgpack
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agent.protocol.directory.gossip import Listing
from agent.protocol.directory.table import LARGEST_NUMBER, Entry
from tests.agent.network.listing_target import AGENTS, CODEC, GENUINE, sealed, withstands
from tests.agent.network.test_codec import anything

numbers = st.sampled_from([0, 1, 7, LARGEST_NUMBER])
agents = st.integers(0, AGENTS - 1)
addresses = st.sampled_from(["", "192.0.2.9:1", "[::1]:9", f"{'a' * 60}.{'b' * 60}.example:9"])
entries = st.builds(Entry, numbers, numbers, agents, addresses, numbers)


def with_field(position, value):
    fields = msgpack.unpackb(GENUINE)[2:-1]
    fields[position] = value
    return sealed(b"".join(map(msgpack.packb, fields)))


def test_a_genuine_listing_is_used_and_no_changed_bit_goes_unnoticed():
    assert withstands(with_field(0, 0))
    for bit in range(8 * len(GENUINE)):
        assert not withstands((int.from_bytes(GENUINE) ^ 1 << bit).to_bytes(len(GENUINE)))


@pytest.mark.parametrize(
    "address", ["0.0.0.0:9", "239.255.0.1:9", "host", "host:0", "[fe80::1%eth0]:9", "a b:9", "\0:9"]
)
def test_an_address_that_no_agent_would_announce_is_refused(address):
    assert not withstands(with_field(4, [[1, 1, 2, address, 0]]))


def test_a_senders_own_entry_must_be_its_own():
    assert not withstands(with_field(0, 2))


@settings(max_examples=300)
@given(st.integers(0, 4), anything)
def test_any_field_is_used_or_refused(position, value):
    is_used = withstands(with_field(position, value))
    assert not is_used or value is None or isinstance(value, int | list)


@settings(max_examples=300)
@given(entries, st.integers(0, 4), st.lists(entries, max_size=5))
def test_any_entries_leave_the_table_and_the_answers_bounded(own, pages, others):
    assert withstands(CODEC.encode(Listing(own.agent, pages, 1, own, others)))

"""Rules of admission that random faults seldom reach."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agent.network.codec import MAX_DATAGRAM, codec_for
from agent.protocol.calls.program import KNOCKING, MEMBER
from agent.protocol.calls.requests import Exchange
from agent.protocol.packet import OFFER_BYTES, Door, Invitation, Offer
from tests.agent.network.test_codec import anything, with_field
from tests.agent.protocol.calls.trio import ABSENT_AFTER, CODEC, Trio, withstands


def with_a_restarted_agent():
    trio = Trio()
    trio.restart(2)
    trio.admit(2)
    return trio


def test_a_restarted_agent_is_counted_without_waiting_for_a_silence():
    trio = with_a_restarted_agent()
    trio.run(0.4 * ABSENT_AFTER)
    trio.admit(0, 1)
    trio.run(0.2 * ABSENT_AFTER)
    assert [trio.counted(agent) for agent in range(3)] == [0b111] * 3
    assert [program.outcomes[0].state for program in trio.programs] == [None, None, b"\0"]


@pytest.mark.parametrize("cut", [{(0, 2), (1, 2)}, {(2, 0), (2, 1)}], ids=["deaf", "unheard"])
def test_a_knocker_that_could_not_take_part_holds_nobody_up(cut):
    trio = with_a_restarted_agent()
    trio.cut = cut
    trio.run(2 * ABSENT_AFTER)
    trio.admit(0, 1)
    trio.run(0.1 * ABSENT_AFTER)
    assert trio.counted(0) == 0b011 and trio.programs[2].standing is KNOCKING


def test_a_replay_of_all_that_was_sent_costs_nobody_its_place():
    trio = with_a_restarted_agent()
    trio.run(0.4)
    trio.admit(0, 1)
    trio.run(0.2)
    chain = trio.programs[0].chains.name
    trio.admit(1)
    for datagram in list(trio.sent):
        for receiver in range(3):
            trio.deliver(receiver, datagram)
    trio.admit(0, 2)
    trio.run(0.2)
    assert [(p.standing, p.chains.name) for p in trio.programs] == [(MEMBER, chain)] * 3
    assert trio.counted(1) == 0b111


def test_a_member_follows_no_invitation_but_that_of_its_own_admit():
    trio = Trio()
    trio.admit(1)
    trio.run(0.05)
    trio.deliver(1, CODEC.encode(Invitation(0, 7, 2**61 + 5, 0b111)))
    assert (trio.programs[1].standing, trio.programs[1].chains.name) == (MEMBER, 1)


def test_an_agent_that_is_lost_again_and_again_stays_away_for_longer_each_time():
    trio, waits = Trio(), []
    for _ in range(4):
        trio.programs[2].node.work.stop()
        trio.run(0.01)
        trio.admit(2)  # it is told
        trio.admit(2)
        began = trio.now
        while not trio.programs[2].outcomes:
            trio.admit(0, 1)
            while not (trio.programs[0].outcomes and trio.programs[1].outcomes):
                trio.run(0.01)
        waits.append((trio.now - began) / ABSENT_AFTER)
    assert waits[0] < 0.5 < waits[1] < 1 < waits[2] < 2 < waits[3] < 3


def test_a_value_of_another_run_is_no_part_of_an_exchange_and_the_longest_fits_a_datagram():
    trio = Trio()
    run, longest = trio.programs[1].node.work.run, bytes(OFFER_BYTES)
    trio.deliver(1, CODEC.encode(Offer(0, 7, run + 1, 0, b"stale")))
    trio.deliver(1, CODEC.encode(Offer(2, 7, run, 0, longest)))
    trio.programs[1].call(Exchange(b"own"))
    trio.run(0.1)
    assert trio.programs[1].outcomes[-1].values == {2: longest}
    keyed = codec_for(trio.programs[1].role, 1, bytes(8), b"key")
    assert len(keyed.encode(Offer(4095, 2**62, 2**62, 2**62, longest))) <= MAX_DATAGRAM


@settings(max_examples=60, deadline=None)
@given(
    st.sampled_from(
        [Door(0, 7, 5, 9, 0b011, 0b100), Invitation(0, 7, 2**61, 0b111), Offer(0, 7, 5, 0, b"x")]
    ),
    st.integers(0, 5),
    anything,
)
def test_any_field_of_a_programs_own_datagrams_is_used_or_refused(packet, position, value):
    is_used = withstands(with_field(position % len(packet), value, CODEC.encode(packet)))
    assert not is_used or isinstance(value, int | bytes)

"""Lossy and reliable exchanges with the neighbours."""

from contextlib import suppress

import numpy as np
import pytest

from agent import InputError, NetworkError, load_config
from agent.protocol.loss import LinkDelay, link_loss
from tests.agent.runtime.calls.groups import network, run, run_in_threads
from tests.helpers import PATIENCE, on_free_ports, paper5

# No exchange misses its deadline, however busy the machine is.
PATIENT = {"round_timeout": 30, "timing": "fixed"}


def test_neighbours_and_values_come_in_config_order_with_their_types():
    data = {
        "agents": [{"id": id} for id in ("z", 2, "a")],
        "links": [["a", 2], ["z", 2], [2, "a"], [2, "z"], ["a", "z"]],
    }

    def program(peers):
        own = {"n": 2**70, "from": [len(str(peers.id))], "x": np.ones(2, np.int8)}
        heard = peers.exchange(own), peers.exchange(own, reliable=True)
        assert all(
            repr(values) == repr(dict.fromkeys(peers.in_neighbours, own)) for values in heard
        )
        return peers.in_neighbours, peers.out_neighbours

    assert run_in_threads(program, load_config(on_free_ports(data | PATIENT))) == [
        ((2, "a"), (2,)),
        (("z", "a"), ("z", "a")),
        ((2,), ("z", 2)),
    ]


async def test_exchange_k_has_the_luck_of_round_k_whatever_comes_between():
    async def program(peers):
        heard = []
        for k in range(40):
            heard.append((await peers.exchange(k)).get(3 - peers.id))
            if k % 10 == 0:
                assert await peers.exchange(k, reliable=True) == {3 - peers.id: k}
                assert await peers.sum(1) == 2
        return heard

    config = network(2, burst=3, delay=[0, 3], seed=5, **PATIENT)
    for receiver, heard in enumerate(await run(program, config)):
        link = 5, 1 - receiver, receiver
        loss, delay = link_loss(*link, 0.3, 3), LinkDelay(*link, (0, 3))
        arrivals = {k: k + delay.rounds(k) for k in range(40) if not loss.drops(k)}
        newest = [
            max((k for k, at in arrivals.items() if at <= now), default=None) for now in range(40)
        ]
        assert heard == [
            k if k != before else None for before, k in zip([None, *newest], newest, strict=False)
        ]


@pytest.mark.parametrize("drop_at", ["receiver", "sender"])
async def test_a_reliable_exchange_brings_every_neighbours_value_of_any_length(drop_at):
    async def program(peers):
        for k in range(3):
            heard = await peers.exchange(np.full(500 * peers.id, k), reliable=True)
            assert {id: x.tolist() for id, x in heard.items()} == {
                id: [k] * 500 * id for id in peers.in_neighbours
            }
        return peers.size

    config = load_config(on_free_ports(paper5(drop=0.3, drop_at=drop_at, timing="adaptive")))
    assert await run(program, config) == [5] * 5


async def test_a_value_beyond_one_datagram_is_refused_and_the_next_exchange_still_matches():
    async def program(peers):
        if peers.id == 1:
            with pytest.raises(InputError, match=r"the limit is 1,120: .*reliable=True"):
                await peers.exchange(np.zeros(200))
        else:
            assert await peers.exchange(0) == {}
        return await peers.exchange([0.5] * 120), await peers.sum(1)

    answers = await run(program, network(2, drop=0, **PATIENT))
    assert answers == [({2: [0.5] * 120}, 2), ({1: [0.5] * 120}, 2)]


async def test_a_bad_value_fails_a_reliable_exchange_everywhere():
    async def program(peers):
        with pytest.raises(InputError, match="no number" if peers.id == 1 else "was refused"):
            await peers.exchange("text" if peers.id == 1 else 0, reliable=True)
        return await peers.sum(1)

    assert await run(program) == [3] * 3


async def test_an_exchange_that_only_one_agent_makes_shows_at_the_next_sum():
    async def program(peers):
        if peers.id == 1:
            await peers.exchange(0)
        return await peers.sum(1)

    for error in await run(program, network(2, drop=0)):
        assert "another for the sum of a number after 1 exchange" in str(error)


async def test_programs_that_are_out_of_step_get_errors_and_never_a_sum_of_different_calls():
    async def program(peers):
        with suppress(InputError):
            await peers.exchange(0, reliable=peers.id == 1)
        for number in (1, 10, 100, 1000)[: 3 if peers.id == 1 else 4]:
            with pytest.raises(InputError, match="calls differ"):
                await peers.sum(number)
        return peers.id

    assert await run(program, network(2, drop=0)) == [1, 2]


@pytest.mark.parametrize("then", ["exchange", "sum"])
async def test_a_program_that_leaves_before_the_others_is_an_error_or_is_done_without(then):
    async def program(peers):
        await peers.exchange(0)
        if peers.id == 2:
            return None
        while then == "exchange" and peers.size == 3:
            await peers.exchange(0)
            await peers.exchange(0, reliable=True)
        return await peers.sum(1), set(await peers.exchange(0, reliable=True))

    one, _, three = await run(program, network(two_way=True, drop=0))
    assert all(isinstance(e, NetworkError) and "agent 2 has left" in str(e) for e in (one, three))
    config = network(two_way=True, drop=0, absent_after=5 * PATIENCE)
    assert await run(program, config) == [(2, {3}), None, (2, {1})]


def test_exchanges_work_between_admits():
    def program(peers):
        step = 0
        while (step := peers.admit(step)) < 5:
            assert peers.exchange(step) == dict.fromkeys(peers.in_neighbours, step)
            step += 1
        return step

    # With any injected loss, an exchange on loopback is patient.
    config = network(drop=1e-9, absent_after=5 * PATIENCE)
    assert run_in_threads(program, config) == [5] * 3

"""Agents on loopback that learn each other's addresses."""

import asyncio
import logging
import random
import socket
from contextlib import AsyncExitStack

import pytest

from agent import Agent, Collective, load_config
from agent.config.planning import plan_one
from agent.network.listings import ListingCodec
from agent.network.seal import MAX_DATAGRAM
from agent.protocol.directory.gossip import ANSWERS_AT_ONCE, PAGES_IN_AN_ANSWER, Listing
from agent.protocol.directory.table import Entry
from tests.agent.loopback import run_agent, run_all, until
from tests.helpers import PATIENCE, on_free_ports, port_of, ring
from tests.ports import free_ports
from tests.truth import assert_certifies

pytestmark = pytest.mark.usefixtures("key")
VALUES = [1, 2, 6, 11]


def with_one_address(data):
    """The others take the ports after it, which this keeps from the next test."""
    first, *_ = free_ports(len(data["agents"]))
    agents = [data["agents"][0] | {"address": f"127.0.0.1:{first}"}, *data["agents"][1:]]
    return data | {"agents": agents}


def loopback(count):
    return [f"127.0.0.1:{port}" for port in free_ports(count)]


async def certifies(agent, truth, absent=()):
    async with asyncio.timeout(PATIENCE):
        async for result in agent.updates():
            is_for_them = result.status == "certified" and list(result.absent or ()) == list(absent)
            if is_for_them and result.lower <= truth <= result.upper:
                return


@pytest.mark.parametrize("algorithm", ["robust", "tree"])
async def test_one_address_is_enough_on_a_one_way_ring(algorithm):
    for result in await run_all(with_one_address(ring(VALUES, algorithm=algorithm, drop=0.2))):
        assert_certifies(result.as_dict(), 5)
        assert not result.rejected


async def test_one_address_is_enough_for_collective_calls():
    config = load_config(with_one_address(ring(VALUES)))

    async def program(id):
        async with asyncio.timeout(PATIENCE), Collective(config, id) as peers:
            return await peers.sum(id)

    assert await asyncio.gather(*map(program, config.ids)) == [10] * 4


@pytest.mark.parametrize("by_variable", [False, True])
async def test_join_serves_a_config_without_any_address(monkeypatch, by_variable):
    data, (first, nobody, *others) = ring(VALUES), loopback(5)
    if by_variable:
        monkeypatch.setenv("CONSENSUS_JOIN", f"{nobody}, {first}")
    join = None if by_variable else [nobody, first]
    runs = [run_agent(data, id, bind=own, join=join) for id, own in enumerate(others, 2)]
    for result in await asyncio.gather(run_agent(data, 1, bind=first), *runs):
        assert_certifies(result.as_dict(), 5)


async def test_the_others_send_to_an_advertised_address(caplog):
    caplog.set_level(logging.INFO)
    data, (address,) = with_one_address(ring([1, 3])), loopback(1)
    second = run_agent(data, 2, advertise=address)
    for result in await asyncio.gather(run_agent(data, 1), second):
        assert_certifies(result.as_dict(), 2)
    assert caplog.text.count(f"agent 1: agent 2 is at {address}") == 1


async def test_a_network_whose_addresses_are_all_right_sends_none(listings):
    config = load_config(on_free_ports(ring(VALUES, absent_after=30)))
    async with AsyncExitStack() as stack:
        for id in config.ids:
            agent = await stack.enter_async_context(Agent(config, id, follow=True))
        await certifies(agent, 5)
        await asyncio.sleep(1.5)
    assert not listings


async def test_an_agent_joins_by_any_other_once_the_one_with_the_address_is_gone():
    config = load_config(with_one_address(ring(VALUES, absent_after=2, quorum=2, links="all")))
    second, third, fourth = loopback(3)
    async with (
        Agent(config, 2, follow=True, bind=second) as witness,
        Agent(config, 3, follow=True, bind=third),
    ):
        async with Agent(config, 1, follow=True):
            await certifies(witness, 3, absent=[4])
        await certifies(witness, 4, absent=[1, 4])
        async with Agent(config, 4, follow=True, value=22, bind=fourth, join=third):
            await certifies(witness, 10, absent=[1])


async def test_a_timeout_says_whose_address_is_unknown_and_how_to_supply_it():
    result = await run_agent(with_one_address(ring([1, 2, 3], timeout=0.5)), 1)
    assert result.status == "timeout"
    assert "no address is known for agent 2" in result.reason
    assert "--join or CONSENSUS_JOIN" in result.reason


async def test_a_timeout_names_the_address_that_does_not_answer():
    data = with_one_address(ring([1, 2, 3], timeout=0.5))
    result = await run_agent(data, 2)
    assert f"no agent at {data['agents'][0]['address']} answers" in result.reason
    assert "--advertise" in result.reason


@pytest.fixture
def stranger():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
        sock.bind(("127.0.0.1", 0))
        sock.setblocking(False)
        yield sock


def received(sock):
    datagrams = []
    while True:
        try:
            datagrams.append(sock.recv(65536))
        except BlockingIOError:
            return datagrams


async def test_replayed_and_altered_entries_redirect_nobody(listings, stranger, monkeypatch):
    """They are of an earlier run, at other addresses, whose clocks were a century ahead."""
    data = with_one_address(ring(VALUES, links="all"))
    config, home = load_config(data), data["agents"][0]["address"]
    earlier, present = [home, *loopback(3)], [home, *loopback(3)]
    with monkeypatch.context() as patch:
        patch.setattr("agent.runtime.connection.discovery.time", lambda: 5e9)
        await asyncio.gather(*(run_agent(data, i, bind=own) for i, own in enumerate(earlier, 1)))
    recorded, draw = listings[:200], random.Random(1)
    assert recorded
    # A displaced address stays in use for a while, which would hide a lasting redirection.
    monkeypatch.setattr("agent.protocol.directory.table.GRACE_SECONDS", 1.0)
    async with AsyncExitStack() as stack:
        agents = [
            await stack.enter_async_context(Agent(config, id, follow=True, bind=own))
            for id, own in enumerate(present, 1)
        ]
        await certifies(agents[0], 5)
        for datagram in recorded:
            altered = bytearray(datagram)
            altered[draw.randrange(5, len(altered))] ^= 1 << draw.randrange(8)
            for address in present:
                target = "127.0.0.1", int(address.rpartition(":")[2])
                stranger.sendto(datagram, target)
                stranger.sendto(altered, target)
            await asyncio.sleep(0.005)
        await asyncio.sleep(2.5)
        agents[3].set_input(31)
        for agent in agents:
            await certifies(agent, 10)
    assert all(datagram[2:5] == b"rx1" for datagram in received(stranger))


async def test_answers_are_bounded_in_size_and_rate_and_go_to_the_sealed_address(key, stranger):
    data = with_one_address(ring([1] * 200))
    config, loop = load_config(data), asyncio.get_running_loop()
    codec = ListingCodec(200, plan_one(config, 0).fingerprint, key)
    target = "127.0.0.1", port_of(data, 0)
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as asker:
        asker.bind(("127.0.0.1", 0))
        asker.setblocking(False)
        home = f"127.0.0.1:{asker.getsockname()[1]}"
        others = [Entry(1, 1, agent, data["agents"][0]["address"], 0) for agent in range(2, 200)]
        own, answers = Entry(1, 1, 1, home, 0), []

        def is_answered():
            answers.extend(d for d in received(asker) if not codec.decode(d).pages_wanted)
            return answers

        async with Agent(config, 1, follow=True):
            began = loop.time()
            for first in range(0, len(others), 20):
                page = Listing(1, 0, 1, own, others[first : first + 20])
                stranger.sendto(codec.encode(page), target)
            for _ in range(300):
                stranger.sendto(codec.encode(Listing(1, PAGES_IN_AN_ANSWER, 1, own, [])), target)
                await asyncio.sleep(0.002)
                is_answered()
            await until(is_answered)
            seconds = loop.time() - began
    assert len(answers) <= PAGES_IN_AN_ANSWER * (ANSWERS_AT_ONCE + seconds)
    assert max(map(len, answers)) <= MAX_DATAGRAM
    assert not received(stranger)

import asyncio
import socket

import pytest

from agent import Agent, InputError, load_config
from agent.config.planning import plan_all
from agent.network.codec import Codec
from agent.protocol.assembly import solving_node
from tests.agent.loopback import run_agent, run_all, until
from tests.helpers import PATIENCE, on_free_ports, paper5, port_of, ring
from tests.truth import assert_certifies


@pytest.mark.parametrize("drop_at", ["receiver", "sender"])
async def test_agents_agree_to_the_last_bit_over_udp(drop_at):
    results = await run_all(on_free_ports(paper5(drop_at=drop_at, round_timeout=0.01)))
    assert_certifies(results[0], 1)
    assert len({(result.estimate, result.lower, result.upper) for result in results}) == 1
    assert all(result.dropped for result in results)


async def test_each_agent_needs_only_its_own_value():
    data = on_free_ports(ring([{}, {}, {}], drop=0.2))
    values = {1: {"a": 1, "b": 10}, 2: {"b": 20, "a": 2}, 3: {"a": 6, "b": 0}}
    for result in await asyncio.gather(*(run_agent(data, i, value=v) for i, v in values.items())):
        assert result.estimate == pytest.approx({"a": 3, "b": 10}, abs=1e-9)


async def test_datagrams_that_do_not_belong_are_counted_and_ignored():
    data = on_free_ports(ring([1, 2, 6]))

    def first_packet(data, index):
        plan = plan_all(load_config(data))[index]
        return Codec(3, 1, plan.fingerprint, None).encode(
            solving_node(plan.role, plan.input, 1).step(0)[-1].packet
        )

    foreign = [b"", b"\xc1", first_packet(data, 1), first_packet(data | {"run_id": "old"}, 2)]
    async with Agent(load_config(data), 1) as agent:
        with socket.socket(type=socket.SOCK_DGRAM) as sock:
            for datagram in foreign:
                sock.sendto(datagram, ("127.0.0.1", port_of(data, 0)))
        result, *_ = await asyncio.gather(agent.result(), run_agent(data, 2), run_agent(data, 3))
    assert_certifies(result, 3)
    assert result.rejected == len(foreign)


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        ({"key_file": "other.key"}, "wrong key"),
        ({"key_file": None}, "carry no key"),
        ({"tolerance": 1e-6}, "different config"),
    ],
)
async def test_a_mismatch_between_hosts_is_named(write, monkeypatch, tmp_path, second, cause):
    monkeypatch.chdir(tmp_path)
    write("secret\n", "net.key")
    write("other", "other.key")
    data = on_free_ports(ring([1, 2], key_file="net.key", timeout=1))
    first, _ = await asyncio.gather(run_agent(data, 1), run_agent(data | second, 2))
    assert (first.status, first.estimate, first.silent) == ("timeout", None, (2,))
    assert cause in first.reason


async def test_the_variable_and_the_file_give_the_same_key(write, monkeypatch):
    data = on_free_ports(ring([1, 2]))
    first = Agent(load_config(data | {"key_file": str(write("secret\r\n", "net.key"))}), 1)
    monkeypatch.setenv("CONSENSUS_KEY", "secret")
    async with first:
        assert_certifies(await run_agent(data, 2), 1.5)


def test_listening_beyond_loopback_without_a_key_warns(caplog, monkeypatch):
    config = load_config(paper5())
    Agent(config, 1)
    assert not caplog.records
    Agent(config, 1, bind="0.0.0.0")
    monkeypatch.setenv("CONSENSUS_KEY", "secret")
    Agent(config, 1, bind="0.0.0.0")
    (warning,) = caplog.messages
    assert "without a key" in warning and "token_hex" in warning


async def test_a_network_without_weight_fails_and_says_why():
    results = await run_all(on_free_ports(ring([{"weight": 0}] * 2)))
    assert {(result.status, result.estimate) for result in results} == {("failed", None)}


async def test_a_following_agent_tracks_its_inputs_and_refuses_bad_ones():
    config = load_config(on_free_ports(ring([1, 2])))
    first, second = (Agent(config, id, follow=True, period=0.002) for id in (1, 2))
    async with asyncio.timeout(PATIENCE), first, second:
        assert_certifies(await first.result(), 1.5)
        for bad in (float("nan"), {"volts": 1}, "3", 1e19):
            with pytest.raises(InputError):
                second.set_input(bad)
        second.set_input(9)
        async for update in first.updates():
            assert update.lower <= 1.5 <= update.upper or update.lower <= 5 <= update.upper
            if update.status == "certified" and update.estimate > 2:
                break
    assert_certifies(update, 5)
    assert update.age > 0


async def test_a_result_ages_while_it_waits_for_its_reader():
    config = load_config(on_free_ports(ring([1])))
    async with Agent(config, 1, follow=True, period=0.002) as agent:
        await agent.result()
        updates = agent.updates()
        await asyncio.sleep(0.3)
        assert (await anext(updates)).age > 0.29


async def test_leaving_the_block_frees_the_port_and_ends_the_updates():
    config, tasks = load_config(on_free_ports(ring([1, 2]))), asyncio.all_tasks()
    for _ in range(2):
        async with Agent(config, 1, follow=True) as agent:
            await until(lambda: agent._solver.node.links.counts.sent)
        assert [update async for update in agent.updates()] == []
    assert asyncio.all_tasks() == tasks


async def test_a_slow_reader_is_told_how_many_results_it_lost(monkeypatch, caplog):
    monkeypatch.setattr("agent.runtime.api._UPDATES_KEPT", 4)
    async with Agent(load_config(on_free_ports(ring([1]))), 1, follow=True, period=0.002) as agent:
        updates, seen = agent.updates(), []
        async for result in agent.updates():
            seen.append(result.rounds)
            if len(seen) == 20:
                break
        assert (await anext(updates)).rounds == seen[16]
    assert "dropped 16 old results" in caplog.text


@pytest.mark.parametrize("cancellations", [0, 1, 5])
async def test_an_agent_takes_its_leave_however_its_block_ends(monkeypatch, cancellations):
    steps = []

    async def leave(solver):
        await asyncio.sleep(0.1)
        steps.append(solver.endpoint.send(b"bye", [1]))

    async def run():
        async with Agent(load_config(on_free_ports(ring([1, 2]))), 1, follow=True):
            steps.append("up")
            await asyncio.sleep(PATIENCE if cancellations else 0)

    monkeypatch.setattr("agent.runtime.solver.Solver.leave", leave)
    task = asyncio.create_task(run())
    await until(lambda: steps)
    for _ in range(cancellations):
        task.cancel()
        await asyncio.sleep(0.01)
    await asyncio.wait([task])
    assert (steps, task.cancelled()) == (["up", 1], bool(cancellations))


async def test_an_agent_that_cannot_start_leaves_an_earlier_trace_alone(write):
    config, trace = load_config(on_free_ports(ring([1]))), write("earlier", "trace.csv")
    async with Agent(config, 1, follow=True):
        with pytest.raises(InputError, match="in use"):
            await Agent(config, 1, follow=True, trace=trace, force=True).__aenter__()
    assert trace.read_text() == "earlier"


def test_the_plain_algorithm_comes_with_a_caution(caplog):
    Agent(load_config(paper5(algorithm="plain")), 1, rounds=5)
    assert "loses mass" in caplog.text

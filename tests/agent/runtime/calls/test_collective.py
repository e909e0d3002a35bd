"""A run of awaited calls: how it begins, ends and fails."""

import asyncio
import threading
import time

import pytest

from agent import Collective, InputError, NetworkError
from tests.agent.runtime.calls.groups import network, run
from tests.helpers import PATIENCE


async def ends_early(peers, how):
    first = await peers.sum(1)
    if peers.id == 2:
        if how == "cancelled":
            asyncio.current_task().cancel()
            await asyncio.sleep(PATIENCE)
        return 1 / (how == "returns")
    return first, await peers.sum(1), peers.absent


@pytest.mark.parametrize("how", ["returns", "raises", "cancelled"])
async def test_a_program_that_ends_early_is_an_error_or_is_done_without(how):
    one, _, three = await run(lambda peers: ends_early(peers, how))
    assert all(isinstance(e, NetworkError) and "agent 2 has left" in str(e) for e in (one, three))
    config = network(two_way=True, absent_after=60)
    one, _, three = await run(lambda peers: ends_early(peers, how), config)
    assert one == three == (3, 2, (2,))


@pytest.mark.parametrize("settings", [{}, {"absent_after": 30}], ids=str)
async def test_blocks_that_follow_each_other_count_everyone(settings):
    config = network(5, two_way=True, drop=0, **settings)

    async def program(id):
        sums = []
        for block in range(4):
            async with Collective(config, id) as peers:
                sums.append(await peers.sum(id))
                if block == 1 and id > 2:  # a quorum is still in this block when two open the next
                    await asyncio.sleep(0.5)
        return sums

    assert await asyncio.gather(*map(program, config.listed_ids)) == [[15] * 4] * 5


async def test_a_program_that_is_too_late_for_a_run_is_told_so():
    config, under_way, told = (
        network(two_way=True, absent_after=1),
        asyncio.Event(),
        asyncio.Event(),
    )

    async def punctual(id):
        async with Collective(config, id) as peers:
            await peers.sum(1)
            under_way.set()
            await told.wait()

    async def late():
        await under_way.wait()
        try:
            async with Collective(config, 3) as peers:
                with pytest.raises(NetworkError, match="went ahead without this process"):
                    await peers.sum(1)
        finally:
            told.set()

    await asyncio.gather(punctual(1), punctual(2), late())


async def test_a_lost_quorum_is_an_error():
    config = network(two_way=True, absent_after=60, quorum=3)
    one, _, _ = await run(lambda peers: ends_early(peers, "returns"), config)
    assert isinstance(one, NetworkError)
    assert "the quorum is 3" in str(one)


async def test_a_call_that_nobody_joins_ends_at_the_timeout_and_leaves_no_thread():
    async with Collective(network(timeout=0.3), 1) as peers:
        for _ in range(2):
            with pytest.raises(NetworkError, match="nothing heard from agent 3"):
                await peers.sum(1)
    for thread in threading.enumerate():
        if thread.name == "agent 1":
            thread.join(PATIENCE)
            assert not thread.is_alive()


async def test_a_program_that_does_not_yield_is_not_absent():
    async def program(peers):
        await peers.sum(1)
        if peers.id == 1:
            time.sleep(4)
        return await peers.sum(1)

    assert await run(program, network(absent_after=3)) == [3, 3, 3]


async def test_calls_may_overlap_and_keep_their_order():
    answers = await run(lambda peers: asyncio.gather(*map(peers.sum, range(20))))
    assert answers == [[3 * k for k in range(20)]] * 3


async def test_misuse_is_explained(monkeypatch):
    monkeypatch.delenv("CONSENSUS_CONFIG", raising=False)
    with pytest.raises(InputError, match="CONSENSUS_CONFIG is not set"):
        Collective()
    config = network(1)
    with pytest.raises(RuntimeError, match="async with"):
        await Collective(config, 1).sum(1)
    async with Collective(config, 1) as alone:
        assert await alone.average(2.5) == 2.5
        with pytest.raises(InputError, match="the port is in use"):
            await Collective(config, 1).__aenter__()

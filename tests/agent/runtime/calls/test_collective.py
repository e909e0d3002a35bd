"""Several `Collective`s in one process, on loopback."""

import asyncio
import struct
import threading
import time
from fractions import Fraction

import numpy as np
import pytest

from agent import Collective, InputError, NetworkError, load_config
from tests.helpers import PATIENCE, on_free_ports, ring


def network(agents=3, **settings):
    return load_config(on_free_ports(ring([{}] * agents, **{"drop": 0.3} | settings)))


async def run(program, config=None):
    """Each agent's return value, or its exception."""
    config = config or network()

    async def one(id):
        async with asyncio.timeout(PATIENCE), Collective(config, id) as peers:
            return await program(peers)

    return await asyncio.gather(*map(one, config.listed_ids), return_exceptions=True)


async def test_answers_keep_the_arguments_shape_and_kind():
    async def program(peers):
        k = peers.id
        entries = [("b", k), ("a", [k, (0.5, np.float32(k))])]
        return [
            await peers.average(k),
            await peers.sum(dict(entries[:: 1 if k > 1 else -1])),
            await peers.minimum([k, -k]),
            await peers.maximum([]),
            await peers.maximum(np.arange(6).reshape(2, 3).T * k),
            await peers.sum(np.array(k)),
            (peers.size, peers.absent),
        ]  # fmt: skip

    for *plain, matrix, scalar, members in await run(program):
        assert plain == [2, {"a": [6, (1.5, 6)], "b": 6}, [1, -3], []]
        assert matrix.tolist() == [[0, 9], [3, 12], [6, 15]]
        assert (scalar.shape, scalar, members) == ((), 6, (3, ()))


async def test_4096_numbers_of_any_size_are_exact_and_the_same_bits_everywhere():
    draw = np.random.default_rng(0)
    rows = draw.normal(size=(3, 4096)) * 10.0 ** draw.integers(-320, 300, (3, 4096))
    rows[:, 0] = 1e308, 5e-324, -1e308
    exact = [float(sum(map(Fraction, column))) for column in rows.T]
    for answer in await run(lambda peers: peers.sum(rows[peers.id - 1])):
        assert answer.tobytes() == struct.pack("4096d", *exact)


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (float("nan"), "holds nan"),
        (np.array([np.inf]), "holds inf"),
        (np.zeros(65537), "up to 65,536 numbers"),
        ([0] * 65537, "up to 65,536 numbers"),
        ("1", "is no number"),
        (np.array([1j]), "is no number"),
        (np.ma.masked_invalid([np.nan]), "is no number"),
        (10**400, "too large"),
    ],
    ids=range(8),
)
async def test_a_bad_argument_fails_that_call_everywhere_and_the_next_still_matches(bad, message):
    async def program(peers):
        with pytest.raises(InputError, match=message if peers.id == 1 else "was refused"):
            await peers.sum(bad if peers.id == 1 else 0)
        return await peers.sum(peers.id)

    assert await run(program, network(2)) == [3, 3]


@pytest.mark.parametrize(
    ("odd", "words"),
    [
        (lambda peers: peers.sum([1, 2]), "sum of a list of 2"),
        (lambda peers: peers.average([1, 2, 3]), "a list of 3"),
        (lambda peers: peers.average(np.ones(2)), "an array of shape (2,)"),
    ],
)
async def test_calls_that_differ_give_all_an_error_and_none_a_number(odd, words):
    for error in await run(lambda peers: odd(peers) if peers.id == 2 else peers.average([1, 2])):
        assert isinstance(error, InputError)
        assert "average of a list of 2" in str(error) and words in str(error)


async def test_a_sum_beyond_floats_is_an_error():
    assert all("too large" in str(error) for error in await run(lambda peers: peers.sum(1e308)))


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

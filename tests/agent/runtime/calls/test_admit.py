"""Programs that come back through `admit`. Each loops until what is tested has happened."""

import asyncio
from contextlib import asynccontextmanager, suppress
from typing import NamedTuple

import msgpack
import numpy as np
import pytest

from agent import Collective, InputError, LeftOut, NetworkError, load_config
from agent.runtime.calls import packing
from tests.agent.loopback import until
from tests.agent.runtime.calls.groups import network, run, run_in_threads
from tests.helpers import PATIENCE, on_free_ports

# No test waits this long, so nobody is left out by silence.
NEVER = 5 * PATIENCE


class Robot:
    """Its state is the list of all answers so far."""

    def __init__(self, config, id):
        self.history, self.size, self.times_left_out = [], 0, 0
        self._collective = Collective(config, id)
        self.task = asyncio.create_task(self._loop())

    def hear_only(self, agents):
        driver = self._collective._session._thread._driver
        driver.cut = set(driver.plan.role.in_links) - {id - 1 for id in agents}

    async def _loop(self):
        async with self._collective as peers:
            while True:
                try:
                    self.history = await peers.admit(self.history)
                    await peers.exchange(0)
                    self.history = [*self.history, await peers.sum(10**peers.id)]
                    self.size = peers.size
                except LeftOut:
                    self.size, self.times_left_out = 0, self.times_left_out + 1
                await asyncio.sleep(0.02)

    async def stop(self):
        self.task.cancel()
        with suppress(asyncio.CancelledError):
            await self.task


@asynccontextmanager
async def robots(config):
    team = [Robot(config, id) for id in config.listed_ids]
    try:
        await counting(team, len(team))
        yield team
    finally:
        await asyncio.gather(*(robot.stop() for robot in team))


async def counting(team, size):
    """Until all have counted so many, for three steps in a row."""
    start = max(len(robot.history) for robot in team)
    await until(lambda: all(r.size == size and len(r.history) > start + 3 for r in team))


def assert_one_history(team, beginning):
    shortest = min(len(robot.history) for robot in team)
    assert all(robot.history[:shortest] == team[0].history[:shortest] for robot in team)
    assert team[0].history[: len(beginning)] == beginning


@pytest.mark.parametrize("timing", ["fixed", "adaptive"])
async def test_a_restarted_program_gets_the_state_though_it_is_first_in_the_config(timing):
    config = network(two_way=True, absent_after=NEVER, timing=timing)
    async with robots(config) as team:
        await team[0].stop()
        await counting(team[1:], 2)
        before = team[1].history
        team[0] = Robot(config, 1)
        await counting(team, 3)
        assert_one_history(team, before)
        assert before[-1] == 1100 and team[0].history[-1] == 1110
        assert [robot.times_left_out for robot in team] == [0, 0, 0]


async def test_a_program_that_was_cut_off_is_told_and_comes_back():
    async with robots(network(two_way=True, absent_after=1.5, drop=0.1)) as team:
        team[0].hear_only([])
        await counting(team[1:], 2)
        await until(lambda: team[0].times_left_out)
        before = team[1].history
        team[0].hear_only([2, 3])
        await counting(team, 3)
        assert_one_history(team, before)


async def test_after_a_blackout_on_a_one_way_ring_all_go_on_from_the_furthest_state():
    config = network(absent_after=1.5, drop=0.1)
    async with robots(config) as team:
        await team[0].stop()
        await until(lambda: all(robot.times_left_out for robot in team[1:]))
        before = max((robot.history for robot in team[1:]), key=len)
        team[0] = Robot(config, 1)
        await counting(team, 3)
        assert_one_history(team, before)


async def test_with_a_small_quorum_parts_that_went_on_apart_become_one():
    async with robots(network(two_way=True, absent_after=1.5, drop=0, quorum=1)) as team:
        for robot, heard in zip(team, ([], [3], [2]), strict=True):
            robot.hear_only(heard)
        await asyncio.gather(counting(team[:1], 1), counting(team[1:], 2))
        before = team[1].history
        for robot in team:
            robot.hear_only([1, 2, 3])
        await counting(team, 3)
        assert_one_history(team, before)


def test_all_begin_with_the_state_of_the_first_in_the_config_and_then_keep_their_own():
    def program(peers):
        own = [peers.id]
        return peers.admit(own), peers.admit(own) is own, peers.admit(), peers.size

    data = {"agents": [{"id": id} for id in (3, 1, 2)], "links": "all", "absent_after": NEVER}
    assert run_in_threads(program, load_config(on_free_ports(data))) == [([3], True, None, 3)] * 3


async def test_blocks_that_follow_each_other_each_begin_anew_with_everyone():
    config = network(two_way=True, drop=0, absent_after=NEVER)

    async def program(id):
        sums = []
        for block in range(3):
            async with asyncio.timeout(PATIENCE), Collective(config, id) as peers:
                sums.append(await peers.sum(await peers.admit(block + id)))
        return sums

    assert await asyncio.gather(*map(program, config.listed_ids)) == [[3, 6, 9]] * 3


def test_a_newcomers_named_tuples_and_tensors_keep_their_kinds():
    class State(NamedTuple):
        model: object

    class Wrapped:
        def __init__(self, array):
            self.array = array

        def __array__(self):
            return self.array

        def __array_wrap__(self, array):
            return Wrapped(array)

    def program(peers):
        return peers.admit({"own": State(Wrapped(np.full(2, peers.id)))})[
            "own"
        ].model.array.tolist()

    assert run_in_threads(program, network(2, absent_after=NEVER)) == [[1, 1]] * 2


def test_a_mask_stays_boolean_in_a_tensor_that_wraps_as_pytorchs_does():
    class Tensor:
        def __init__(self, array):
            self.array = array

        def __array__(self):
            return self.array

        def __array_wrap__(self, array):
            return Tensor(array.astype("uint8") if array.dtype == bool else array)

        def bool(self):
            return Tensor(self.array.astype(bool))

    for theirs in (np.array([True, False]), np.array([2, 0], "uint8")):
        assert repr(packing.like(Tensor(np.zeros(2)), theirs).array) == repr(theirs)


def test_a_state_keeps_its_integers_and_dtypes():
    plain = {"a": (2**70, -1, True, 0.1, None), 5: [float("inf"), [], {}]}
    arrays = [np.arange(6, dtype=">i2").reshape(2, 3).T, np.array([True]), np.array(0.5, "f2")]
    state = plain, arrays, np.float32(0.1), np.uint64(2**64 - 1), {np.str_("k"): 1}
    got = packing.unpacked(packing.packed(state))
    assert repr((got[0], got[4])) == repr((plain, {"k": 1}))
    assert [(type(x), x) for x in got[2:4]] == [(type(x), x) for x in state[2:4]]
    for ours, theirs in zip(got[1], arrays, strict=True):
        assert ours.dtype.name == theirs.dtype.name and ours.flags.writeable
        assert ours.tolist() == theirs.tolist()


@pytest.mark.parametrize(
    "plain",
    [
        ["array", "|O", [1], bytes(8)],
        ["array", "<f8", [9], bytes(8)],
        ["dict", [["list", []]], [1.0]],
        5,
    ],
    ids=["objects", "too short", "bad key", "no kind"],
)
def test_a_state_that_no_agent_would_send_is_refused(plain):
    with pytest.raises(InputError, match="cannot be read"):
        packing.unpacked(msgpack.packb(plain))


@pytest.mark.parametrize(
    ("bad", "message"),
    [("text", "no number"), (np.array([{}]), "cannot be sent"), (np.zeros(65537), "up to 65,536")],
    ids=["text", "objects", "too long"],
)
async def test_a_bad_state_fails_that_admit_everywhere(bad, message):
    async def program(peers):
        await peers.admit()
        with pytest.raises(InputError, match=message if peers.id == 1 else "was refused"):
            await peers.admit(bad if peers.id == 1 else 0)
        return await peers.sum(await peers.admit(peers.id))

    assert await run(program, network(2, absent_after=NEVER)) == [3, 3]


async def test_an_admit_against_a_sum_is_an_error_for_both():
    async def program(peers):
        await peers.admit()
        await (peers.admit(1) if peers.id == 1 else peers.sum(1))

    for error in await run(program, network(2, absent_after=NEVER)):
        assert "one asks for the admit of a state, and another for the sum" in str(error)


async def test_an_interrupted_admit_is_taken_up_by_the_next_and_by_no_other_call():
    config = network(2, absent_after=NEVER)

    async def first():
        async with Collective(config, 1) as peers:
            return await peers.sum(await peers.admit(10))

    async with Collective(config, 2) as peers:
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(peers.admit(0), 0.1)
        other = asyncio.create_task(first())
        with pytest.raises(RuntimeError, match="call admit again"):
            await peers.sum(0)
        assert await peers.sum(await peers.admit(0)) == 20
    assert await other == 20


def test_a_wait_in_vain_ends_the_loop_and_may_be_repeated():
    with Collective(network(absent_after=0.2, timeout=0.5, drop=0), 1) as peers:
        for _ in range(2):
            with pytest.raises(NetworkError, match="to join the others: nothing heard") as caught:
                peers.admit()
            assert not isinstance(caught.value, LeftOut)


def test_admit_needs_absent_after_and_no_other_agent():
    with Collective(network(1), 1) as peers, pytest.raises(InputError, match="absent_after"):
        peers.admit()
    with Collective(network(1, absent_after=1), 1) as peers:
        assert [peers.sum(peers.admit(k)) for k in range(3)] == [0, 1, 2]

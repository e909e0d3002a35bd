"""Calls without `await`, and what signals and forks do to a block."""

import asyncio
import os
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from agent import Collective, InputError, NetworkError
from tests.agent.runtime.calls.groups import network, run_in_threads
from tests.helpers import PATIENCE, run


def test_the_same_calls_block_in_threads():
    def program(peers):
        k = peers.id
        answers = peers.average(k), peers.sum([k]), peers.minimum({"a": k}), peers.maximum((k,))
        with pytest.raises(InputError):
            peers.sum("text" if k == 1 else 0)
        return answers, peers.sum(1), peers.size, peers.absent

    assert run_in_threads(program) == [((2, [6], {"a": 1}, (3,)), 3, 3, ())] * 3


async def test_calls_block_inside_a_running_loop_and_pair_with_awaited_ones():
    config = network(2)

    async def awaiting():
        async with Collective(config, 2) as peers:
            return await peers.sum(2)

    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(asyncio.run, awaiting())
        with Collective(config, 1) as peers:
            assert peers.sum(1) == 3
        assert other.result(PATIENCE) == 3


def test_failures_are_raised_and_the_block_ends():
    timing_out = pytest.raises(NetworkError, match="nothing heard from agent 3")
    with timing_out, Collective(network(timeout=0.3), 1) as peers:
        peers.sum(1)
    with pytest.raises(RuntimeError, match="calls belong inside"):
        peers.sum(1)


def test_ctrl_c_interrupts_a_call_which_still_counts():
    config, interrupted = network(2, timeout=PATIENCE), threading.Event()

    class Signalling(float):
        """Ctrl-C comes soon after the call has read this argument."""

        def __float__(self):
            threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
            return 1.0

    def other():
        with Collective(config, 2) as peers:
            assert interrupted.wait(PATIENCE)
            return peers.sum(2), peers.sum(20)

    former = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with ThreadPoolExecutor(1) as pool:
            answers = pool.submit(other)
            with Collective(config, 1) as peers:
                with pytest.raises(KeyboardInterrupt):
                    peers.sum(Signalling())
                interrupted.set()
                assert peers.sum(10) == 30
            assert answers.result(PATIENCE) == (3, 30)
    finally:
        signal.signal(signal.SIGINT, former)


def test_ctrl_c_while_an_argument_is_read_fails_that_call_everywhere():
    class Slow:
        def __array__(self):
            raise KeyboardInterrupt

    def program(peers):
        with pytest.raises(KeyboardInterrupt if peers.id == 1 else InputError):
            peers.sum(Slow() if peers.id == 1 else 5)
        return peers.sum(peers.id)

    assert run_in_threads(program) == [6] * 3


FORKS = """
import asyncio, multiprocessing, os, sys, time
from agent import Collective

{async_}def main():
    {async_}with Collective() as peers:
        for _ in range(50):
            {await_}peers.sum(1)
        if (child := os.fork()) == 0:
            time.sleep(0.6)  # each timer that it has inherited is then due as its loop closes
            try:
                {await_}peers.sum(1)
            except RuntimeError as error:
                sys.exit(7 if "forked process" in str(error) else 1)
        assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 7
        time.sleep(0.1 * peers.id)
        assert {await_}peers.sum(peers.id) == 3
        pool = multiprocessing.get_context("fork").Pool(1)
        assert pool.apply(abs, [-1]) == 1
    {async_}with Collective() as peers:
        print({await_}peers.sum(peers.id), pool.apply(abs, [-2]))
    pool.terminate()

{start}
"""


@pytest.mark.parametrize(
    "words",
    [("", "", "main()"), ("async ", "await ", "asyncio.run(main())")],
    ids=["blocking", "awaited"],
)
def test_a_forked_child_is_refused_exits_cleanly_and_holds_no_port(write, words):
    program = FORKS.format(**dict(zip(("async_", "await_", "start"), words, strict=True)))
    config = write({"agents": [{"id": 1}, {"id": 2}], "links": "all"})
    done = run("launcher", "exec", config, "--", sys.executable, "-c", program)
    assert sorted(done.stdout.splitlines()) == ["[1] 3.0 2", "[2] 3.0 2"]

"""Calls that follow closely on each other, for which the agent is lent to the program's loop."""

import asyncio
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from agent import Collective, NetworkError, load_config
from agent.protocol.calls.chain import Calls
from agent.protocol.sums.slices import Tally
from agent.protocol.sums.stages import Stages
from agent.runtime.calls import calling
from agent.runtime.calls.loan import Loan
from agent.runtime.loops import new_loop
from tests.helpers import PATIENCE, on_free_ports, ring


@pytest.fixture(autouse=True)
def served(monkeypatch):
    """Whether each try to use a loan succeeded. All calls count as following closely."""
    tries, serve = [], Loan._serve

    def noted(loan, action):
        tries.append(serve(loan, action))
        return tries[-1]

    monkeypatch.setattr(calling, "_CLOSELY", PATIENCE)
    monkeypatch.setattr(Loan, "_serve", noted)
    return tries


def run(program, loop_factory=None, **settings):
    """Three programs, each with a thread and a loop of its own."""
    config = load_config(on_free_ports(ring([{}] * 3, **settings)))

    async def main(id):
        async with asyncio.timeout(PATIENCE), Collective(config, id) as peers:
            return await program(peers)

    def one(id):
        with asyncio.Runner(loop_factory=loop_factory) as runner:
            return runner.run(main(id))

    with ThreadPoolExecutor(3) as pool:
        return list(pool.map(one, config.listed_ids))


async def many_calls(peers):
    return [await peers.sum(call * peers.id) for call in range(300)]


@pytest.mark.parametrize("loop_factory", [None, new_loop], ids=["asyncio", "uvloop"])
@pytest.mark.parametrize(
    "settings", [{}, {"drop": 0.3}, {"drop": 0.2, "timing": "adaptive"}], ids=str
)
def test_the_programs_loop_serves_the_agent_and_every_answer_is_right(
    served, settings, loop_factory
):
    assert run(many_calls, loop_factory, **settings) == [[6 * call for call in range(300)]] * 3
    assert any(served)


def test_a_loop_that_cannot_watch_sockets_borrows_nothing(served):
    class LikeWindows(asyncio.SelectorEventLoop):
        add_reader = asyncio.AbstractEventLoop.add_reader

    assert run(many_calls, LikeWindows) == [[6 * call for call in range(300)]] * 3
    assert not served


def test_overlapping_and_cancelled_calls_keep_their_order():
    async def program(peers):
        answers = []
        for _ in range(30):
            calls = [asyncio.create_task(peers.sum(k)) for k in range(5)]
            await asyncio.sleep(0)
            calls.pop(peers.id).cancel()
            answers.append(await asyncio.gather(*calls))
        return answers

    for id, answers in enumerate(run(program), 1):
        assert answers == [[3 * k for k in range(5) if k != id]] * 30


def test_the_agents_thread_takes_over_when_the_program_blocks_its_loop():
    async def program(peers):
        await many_calls(peers)
        call = asyncio.create_task(peers.sum(1))
        await asyncio.sleep(0)
        if peers.id == 1:
            time.sleep(4)
        return await call, await peers.sum(1)

    assert run(program, absent_after=3) == [(3, 3)] * 3


def test_a_peer_that_leaves_in_the_middle_of_a_loan_is_an_error():
    async def program(peers):
        await many_calls(peers)
        if peers.id != 2:
            with pytest.raises(NetworkError, match="agent 2 has left"):
                await peers.sum(1)
        return peers.id

    assert run(program) == [1, 2, 3]


@pytest.mark.parametrize(
    ("owner", "step"), [(Tally, "to_bytes"), (Stages, "enter"), (Calls, "call")]
)
@pytest.mark.parametrize("victim", [1, 2, 3])
def test_a_signal_in_the_middle_of_a_change_gives_nobody_a_wrong_sum(
    monkeypatch, owner, step, victim
):
    """A handler may raise between any two lines that the main thread runs."""
    original, armed = getattr(owner, step), set()

    def interrupted(*arguments):
        if threading.current_thread() in armed:
            armed.clear()
            raise TimeoutError("from a signal's handler")
        return original(*arguments)

    async def program(peers):
        for call in range(100_000):
            if call == 10 and peers.id == victim:
                armed.add(threading.current_thread())
            try:
                assert await peers.sum(call) == 3 * call
            except TimeoutError:
                continue
            except NetworkError as error:
                return str(error)
        return "it was never interrupted"

    monkeypatch.setattr(owner, step, interrupted)
    for id, error in enumerate(run(program), 1):
        assert f"agent {victim} {'was interrupted' if id == victim else 'has left'}" in error

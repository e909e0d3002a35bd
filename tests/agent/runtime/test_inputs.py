"""Inputs that grow old, and inputs that outlive a restart."""

import asyncio
import errno
import json
import os
import threading
import time

import pytest

from agent import Agent, InputError, load_config
from tests.agent.loopback import until
from tests.helpers import PATIENCE, on_free_ports, ring

DISPATCH = ring([{"max": 100, "demand": 10}], problem="dispatch")


def following(data, id=1, **options):
    return Agent(load_config(data), id, follow=True, period=0.002, **options)


async def reaches(agent, estimate, feed=None, **fields):
    async with asyncio.timeout(PATIENCE):
        async for result in agent.updates():
            if feed:
                agent.set_input(feed)
            fits = all(getattr(result, name) == value for name, value in fields.items())
            if fits and result.status != "tracking" and result.estimate == pytest.approx(estimate):
                return result
    raise AssertionError("the agent has stopped")


def saved(**fields):
    return {"agent_state": 1, "id": 1, "problem": "dispatch", "input": {"demand": 40},
            "time": time.time()} | fields  # fmt: skip


async def test_a_stale_value_stops_counting_and_returns_with_its_weight():
    data = on_free_ports(ring([{"value": 1, "weight": 3}, 5, 9]))
    async with following(data, input_timeout=0.2) as first, following(data, 2), following(data, 3):
        await reaches(first, 7, stale=True)
        await reaches(first, 4, feed=2, stale=False)
        await reaches(first, 7, stale=True)


async def test_one_dead_sensor_makes_named_values_stale(caplog):
    data = on_free_ports(ring([{}, {}]))
    first = following(data, input_timeout=0.2, names=["t", "h"])
    async with first, following(data, 2, value={"t": 20, "h": 40}):
        await reaches(first, {"t": 20, "h": 40}, feed={"t": 22}, stale=True)
        await reaches(first, {"t": 21, "h": 50}, feed={"t": 22, "h": 60}, stale=False)
        await reaches(first, {"t": 20, "h": 40}, feed={"t": 22}, stale=True)
    assert "no new h for 0.2 s" in caplog.text


async def test_without_any_fresh_input_there_is_no_average():
    async with following(on_free_ports(ring([5])), input_timeout=0.05) as agent:
        assert "fresh input" in (await reaches(agent, None, status="failed")).reason
        await reaches(agent, 6, feed=6)


async def test_a_stale_demand_stays_and_is_flagged():
    async with following(on_free_ports(DISPATCH), input_timeout=0.05) as agent:
        agent.set_input(30)
        await reaches(agent, 0.3, stale=True)
        await asyncio.sleep(0.1)
        assert (await agent.result()).setpoint == pytest.approx(30)


async def test_a_restart_keeps_what_was_set_and_takes_the_rest_from_the_config(tmp_path):
    path = tmp_path / "state"
    async with following(on_free_ports(DISPATCH), state=path) as agent:
        for change in ({"min": 20}, 30, {" demand ": 40}):
            agent.set_input(change)
        with pytest.raises(InputError):
            agent.set_input({"max": 1})
    assert json.loads(path.read_text()) == saved(
        input={"min": 20, "demand": 40}, time=pytest.approx(time.time(), abs=PATIENCE)
    )
    larger = on_free_ports(ring([{"max": 220}], problem="dispatch"))
    async with following(larger, state=path, value=25) as agent:
        await reaches(agent, 0.1)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(("age", "stale"), [(10, False), (2000, True), (-2000, True)])
async def test_a_restart_does_not_make_an_input_younger(write, age, stale):
    path = write(saved(problem="average", input={"t": 2}, time=time.time() - age), "state")
    async with following(on_free_ports(ring([{}])), state=path, input_timeout=1000) as agent:
        await reaches(agent, None if stale else {"t": 2}, stale=stale)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (json.dumps(saved(time=0))[:-9], "is damaged"),
        (b"\0" * 50, "no text file"),
        (DISPATCH, "is no state file"),
        (saved(agent_state=2), "state format 2"),
        (saved(id=2), "state of agent 2"),
        (saved(problem="average"), "input for 'average'"),
        (saved(input={"min": 500}), "does not fit"),
        (saved(time="noon"), "is damaged"),
    ],
)
def test_a_damaged_or_foreign_state_is_refused_and_left_alone(write, content, message):
    path = write(content, "state")
    before = path.read_bytes()
    with pytest.raises(InputError, match=message):
        following(on_free_ports(DISPATCH), state=path)
    assert path.read_bytes() == before


async def test_a_slow_or_full_disk_stalls_nothing_and_damages_nothing(write, monkeypatch, caplog):
    path, free, sync = write(saved(), "state"), threading.Event(), os.fsync

    def failing(descriptor):
        free.wait(PATIENCE)
        raise OSError(errno.ENOSPC, "No space left")

    monkeypatch.setattr(os, "fsync", failing)
    monkeypatch.setattr("agent.runtime.state._RETRY_SECONDS", 0.01)
    async with following(on_free_ports(DISPATCH), state=path) as agent:
        agent.set_input(70)
        await reaches(agent, 0.7)
        free.set()
        await until(lambda: "No space left" in caplog.text)
        assert json.loads(path.read_text())["input"] == {"demand": 40}
        monkeypatch.setattr(os, "fsync", sync)
        await until(lambda: json.loads(path.read_text())["input"] == {"demand": 70})


@pytest.mark.parametrize(
    "options",
    [{"input_timeout": 0}, {"input_timeout": float("nan")}, {"input_timeout": "5"},
     {"state": "missing/state"}, {"state": "."}, {"state": "a", "trace": "a"}, {"names": ["t"]},
     {"follow": False, "state": "a"}, {"follow": False, "input_timeout": 5}],
)  # fmt: skip
def test_options_that_cannot_work_are_refused(options, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError):
        Agent(load_config(on_free_ports(ring([1]))), 1, **{"follow": True} | options)
    assert not list(tmp_path.iterdir())


async def test_costs_and_units_are_restored_as_they_last_stood(tmp_path):
    data = on_free_ports(ring([{"max": 50, "cost": {"c1": 1}}], problem="least-cost"))
    units = [{"max": 30, "cost": {"points": [(0, 0), (30, 60)]}}, {"max": 80, "cost": {"c1": 7}}]
    steps = [
        ([{"cost": {"c1": 4}}, {"cost": None, "max": 90}, 70], 4, 280),
        ([{"units": units}], 7, 60 + 7 * 40),
    ]
    for changes, price, cost in steps:
        async with following(data, state=tmp_path / "state") as agent:
            for change in changes:
                agent.set_input(change)
        async with following(data, state=tmp_path / "state") as agent:
            result = await agent.result()
        assert (result.estimate, result.cost) == (price, cost)


async def test_a_cost_that_the_config_lacks_can_be_given_as_the_value():
    data = on_free_ports(ring([{"max": 50, "demand": 10}], problem="least-cost"))
    with pytest.raises(InputError, match='no "cost"'):
        async with Agent(load_config(data), 1):
            pass
    async with Agent(load_config(data), 1, value={"cost": {"c1": 3}}) as agent:
        result = await agent.result()
    assert (result.estimate, result.cost) == (3, 30)

"""Schedules on real sockets."""

import asyncio
import json
import subprocess
import sys
import time
from contextlib import AsyncExitStack

import pytest

from agent import Agent, load_config
from agent.protocol.problems.schedule.member import Member
from agent.protocol.problems.schedule.messages import Survey
from launcher import follow, launch, simulate
from tests.agent.loopback import run_all, until
from tests.days import cases, central, replay
from tests.helpers import PATIENCE, ROOT, environment, on_free_ports, run, run_json, wait_for


def test_processes_give_what_the_simulator_gives_in_as_many_rounds():
    config = load_config(ROOT / "configs/schedule.json").with_settings(absent_after=None)
    real, simulated = launch(config), simulate(config)
    day = json.loads((ROOT / "configs/schedule.json").read_text())
    assert real.cost == pytest.approx(central.least_cost(day), rel=1e-6)
    assert replay.carry_out(day, replay.outputs_of(real.as_dict()["agents"])).holds
    if not any(line.missed for line in real.agents):
        assert real.rounds == simulated.rounds
        assert [x.schedule for x in real.agents] == [x.schedule for x in simulated.agents]


def test_agents_that_know_only_their_own_data_are_gathered(write, processes):
    day = on_free_ports(cases.example(key_file="key", timeout=PATIENCE), collector=True)
    write("a key of some length, for the tests", "key")
    bare = [{"id": agent["id"], "address": agent["address"]} for agent in day["agents"]]
    gatherer = processes.start("launcher", "gather", write(day | {"agents": bare}), "--json")
    agents = []
    for place, own in enumerate(day["agents"]):
        copy = day | {"agents": [*bare[:place], own, *bare[place + 1 :]]}
        agents.append(processes.agent(write(copy, f"{place}.json"), own["id"]))
    lines, outcome = [agent.finish() for agent in agents], gatherer.finish()
    assert outcome["cost"] == pytest.approx(16.3855) and outcome["prices"] == lines[0]["prices"]
    for own, gathered in zip(lines, outcome["agents"], strict=True):
        for field in ("schedule", "levels", "demand", "min", "max", "setpoint"):
            assert own.get(field) == gathered.get(field)
    assert replay.carry_out(day, replay.outputs_of(lines)).holds


async def test_a_long_day_travels_in_slices_under_loss():
    day = cases.example(horizon={"steps": 96, "step_hours": 0.25}, drop=0.1, timing="adaptive")
    for agent, key in ((day["agents"][1], "max"), (day["agents"][3], "demand")):
        agent[key] = [x for x in agent[key] for _ in range(24)]
    lines = [result.as_dict() for result in await run_all(on_free_ports(day))]
    assert lines[0]["cost"] == pytest.approx(central.least_cost(day), rel=1e-6)
    assert replay.carry_out(day, replay.outputs_of(lines)).holds


async def test_slow_algebra_does_not_make_an_agent_seem_dead(monkeypatch):
    report = Member.report

    def slow(member, order):
        if isinstance(order, Survey) and member._site.units[0].storage:
            time.sleep(5)
        return report(member, order)

    monkeypatch.setattr(Member, "report", slow)
    results = await run_all(on_free_ports(cases.example(absent_after=3)))
    assert {(result.status, result.absent) for result in results} == {("certified", ())}


async def test_following_agents_plan_again_and_a_setpoint_holds_still_meanwhile():
    config = load_config(on_free_ports(cases.example()))
    async with AsyncExitStack() as stack:
        agents = {
            id: await stack.enter_async_context(Agent(config, id, follow=True, period=0.01))
            for id in config.ids
        }
        seen = []

        async def watch():
            async for result in agents["diesel"].updates():
                seen.append(result.setpoint)

        watching = asyncio.create_task(watch())
        await until(lambda: len(seen) > 2)
        agents["battery"].set_input({"storage": {"level": 20, "final": 10}})
        await until(lambda: seen[-1] not in (None, 15.5))
        watching.cancel()
    # The battery now gives 0.95 × 20 of the first step's 25.
    assert {round(setpoint, 6) for setpoint in seen if setpoint is not None} == {15.5, 6}


def test_a_network_plans_again_as_members_go_and_return():
    day = cases.example(absent_after=2)
    day["agents"][0] |= {"ramp": 60}
    with follow(load_config(day), period=0.02) as network:

        def settled(absent):
            return wait_for(lambda: (x := network.result(PATIENCE)).absent == absent and x)

        whole = settled(()).cost
        network.kill("battery")
        assert settled(("battery",)).agents[0].schedule == pytest.approx([25, 0, 0, 60], abs=1e-6)
        network.start("battery")
        assert settled(()).cost == pytest.approx(whole)


def test_a_forecast_of_288_steps_comes_as_a_line_and_outlasts_a_restart(write, processes, tmp_path):
    alone = {"id": "a", "max": 1, "cost": {"c1": 2}}
    day = {"problem": "schedule", "horizon": {"steps": 288}, "agents": [alone]}
    options = write(on_free_ports(day)), "a", "--follow", "--state", tmp_path / "state.json"
    forecast = [1 / (3 + step) for step in range(288)]

    def plans_for_the_forecast(process):
        return any(line["demand"] == forecast for line in process.lines()[-1:])

    first = processes.agent(*options)
    first.send(json.dumps({"demand": forecast}))
    wait_for(lambda: plans_for_the_forecast(first))
    first.popen.terminate()
    assert first.finish()["cost"] == pytest.approx(2 * sum(forecast))
    second = processes.agent(*options)
    wait_for(lambda: plans_for_the_forecast(second))


def test_the_table_shows_the_day_by_step_and_an_impossible_one_exits_with_4(write):
    day = cases.example()
    day["agents"][0]["id"] = "price"
    rows = [line.split() for line in run("launcher", "simulate", write(day)).stdout.splitlines()]
    head = rows.index(["step", "demand", "price'", "roof", "battery", "battery", "level", "price"])
    assert rows[head + 1] == ["1", "25", "15.5", "0", "9.5", "0", "0.372"]
    day["agents"][3]["demand"] = [100, 30, 40, 70]
    printed = run("launcher", "run", write(day), code=4).stdout
    assert "supply falls short by 40.5 in step 1" in printed


def test_an_open_gap_and_a_level_outside_its_limits_are_warned_of(write):
    store = {"capacity": 50, "level": 51, "efficiency": 0.8, "final": 0}
    units = [{"min": -50, "max": 50, "cost": {"c1": -1}}, {"min": -9, "max": 9, "storage": store}]
    day = {"problem": "schedule", "horizon": {"steps": 4}, "agents": [{"id": 1, "units": units}]}
    path = write(on_free_ports(day))
    for command in (("launcher", "run", path), ("agent", "run", "--id", 1, "--config", path)):
        done = run(*command)
        assert "feasible" in done.stdout and "not proved the cheapest" in done.stderr
        assert "agent 1: unit 2: its level of 51 is above its capacity of 50" in done.stderr


@pytest.mark.parametrize("agents", [1, 2, 7])
def test_init_writes_a_day_that_can_be_met(tmp_path, agents):
    run("launcher", "init", "ring", "-n", agents, "--problem", "schedule", "-o", tmp_path / "x")
    assert run_json("simulate", tmp_path / "x")["status"] == "certified"


@pytest.mark.slow
def test_the_rolling_example_keeps_its_battery_within_its_limits():
    command = [sys.executable, ROOT / "examples/rolling_day.py", "0"]
    printed = subprocess.check_output(command, env=environment(), text=True, timeout=2 * PATIENCE)
    rows, level = [line.split() for line in printed.splitlines()], 40
    assert [row[1] for row in rows] == ["certified"] * 12
    for row in rows:
        output = float(row[row.index("battery") + 1])
        level -= 2 * (output / 0.95 if output > 0 else output * 0.95)
        assert float(row[-1]) == pytest.approx(level, abs=1) and 12 <= float(row[-1]) <= 120


def test_other_problems_load_neither_numpy_nor_scipy():
    code = (
        "import sys, agent, launcher; "
        "launcher.simulate(agent.load_config('configs/least-cost.json')); "
        "agent.load_config('configs/schedule.json'); "
        "print(sorted({'numpy', 'scipy'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True) == "[]\n"

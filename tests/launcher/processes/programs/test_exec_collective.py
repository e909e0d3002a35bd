"""Programs that make collective calls, as real processes."""

import json
import os
import re
import runpy
import signal
import sys
import time
from math import dist

import numpy as np
import pytest
from scipy.optimize import minimize

from tests.helpers import PAPER5, PATIENCE, ROOT, on_free_ports, paper5, ring, run, wait_for

EXAMPLES = ROOT / "examples"
IDS = [1, 2, 3]
# Agent 2 does `mishap` before call 5. Each agent prints what every call gave it.
LOOP = """
import asyncio, json, os, signal, sys, time
from agent import Collective

async def main():
    answers = []
    async with Collective() as peers:
        for call in range(12):
            if call == 5 and peers.id == 2:
                {mishap}
            total = await peers.sum([10 ** peers.id, call * 0.1])
            answers.append([total, peers.size, peers.absent])
    print(json.dumps(answers))

asyncio.run(main())
"""
# Agent 2 meets its mishap once it has been counted. All go on until it has been missed and is back.
COMING_BACK = """
import os, signal, time
from agent import Collective, LeftOut

victim, totals = 0, []
with Collective() as peers:
    while not (victim and 1010 in totals and totals[-1] == 1110):
        try:
            victim, totals = peers.admit((victim, totals))
            total, pid = peers.sum([10 ** peers.id, os.getpid() if peers.id == 2 else 0])
        except LeftOut:
            continue
        if victim or total == 1110:
            totals = [*totals, total]
        if total == 1110 and not victim:
            victim = int(pid)
            if peers.id == 2:
                os.kill(victim, signal.{mishap})
        elif total == 1010 and victim and peers.id == 1 and "{mishap}" == "SIGSTOP":
            os.kill(victim, signal.SIGCONT)
        time.sleep(0.02)
print(totals)
"""
EVERYONE = [[[1110, 3 * (call * 0.1)], 3, []] for call in range(12)]


@pytest.fixture
def execute(write):
    def with_options(program, *options, code=0):
        config = write(ring([{}] * 3, two_way=True, drop=0.3))
        return run("launcher", "exec", config, *options, "--", sys.executable, *program, code=code)

    return with_options


def by_agent(output):
    return {int(id): text for id, text in re.findall(r"^\[(\d)\] (.*)", output, re.MULTILINE)}


def central_fit(ids):
    measurements = runpy.run_path(str(EXAMPLES / "least_squares.py"))["measurements"]
    inputs, outputs = zip(*map(measurements, ids), strict=True)
    return np.linalg.lstsq(np.vstack(inputs), np.concatenate(outputs), rcond=None)[0]


@pytest.mark.slow
def test_the_example_of_gradient_tracking_finds_the_central_fit_on_one_way_links():
    program = [sys.executable, EXAMPLES / "gradient_tracking.py"]
    lines = by_agent(run("launcher", "exec", PAPER5, "--drop", 0.3, "--", *program).stdout)
    fits = [list(map(float, lines[id].split()[1:])) for id in range(1, 6)]
    assert np.array(fits) == pytest.approx(np.tile(central_fit(range(1, 6)), (5, 1)), abs=1e-7)


@pytest.mark.parametrize("faults", [[], ["--burst", 4, "--delay", "0,3"]], ids=["loss", "radio"])
def test_the_papers_iteration_on_exchanges_gives_the_simulators_trace(faults, write, tmp_path):
    config, options = write(paper5(round_timeout=30)), ["--drop", 0.3, "--seed", 7, *faults]
    program = [sys.executable, EXAMPLES / "ratio_consensus.py"]
    output = run("launcher", "exec", config, *options, "--", *program).stdout
    run("launcher", "simulate", config, *options, "--rounds", 60, "--trace", tmp_path / "trace")
    rows = [line.split(",") for line in (tmp_path / "trace").read_text().splitlines()[1:]]
    trace = {(id, round): list(map(float, numbers)) for round, id, *numbers in rows}
    printed = re.findall(r"\[(\d)\] round (\d+): y (\S+), z (\S+), ratio (\S+)", output)
    assert len(printed) == 15
    for id, round, *numbers in printed:
        assert list(map(float, numbers)) == pytest.approx(trace[id, round], abs=1e-9)


def test_the_least_squares_example_finds_the_central_fit(execute):
    lines, central = by_agent(execute([EXAMPLES / "least_squares.py"]).stdout), central_fit(IDS)
    assert lines == dict.fromkeys(IDS, lines[1])
    assert list(map(float, lines[1].split()[1:])) == pytest.approx(central, abs=1e-7)


@pytest.mark.slow
def test_the_robots_example_survives_a_reboot_and_finds_the_point_of_least_travel(processes, write):
    # With this quorum the others wait for the robot, however long a busy machine takes to start it.
    config = write(ring([{}] * 3, two_way=True, drop=0.1, absent_after=3, quorum=3))
    example = EXAMPLES / "rendezvous.py"
    launcher = processes.start(
        "launcher", "exec", config, "--restart", 1, "--", sys.executable, example
    )
    pid = wait_for(lambda: re.search(r"\[1\] process (\d+) joins at step 0", launcher.output))[1]
    wait_for(lambda: launcher.output.count("joins at step 0") == 3)
    time.sleep(1)
    os.kill(int(pid), signal.SIGKILL)
    assert launcher.popen.wait(PATIENCE) == 0, launcher.errors
    assert "agent 1 ended with signal 9 (Killed): starting it again (1 of 1)" in launcher.errors
    assert int(re.findall(r"\[1\] process \d+ joins at step (\d+)", launcher.output)[1]) > 0
    lines = by_agent(launcher.output)
    places = list(map(runpy.run_path(str(example))["position"], IDS))
    best = minimize(lambda point: sum(dist(point, p) for p in places), [50, 50], tol=1e-9).x
    assert len({line.partition(";")[0] for line in lines.values()}) == 1
    for id, place in zip(IDS, places, strict=True):
        x, y, way = map(float, re.findall(r"\d+\.\d+", lines[id]))
        assert (x, y, way) == pytest.approx((*best, dist(best, place)), abs=0.06)


@pytest.mark.parametrize("mishap", ["SIGKILL", "SIGSTOP"])
def test_a_program_that_is_killed_or_frozen_rejoins_the_loop_that_went_on(execute, mishap):
    options = ["--absent-after", 2, "--drop", 0.1, "--restart", 1]
    lines = by_agent(execute(["-c", COMING_BACK.format(mishap=mishap)], *options).stdout)
    assert lines == dict.fromkeys(IDS, lines[1])
    totals = json.loads(lines[1])
    assert 1010 in totals and totals[-1] == 1110


def test_a_program_that_computes_without_yielding_is_not_absent(execute):
    busy = "end = time.monotonic() + 3; all(time.monotonic() < end for _ in iter(int, 1))"
    lines = by_agent(execute(["-c", LOOP.format(mishap=busy)], "--absent-after", 2).stdout)
    assert [json.loads(lines[id]) for id in IDS] == [EVERYONE] * 3


@pytest.mark.parametrize("mishap", ["1 / 0", "sys.exit(0)"])
def test_a_program_that_ends_early_gives_the_others_an_error(execute, mishap):
    done = execute(
        ["-c", "import sys; sys.tracebacklimit = 0" + LOOP.format(mishap=mishap)], code=1
    )
    errors = by_agent(done.stderr)
    assert all("NetworkError: agent 2 has left" in errors[id] for id in (1, 3))
    assert not done.stdout


def test_with_absent_after_the_survivors_of_a_sigkill_get_the_same_answers(execute):
    program = LOOP.format(mishap="os.kill(os.getpid(), signal.SIGKILL)")
    done = execute(["-c", program], "--absent-after", 2)
    survivors = EVERYONE[:5] + [[[1010, 2 * (call * 0.1)], 2, [2]] for call in range(5, 12)]
    assert {id: json.loads(x) for id, x in by_agent(done.stdout).items()} == {
        1: survivors,
        3: survivors,
    }
    assert "warning: agent 2 ended with signal 9" in done.stderr


def test_the_same_program_runs_with_the_two_variables_set_by_hand(processes, write):
    config = write(on_free_ports(ring([{}] * 3, drop=0.3)))
    folder = write(LOOP.format(mishap="pass"), "program.py").parent
    variables = {"CONSENSUS_CONFIG": str(config), "PYTHONPATH": f"{ROOT}:{folder}"}
    programs = [processes.start("program", CONSENSUS_ID=str(id), **variables) for id in IDS]
    assert [program.finish() for program in programs] == [EVERYONE] * 3

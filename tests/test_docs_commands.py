"""Every `agent` and `launcher` command that the docs show is run, as a reader would type it."""

import asyncio
import json
import re
import shlex
import subprocess
import sys
from contextlib import AsyncExitStack
from itertools import pairwise
from pathlib import Path
from string import Template

import pytest

from agent import Agent, Collective, load_config
from launcher import follow, simulate
from tests.agent.loopback import until
from tests.helpers import (
    PATIENCE,
    ROOT,
    Processes,
    command_line,
    environment,
    on_free_ports,
    ring,
    run,
    wait_for,
)
from tests.manual import (
    PROGRAMS,
    blocks,
    examples,
    script_with,
    text_of,
)
from tests.ports import free_ports

# Stand-ins for the reader's own network, files and shell variables.
NETWORK = ring([1, 2, 6], drop=0.1)
VARIABLES = {"id": "3", "config": "net.json"}
FILES = {
    "links.csv": "from,to,pdr\na,b,0.9\nb,c,0.8\nc,a,0.7\nc,d,0.05\nd,a,0.9\n",
    "readings.csv": "id,value\na,1\nb,2\nc,6\nd,9\n",
    "motes.txt": "id x y\n1 0.5 0.5\n2 10.5 0.5\n3 10.5 8.5\n",
    "units.csv": blocks(text_of("importing.md"), "csv")[-1],
    "day.csv": blocks(text_of("dispatch.md"), "csv")[0],
    "site.json": blocks(text_of("dispatch.md"), "json")[-1],
    "morning.csv": blocks(text_of("formats.md"), "csv")[-1],
    "case118.m": (ROOT / "tests/launcher/importers/cases/piecewise.m").read_text(),
    "requirements.txt": "numpy\n",
    "program.py": blocks(text_of("programs.md"), "python")[0],
}
HOSTS = {
    "agents": [
        {"id": id, "address": f"{id}.example:9000", "value": 1} for id in ("north", "east", "south")
    ],
    "links": "all",
    "collector": "desk.example:9100",
    "key_file": "net.key",
}


@pytest.fixture(autouse=True)
def _readers_folder(tmp_path, monkeypatch, write):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    for name, text in FILES.items():
        write(text, name)
    for folder in ("configs", "examples"):
        Path(folder).mkdir()
        for path in filter(Path.is_file, (ROOT / folder).iterdir()):
            write(path.read_bytes(), f"{folder}/{path.name}")


def shell(script):
    programs = {"agent": command_line("agent"), "python3": [sys.executable]}
    functions = [f'{name}() {{ {shlex.join(line)} "$@"; }}' for name, line in programs.items()]
    command = ["sh", "-ec", "\n".join([*functions, script])]
    return subprocess.check_output(command, env=environment(), text=True, timeout=2 * PATIENCE)


def move_to_loopback(path, collector=False):
    """No address from the docs is left in the config, so none is looked up or contacted."""
    data = json.loads(Path(path).read_text())
    data.pop("collector", None)
    Path(path).write_text(json.dumps(on_free_ports(data, collector=collector)))
    return load_config(path)


def provide_inputs(example, write):
    first = example.commands[0]
    if first[1] == "export":  # it needs hosts' addresses, and contacts none
        write(HOSTS)
    elif first[-2:] != ["-o", "net.json"]:
        write(NETWORK)
    if first[1] == "plot":
        with follow(load_config(NETWORK), period=0.005, log=Path("run.jsonl")) as network:
            network.result(PATIENCE)


def never_ends(words):
    return words[0] != "export" and not {"--follow", "--web"}.isdisjoint(words)


def run_alone(program, words):
    """In this process, which loads the plotting libraries once for all."""
    with pytest.raises(SystemExit, match=r"^0$"):
        PROGRAMS[program].main([sys.executable if w == "python" else w for w in words], program)
    for option, name in pairwise(words):
        if option in ("-o", "--plot", "--trace"):
            assert Path(name).exists()


async def run_to_a_result(processes, program, words):
    """As a process, which is stopped if it follows. The agents of other hosts run in this one."""
    options, following = dict(pairwise(words)), never_ends(words)
    gathers = words[0] == "gather"
    config = move_to_loopback(options.get("--config", words[1]), collector=gathers)
    others = [id for id in config.ids if str(id) != options.get("--id")]
    if "--web" in options:
        (words[words.index("--web") + 1],) = free_ports(1)
    process = processes.start(program, *words)
    if program == "agent" and following:
        process.send('{"ENERGY": {"Power": 21.5}}' if "--field" in options else 21.5)
    async with AsyncExitStack() as stack:
        for id in others if gathers or program == "agent" else []:
            await stack.enter_async_context(Agent(config, id, follow=following))
        if following:
            await until(lambda: "certified" in process.output or process.popen.poll() is not None)
            process.popen.terminate()
        await until(lambda: process.popen.poll() is not None)
    assert process.popen.returncode == 0 and "Traceback" not in process.errors, process.errors
    assert "certified" in process.output


@pytest.mark.parametrize("example", list(examples()), ids=lambda x: f"{x.page}-{x.commands[0][1]}")
def test_shell_commands_run(capfd, write, processes, example):
    provide_inputs(example, write)
    for command in example.commands:
        program, *words = (Template(word).substitute(VARIABLES) for word in command)
        if (
            program == "agent"
            or words[0] == "gather"
            or (words[0] == "run" and "--follow" in words)
        ):
            asyncio.run(run_to_a_result(processes, program, words))
        else:
            run_alone(program, words)
    assert example.output in (None, capfd.readouterr().out)


def test_a_key_that_is_made_by_hand_is_private_and_works(write):
    shell(script_with("deployment.md", "token_hex"))
    assert Path("net.key").stat().st_mode & 0o077 == 0
    config = write(on_free_ports(ring([4], key_file="net.key")))
    assert "certified 4" in run("agent", "run", "--id", 1, "--config", config).stdout


def test_the_scenario_can_be_played(write):
    scenario = write(blocks(text_of("formats.md"), "csv")[0], "scenario.csv")
    options = ["--follow", "--play", scenario, "--speed", 20, "--log", "run.jsonl"]
    with Processes(Path.cwd()) as processes:
        launcher = processes.start("launcher", "run", "configs/microgrid-live.json", *options)
        log = Path("run.jsonl")
        wait_for(lambda: log.exists() and '"event": "stop"' in log.read_text())
        launcher.popen.terminate()
        assert launcher.popen.wait(PATIENCE) == 0
    events = [line["event"] for line in map(json.loads, log.open()) if "event" in line]
    assert events == ["set", "set", "kill", "start", "cut", "mend", "stop"]


def test_the_dispatch_guide_states_its_examples_results():
    page = text_of("dispatch.md")
    shares, day = (simulate(load_config(json.loads(text))) for text in blocks(page, "json"))
    assert "the ratio is 0.5, the diesel gives 70 and the hydro plant 25" in page
    assert [line.setpoint for line in shares.agents] == pytest.approx([70, 25, 0])
    assert f"This day costs {day.cost:.4f}." in page
    assert "diesel gives 15.5, 0, 0 and 30" in page
    assert day.agents[0].schedule == pytest.approx([15.5, 0, 0, 30], abs=1e-3)


_A_ROBOT = """
import os

position = [{"north": 0, "east": 4, "south": 8, "west": 20}[os.environ["CONSENSUS_ID"]], 1]

def my_position():
    return position

def drive_towards(goal):
    position[:] = [now + (then - now) / 4 for now, then in zip(position, goal)]
"""


def test_the_readmes_robots_meet(write):
    (loop,) = blocks(text_of("README.md"), "py")
    write(f"{_A_ROBOT}\n{loop}\nprint('%.6f %.6f' % tuple(position))", "robot.py")
    printed = run(
        "launcher", "exec", "configs/robots.json", "--", sys.executable, "robot.py"
    ).stdout
    assert [line.partition(" ")[2] for line in printed.splitlines()] == ["8.000000 1.000000"] * 4


async def test_a_program_joins_its_peers_by_two_variables(write):
    agents = [{"id": "a"}, {"id": "bb"}, {"id": "north"}]
    config = move_to_loopback(write({"agents": agents, "links": "all"}, "hosts.json"))
    script = script_with("programs.md", "CONSENSUS_ID")

    async def peer(id):
        async with Collective(config, id) as peers:
            return await peers.average([2, 5]), await peers.sum(1)

    own = asyncio.to_thread(shell, script.replace("python", shlex.quote(sys.executable)))
    *others, printed = await asyncio.gather(peer("a"), peer("bb"), own)
    assert others == [([3, 4], 3)] * 2
    assert printed == "[3.0, 4.0] 3.0\n"


def test_the_readme_shows_the_demos_real_output():
    (demo,) = re.findall(r"^demo:.*\n\t\S+/launcher (.*)", (ROOT / "Makefile").read_text(), re.M)
    # `simulate` prints what `run` does, and no busy machine can make it miss a deadline.
    printed = run("launcher", *demo.replace("run", "simulate", 1).split()).stdout
    assert printed.endswith(blocks(text_of("README.md"), "text")[0])

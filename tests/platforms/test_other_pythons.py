"""The docs' commands on Windows CPython and on 64-bit ARM, and ARM and x86 agents together."""

import json
import re
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest

from agent import load_config
from examples.least_squares import measurements
from tests.days import central, replay
from tests.helpers import PATIENCE, ROOT, on_free_ports, paper5, strict_json
from tests.manual import PAGES, blocks, commands_in, text_of
from tests.platforms import arm, wine
from tests.platforms.enclosure import enclosure
from tests.platforms.pythons import Witnessed, native_python, output_at_end

README = PAGES[ROOT / "README.md"]
SOURCE = ROOT / "agent" / "__init__.py"
WINDOWS, ARM, X86 = ("win32", "amd64"), ("linux", "aarch64"), ("linux", "x86_64")
SETUPS = {WINDOWS: wine.python, ARM: arm.python, X86: native_python}
# Added as floats, the small ones would be lost beside the large ones.
VALUES = [1e16, 0.1, -1e16, 1 / 3, 2.5e-7]
EXACT_SUM = sum(map(Fraction, VALUES))

PROGRAM = f"""
import json
import os

from agent import Collective

with Collective() as peers:
    own = {VALUES}[peers.id - 1]
    answers = {{
        "sum": peers.sum(own),
        "average": peers.average([own, peers.id**2]),
        "maximum": peers.maximum({{"load": 10 * peers.id}}),
        "size": peers.size,
    }}
print(json.dumps([os.getpid(), answers]))
"""


@contextmanager
def pythons_of(*platforms):
    """In one enclosure. Their folders are not left to pytest, since wine's takes 700 MB."""
    with TemporaryDirectory() as folder, enclosure() as inside:
        pythons = {}
        for platform in platforms:
            own = Path(folder, "-".join(platform))
            own.mkdir()
            pythons[platform] = SETUPS[platform](inside, own)
        yield pythons


@pytest.fixture(scope="module", params=[WINDOWS, ARM], ids=["windows", "arm"])
def platform(request):
    return request.param


@pytest.fixture(scope="module")
def platforms_python(platform):
    with pythons_of(platform) as pythons:
        yield pythons[platform]


@pytest.fixture
def python(platforms_python):
    platforms_python.forget_processes()
    return platforms_python


def assert_ran_on(platform, python, pids):
    """These very processes ran the source tree on that platform."""
    expected = Witnessed(*platform, python.path(SOURCE))
    witnessed = python.witnessed()
    assert {witnessed.get(pid) for pid in pids} == {expected}


def documented(page, word):
    """The page's one command that has this word."""
    commands = commands_in("\n".join(blocks(page, "sh")))
    (command,) = [command for command in commands if word in command]
    return command


def printed_by_agent(output):
    """`launcher exec` puts the agent's id before each line."""
    lines = [re.fullmatch(r"\[(\d+)\] (.*)", line) for line in output.splitlines()]
    assert all(lines), output
    assert sorted(int(line[1]) for line in lines) == [1, 2, 3, 4, 5]
    return [line[2] for line in lines]


def test_the_demo_prints_what_the_readme_shows(platform, python):
    recipe = re.search(r"^demo:.*\n\t\$\(BIN\)/(.*)", (ROOT / "Makefile").read_text(), re.MULTILINE)
    (command,) = commands_in(recipe[1])

    assert python.run("-m", *command).endswith(blocks(README, "text")[0])

    pids = list(python.witnessed())
    assert len(pids) > 5, "the launcher and each agent are processes of their own"
    assert_ran_on(platform, python, pids)


def test_a_tree_sum_is_exact(platform, python, write):
    agents = [{"id": id, "value": value} for id, value in enumerate(VALUES, 1)]
    config = python.path(write(paper5(agents=agents)))
    command = [config if word == "net.json" else word for word in documented(README, "tree")]

    lines = strict_json(python.run("-m", *command, "--json"))["agents"]

    average = EXACT_SUM / 5
    assert [line["id"] for line in lines] == [1, 2, 3, 4, 5]
    for line in lines:
        assert (line["status"], line["estimate"]) == ("certified", float(average))
        assert line["lower"] <= average <= line["upper"]
        assert line["upper"] == np.nextafter(line["lower"], np.inf)
    assert sum(line["dropped"] for line in lines) > 0
    assert_ran_on(platform, python, [line["pid"] for line in lines])


def test_blocking_collective_calls_are_exact(platform, python, write):
    *command, _example = documented(text_of("programs.md"), "examples/least_squares.py")

    output = python.run("-m", *command, python.path(write(PROGRAM, "program.py")))

    for pid, answers in map(strict_json, printed_by_agent(output)):
        assert answers == {
            "sum": float(EXACT_SUM),
            "average": [float(EXACT_SUM / 5), (1 + 4 + 9 + 16 + 25) / 5],
            "maximum": {"load": 50},
            "size": 5,
        }
        assert_ran_on(platform, python, [pid])


def test_the_docs_program_fits_what_one_solver_with_all_the_data_does(platform, python):
    command = documented(text_of("programs.md"), "examples/least_squares.py")

    (printed,) = set(printed_by_agent(python.run("-m", *command)))

    inputs, outputs = zip(*map(measurements, range(1, 6)), strict=True)
    best, *_ = np.linalg.lstsq(np.vstack(inputs), np.concatenate(outputs), rcond=None)
    assert [float(word) for word in printed.split()[1:]] == pytest.approx(best, abs=2e-8)
    pids = list(python.witnessed())
    assert len(pids) > 5, "the launcher and each program are processes of their own"
    assert_ran_on(platform, python, pids)


def docs_day():
    page = text_of("dispatch.md")
    stated_cost = re.search(r"This day costs (\d+\.\d+)", page)[1]
    return json.loads(blocks(page, "json")[-1]), float(stated_cost)


def shipped_day():
    day = json.loads((ROOT / "configs" / "schedule.json").read_text())
    # Emulated agents start so much later that the others could go on without them.
    del day["absent_after"]
    return day, central.least_cost(day)


def placed(day, roots_platform, other_platform):
    """Each agent's platform. They alternate from the tree's root, which makes every decision."""
    config = load_config(day)
    ids = [config.ids[index] for index in config.linkmap.tree.nearest]
    return dict.fromkeys(ids[::2], roots_platform) | dict.fromkeys(ids[1::2], other_platform)


@pytest.mark.parametrize("platforms", [(ARM, X86), (X86, ARM)], ids=["arm-root", "x86-root"])
@pytest.mark.parametrize("example", [docs_day, shipped_day])
def test_arm_and_x86_agents_agree_on_the_cheapest_schedule(example, platforms, write):
    day, least_cost = example()
    day = on_free_ports(day | {"timeout": PATIENCE})
    config, platform_of = write(day), placed(day, *platforms)

    with pythons_of(*platforms) as pythons:
        started = []
        for agent in day["agents"]:
            command = ["agent", "run", "--id", agent["id"], "--config", config, "--json"]
            started.append(pythons[platform_of[agent["id"]]].start("-m", *command))
        lines = [strict_json(output_at_end(process)) for process in started]
        for platform, python in pythons.items():
            pids = [line["pid"] for line in lines if platform_of[line["id"]] == platform]
            assert_ran_on(platform, python, pids)

    first = lines[0]
    for field in ("status", "cost", "lower", "upper", "prices"):
        assert [line[field] for line in lines] == [first[field]] * len(lines), field
    assert first["status"] == "certified"
    assert len(first["prices"]) == day["horizon"]["steps"]
    assert first["cost"] == pytest.approx(least_cost, rel=1e-6)
    # The reference is itself only this exact.
    assert first["lower"] - 1e-7 <= least_cost <= first["upper"] + 1e-7
    carried = replay.carry_out(day, replay.outputs_of(lines))
    assert carried.holds, carried
    assert carried.cost == pytest.approx(first["cost"], rel=1e-12)

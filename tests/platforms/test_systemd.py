"""The commands of the page on systemd, under a real one. One host runs all agents."""

import json
import os
import re
import shutil
import time
from itertools import permutations
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from tests.helpers import ROOT, run, wait_for
from tests.manual import blocks, commands_in, script_with, text_of
from tests.platforms.host import host
from tests.platforms.reader import shows_average
from tests.released.history import unpack_release
from tests.released.releases import RELEASES

VALUES = {"north": 10, "east": 20, "south": 30}
FIRST_INPUT = VALUES | {"north": 65}
NORTH = "ratio-consensus-agent-north"
PIPE = "/run/ratio-consensus/agent-north"


class Reader:
    def __init__(self, booted):
        self.host = booted

    def types(self, *words, names=("north",)):
        """The page's block, once for each of these agents."""
        script = script_with("systemd.md", *words)
        return "".join(self.host.shell(script.replace("north", name)) for name in names)

    def exports(self, values, follow=True, **variables):
        agents = [
            {"id": id, "value": value, "address": f"127.0.0.1:{9001 + position}"}
            for position, (id, value) in enumerate(values.items())
        ]
        data = {"agents": agents, "links": list(permutations(values, 2)), "absent_after": 2}
        data |= {"key_file": "net.key", "collector": "127.0.0.1:9100"}
        (self.host.home / "net.json").write_text(json.dumps(data))
        (command,) = commands_in(script_with("systemd.md", "export"))
        words = [word for word in command if follow or word != "--follow"]
        run(*words, "--force", cwd=self.host.home, env={"PYTHONSAFEPATH": "1"} | variables)

    def starts(self, names=VALUES):
        self.types("enable --now", names=names)
        self.host.shell(script_with("systemd.md", "enable --now").replace("agent-north", "gather"))

    def journal(self, unit="ratio-consensus-gather"):
        return self.host.shell(f"journalctl --boot --output=cat --unit={unit}")

    def sees_average(self, values):
        wait_for(lambda: shows_average(self.journal(), values.values()))

    def state_of(self, unit):
        return self.host.attempt(f"systemctl is-active {unit}").stdout.strip()


@pytest.fixture(scope="module")
def debian():
    with TemporaryDirectory() as folder, host(Path(folder)) as booted:
        yield booted


@pytest.fixture
def reader(debian):
    """A host on which the page's commands have installed the package and the key."""
    project = debian.home
    for name in ("agent", "launcher"):
        shutil.copytree(ROOT / name, project / name, dirs_exist_ok=True)
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, project)
    (project / "net.key").write_text(os.urandom(32).hex())
    own = Reader(debian)
    own.types("pip install")
    yield own
    debian.attempt("systemctl stop 'ratio-consensus-*'")
    debian.shell("find /etc/systemd /var/lib -name 'ratio-consensus*' -prune -exec rm -r {} +")
    debian.shell("rm -rf units /etc/ratio-consensus.* /var/log/journal/*")
    debian.reboot()


def test_an_input_outlives_a_crash_and_a_reboot_and_a_quiet_network_logs_nothing(reader):
    reader.exports(VALUES)
    reader.starts()
    reader.sees_average(VALUES)
    reader.types("echo 65")
    reader.sees_average(FIRST_INPUT)
    assert "agent north: certified 38.33333" in reader.host.shell(
        script_with("systemd.md", "echo 65").splitlines()[1]
    )

    time.sleep(5)  # for the last digits to settle
    before = reader.journal("'ratio-consensus-*'")
    time.sleep(10)
    assert reader.journal("'ratio-consensus-*'") == before

    # A writer that holds the pipe through the crash, and writes while the agent is down.
    crash = f"systemctl kill --signal=KILL {NORTH}; sleep 1; echo 68 >&3; sleep 5; echo 71 >&3"
    reader.host.shell(f"exec 3> {PIPE}; {crash}")
    reader.sees_average(VALUES | {"north": 71})
    assert "starts from 65" in reader.journal(NORTH)

    reader.host.reboot()
    reader.sees_average(VALUES | {"north": 71})
    assert "starts from 71" in reader.journal(NORTH)


def test_a_stopped_agents_pipe_gives_an_error_and_removal_leaves_nothing(reader):
    reader.exports(VALUES)
    reader.starts()
    reader.types("echo 65")
    reader.sees_average(FIRST_INPUT)

    reader.types("disable --now")
    reader.sees_average({"east": 20, "south": 30})
    assert reader.state_of(f"{NORTH}.socket") == reader.state_of(NORTH) == "inactive"
    refused = reader.host.attempt(f"echo 1 | timeout 5 tee {PIPE}")
    assert (refused.returncode, "No such file" in refused.stderr) == (1, True)

    reader.host.shell(f"rm {PIPE}; echo 2 > {PIPE}")  # a plain file, in the pipe's place
    reader.types("enable --now")
    reader.sees_average(FIRST_INPUT)
    reader.host.shell(f"test -p {PIPE}")

    removal = script_with("systemd.md", "disable --now") + script_with("systemd.md", "clean")
    reader.host.shell(removal)
    places = "/etc /opt /var/lib -name 'ratio-consensus*' -not -name '*east*' -not -name '*south*'"
    assert reader.host.shell(f"find {places} -not -name '*gather*'") == ""


def test_a_program_starts_at_boot(reader):
    (unit,) = blocks(text_of("systemd.md"), "ini")
    config = {"agents": [{"id": "north", "address": "127.0.0.1:9000"}], "key_file": "net.key"}
    files = {"robot.service": unit, "hosts.json": json.dumps(config)}
    for name, text in (files | {"program.py": blocks(text_of("programs.md"), "python")[0]}).items():
        (reader.host.home / name).write_text(text)
    reader.host.shell(
        "useradd --create-home robot; install -o robot program.py hosts.json net.key /home/robot\n"
        "cp robot.service /etc/systemd/system"
    )

    reader.types("enable robot")
    wait_for(lambda: "[5.0, 2.0] 1.0" in reader.journal("robot"))
    reader.host.reboot()
    wait_for(lambda: "[5.0, 2.0] 1.0" in reader.journal("robot"))

    reader.host.shell("systemctl disable --now robot")


@pytest.mark.parametrize("name", ["key", "json"])
def test_a_missing_file_is_named_and_the_agent_starts_once_it_is_there(reader, name):
    reader.exports(VALUES)
    reader.starts(["east", "south"])
    path = f"/etc/ratio-consensus.{name}"
    reader.host.shell(f"cp units/{NORTH}.* /etc/systemd/system; mv {path} aside")
    assert reader.host.attempt(f"systemctl start {NORTH}").returncode != 0
    wait_for(lambda: f"error: {path} is missing or empty: copy" in reader.journal(NORTH))
    assert "certified" not in reader.journal(NORTH)
    reader.host.shell(f"mv aside {path}")
    reader.sees_average(VALUES)


def test_a_run_that_stops_may_take_its_key_from_the_variable(reader):
    reader.exports(VALUES, follow=False)
    reader.host.shell(
        "echo CONSENSUS_KEY=$(cat net.key) > /etc/ratio-consensus.env\n"
        "rm /etc/ratio-consensus.key\n"
        "cp units/ratio-consensus.json /etc; cp units/*.service /etc/systemd/system\n"
        "cd units; systemctl start *.service"
    )
    wait_for(lambda: "certified: average 20," in reader.journal())
    wait_for(lambda: reader.state_of(NORTH) == "inactive")
    assert len(re.findall("agent north: certified 20 ", reader.journal(NORTH))) == 1


def test_inputs_that_the_last_release_saved_outlive_an_upgrade_and_a_removed_agent(
    reader, tmp_path
):
    """With an id that suits no unit's name, the names and so the states go by position."""
    values = {"north": 10, "east": 20, "süd": 30, "west": 40}
    names = ["at-0-north", "at-1-east", "at-2-s-d", "at-3-west"]
    released = unpack_release(RELEASES["0.2.0"], tmp_path)
    reader.exports(values, **released)
    assert "StopWhenUnneeded" not in reader.host.shell("cat units/*.socket")
    reader.starts(names)
    reader.types("echo 65", names=["at-3-west"])
    inputs = values | {"west": 65}
    reader.sees_average(inputs)

    del values["east"], inputs["east"]
    reader.types("disable --now", names=[names.pop(1)])
    reader.host.shell("systemctl stop ratio-consensus-agent-at-1-east.socket")
    reader.exports(values)
    reader.starts(names)
    reader.types("systemctl restart", names=names)
    reader.host.shell("systemctl restart ratio-consensus-gather")
    reader.host.reboot()
    reader.sees_average(inputs)

"""The tutorial's steps are typed in order, and print what it shows."""

import json
import os
import re
import shlex
import signal
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest

from tests.helpers import PATIENCE, Process, environment, on_free_ports, wait_for
from tests.hosts.changing import hosts_on_a_bridge
from tests.manual import blocks, script_with, text_of

PAGE = text_of("tutorial.md")
# The page's addresses are examples, so the hosts get others.
EXAMPLE_SUBNET, SUBNET = "192.168.1.", "10.79.0."


class Reader(ExitStack):
    """Has a folder with both programs installed, and opens terminals in it."""

    def __init__(self, folder):
        super().__init__()
        self._folder, self._terminals = folder, 0
        for name in ("agent", "launcher"):
            program = folder / name
            program.write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} -m {name} "$@"\n')
            program.chmod(0o755)
        self._variables = {"PATH": f"{folder}{os.pathsep}{os.environ['PATH']}"}

    def runs_session(self, word):
        (session,) = [block for block in blocks(PAGE, "console") if word in block]
        line, _, shown = session.replace(EXAMPLE_SUBNET, SUBNET).partition("\n")
        command = ["sh", "-c", line.removeprefix("$ ")]
        variables = environment(**self._variables)
        assert subprocess.check_output(command, env=variables, text=True, timeout=PATIENCE) == shown

    def types(self, script, on=()):
        """In a terminal of its own, all of whose processes end with the test."""
        self._terminals += 1
        stem = self._folder / f"terminal-{self._terminals}"
        terminal = Process(["setsid", *on, "sh", "-c", script], stem, self._variables)
        self.enter_context(terminal.popen)
        self.callback(signal_all, terminal, signal.SIGKILL)
        return terminal


def signal_all(terminal, number):
    with suppress(ProcessLookupError):
        os.killpg(terminal.pid, number)


@pytest.fixture
def reader(tmp_path, monkeypatch):
    if sys.platform != "linux":
        pytest.skip("needs Linux's setsid")
    monkeypatch.chdir(tmp_path)
    with Reader(tmp_path) as made:
        yield made


def without_what_varies(text):
    return re.sub(r"\[[^]]*\] at round \d+(, [\d.]+ s old)?", "…", text)


def sees(terminal, step, after=""):
    """Waits for the page's block of output with this number. Returns all that has been printed."""
    shown = without_what_varies(blocks(PAGE, "text")[step].replace(EXAMPLE_SUBNET, SUBNET))

    def printed():
        new = terminal.output.removeprefix(after) + terminal.errors
        return without_what_varies(new).splitlines()

    wait_for(lambda: set(shown.splitlines()) <= set(printed()))
    return terminal.output


def test_three_terminals_give_the_average(reader):
    reader.runs_session("--version")
    (config,) = blocks(PAGE, "json")
    Path("ring.json").write_text(json.dumps(on_free_ports(json.loads(config))))

    terminals = [reader.types(line) for line in script_with("tutorial.md", "--value").splitlines()]

    assert [terminal.popen.wait(PATIENCE) for terminal in terminals] == [0, 0, 0]
    sees(terminals[0], 0)


def test_three_hosts_outlive_a_death_and_take_a_sensor(reader, processes, write):
    with hosts_on_a_bridge(processes, write) as hosts:
        reader.runs_session("launcher init")
        terminals = []
        for host, line in enumerate(
            script_with("tutorial.md", "north", "--follow").splitlines(), 1
        ):
            hosts.plug(host, f"{SUBNET}{19 + host}")
            terminals.append(reader.types(line, on=hosts.prefix(host)))
        north, east, south = terminals
        for terminal, value in ((north, 18), (east, 21), (south, 27)):
            terminal.send(value)
        printed = sees(north, 1)

        east.send(24)
        printed = sees(north, 2, after=printed)

        # These hosts share one table of processes, so the pattern is held to south's terminal.
        kill = script_with("tutorial.md", "pkill").replace("pkill", f"pkill --session {south.pid}")
        subprocess.run(shlex.split(kill), check=True)
        printed = sees(north, 3, after=printed)

        hosts.lease(3, f"{SUBNET}33")
        reader.types(script_with("tutorial.md", "Humidity"), on=hosts.prefix(3))
        sees(north, 4, after=printed)

        signal_all(north, signal.SIGINT)
        north.popen.wait(PATIENCE)
        assert not any("Traceback" in terminal.errors for terminal in terminals)

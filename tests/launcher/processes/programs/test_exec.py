"""`launcher exec` with programs that make no collective call."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from agent import load_config
from tests.helpers import PAPER5, PATIENCE, command_line, environment, ring, run, wait_for

# Stays, deaf to SIGTERM, with a child of its own. Notes both, and the config, in the given folder.
STUBBORN = """
trap '' TERM
sleep 600 &
echo "$$ $! $CONSENSUS_CONFIG" > "$0/new-$$" && mv "$0/new-$$" "$0/up-$$"
"""


def is_gone(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z"
    except (FileNotFoundError, ProcessLookupError):
        return True


def assert_nothing_is_left(folder):
    notes = [path.read_text().split() for path in folder.glob("up-*")]
    assert notes
    for shell, child, config in notes:
        wait_for(lambda: is_gone(shell) and is_gone(child), 10)  # noqa: B023
        assert not Path(config).parent.exists()


def test_each_program_gets_its_id_a_fresh_key_and_the_config_on_free_ports(write):
    data = ring(
        [{"id": 1, "address": "far.example:1"}, {}], collector="far.example:2", key_file="no"
    )
    show = 'echo "$CONSENSUS_ID $CONSENSUS_KEY $(cat "$CONSENSUS_CONFIG")"'
    options = ["--drop", 0.25, "--seed", 4, "--timeout", 9, "--", "sh", "-c", show]
    done = run("launcher", "exec", write(data), *options, env={"CONSENSUS_KEY": "old"})
    first, second = (line.split(" ", 3) for line in sorted(done.stdout.splitlines()))
    assert (first[:2], second[:2]) == (["[1]", "1"], ["[2]", "2"])
    assert first[2:] == second[2:] and len(first[2]) == 64
    given = json.loads(first[3])
    assert (given["drop"], given["seed"], given["timeout"]) == (0.25, 4, 9)
    assert "example" not in first[3] and "key_file" not in given
    assert load_config(given).link_count == 2


def test_lines_stay_whole_and_on_their_own_stream():
    program = """
import os
mark = os.environ["CONSENSUS_ID"].encode()
for _ in range(3):
    for _ in range(50):
        os.write(1, mark * 2000)
    os.write(1, b"\\n")
os.write(2, b"[red]unfinished")
"""
    done = run("launcher", "exec", PAPER5, "--", sys.executable, "-Sc", program)
    assert sorted(done.stdout.splitlines()) == [f"[{i}] {i * 100_000}" for i in "111222333444555"]
    assert sorted(done.stderr.splitlines()) == [f"[{i}] [red]unfinished" for i in "12345"]


def test_one_failure_fails_the_command_and_ends_all_the_others(tmp_path):
    script = STUBBORN + '[ "$CONSENSUS_ID" = 2 ] && exit 7; wait'
    done = run("launcher", "exec", PAPER5, "--", "sh", "-c", script, tmp_path, code=1)
    assert done.stderr == "error: agent 2 ended with exit code 7; stopped agents 1, 3, 4 and 5\n"
    assert_nothing_is_left(tmp_path)


def test_a_program_that_fails_is_started_again_only_so_many_times(write):
    script = 'echo up; [ "$CONSENSUS_ID" = 2 ] && exit 7; exec sleep 600'
    done = run(
        "launcher", "exec", write(ring([1, 2])), "--restart", 2, "--", "sh", "-c", script, code=1
    )
    assert sorted(done.stdout.splitlines()) == ["[1] up"] + ["[2] up"] * 3
    assert done.stderr.splitlines() == [
        "warning: agent 2 ended with exit code 7: starting it again (1 of 2)",
        "warning: agent 2 ended with exit code 7: starting it again (2 of 2)",
        "error: agent 2 ended with exit code 7; stopped agent 1",
    ]


def test_no_program_is_started_again_once_another_has_finished(write, tmp_path):
    # Agent 2 fails once the launcher has waited for agent 1.
    script = """
    [ "$CONSENSUS_ID" = 1 ] && { echo $$ > "$0/new"; mv "$0/new" "$0/pid"; exit 0; }
    until [ -e "$0/pid" ] && ! kill -0 "$(cat "$0/pid")" 2>/dev/null; do sleep 0.05; done; exit 7
    """
    options = ["--restart", 2, "--", "sh", "-c", script, tmp_path]
    done = run("launcher", "exec", write(ring([1, 2])), *options, code=1)
    assert done.stderr == "error: agent 2 ended with exit code 7\n"


def test_what_successful_programs_leave_running_is_ended(tmp_path):
    run("launcher", "exec", PAPER5, "--", "sh", "-c", STUBBORN, tmp_path)
    assert_nothing_is_left(tmp_path)


@pytest.mark.parametrize(("failing", "code", "words"), [(2, 0, "warning: "), (3, 1, "quorum of 3")])
def test_with_absent_after_programs_may_fail_while_a_quorum_is_left(failing, code, words):
    script = f'[ "$CONSENSUS_ID" -gt {failing} ] || kill -KILL $$'
    done = run("launcher", "exec", PAPER5, "--absent-after", 1, "--", "sh", "-c", script, code=code)
    assert words in done.stderr and "signal 9" in done.stderr


@pytest.mark.parametrize(("number", "code"), [(signal.SIGTERM, 130), (signal.SIGKILL, -9)])
def test_nothing_outlives_the_launcher_even_if_nobody_reads_its_output(tmp_path, number, code):
    command = command_line("launcher", "exec", PAPER5, "--", "sh", "-c", STUBBORN + "yes", tmp_path)
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment()) as launcher:
        try:
            wait_for(lambda: len(list(tmp_path.glob("up-*"))) == 5)
            launcher.send_signal(number)
            assert launcher.wait(PATIENCE) == code
        finally:
            launcher.kill()
    assert_nothing_is_left(tmp_path)


def test_a_reader_that_leaves_ends_the_programs():
    command = command_line("launcher", "exec", PAPER5, "--", "yes")
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, env=environment(), **pipes) as launcher:
        try:
            assert launcher.stdout.readline().endswith(b"] y\n")
            launcher.stdout.close()
            launcher.wait(PATIENCE)
            assert launcher.stderr.read() == b""
        finally:
            launcher.kill()


def test_bad_input_is_named_before_anything_runs(write):
    done = run("launcher", "exec", PAPER5, "--", "./no-such-program", code=2)
    assert "cannot run './no-such-program' (No such file or directory)" in done.stderr
    done = run("launcher", "exec", write(ring([1], lnks=[])), "--", "echo", code=2)
    assert "net.json: unknown key 'lnks'" in done.stderr and not done.stdout

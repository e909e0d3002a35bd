"""Help that is true, and a cure that works for each slip on a command line."""

import re
import shlex
import subprocess
import sys

import pytest
import yaml

from agent import InputError, load_config
from launcher.sources.actions import VERBS
from tests.helpers import PAPER5, on_free_ports, paper5, ring, run, run_json
from tests.manual import PROGRAMS


def help_of(capsys, name):
    with pytest.raises(SystemExit):
        PROGRAMS["launcher"].main([name, "--help"], "launcher")
    return " ".join(capsys.readouterr().out.split())


@pytest.mark.parametrize("name", PROGRAMS["launcher"].commands)
def test_no_help_shows_a_python_type(capsys, name):
    assert not re.search(r"<[a-z]+[\[>]", help_of(capsys, name))


@pytest.mark.parametrize(("name", "taken"), [("exec", {"tree"}), ("analyze", {"robust", "tree"})])
def test_help_offers_only_the_algorithms_that_a_command_takes(capsys, name, taken):
    text = re.search(r"--algorithm NAME (.*) --absent-after", help_of(capsys, name))[1]
    assert set(re.findall(r"robust|tree|plain", text)) == taken


def test_the_help_of_play_lists_every_action(capsys):
    text = re.search(r"--play FILE (.*?) --speed", help_of(capsys, "run"))[1]
    assert set(VERBS) <= set(re.findall(r"\w+", text))


def test_a_drop_may_be_a_percentage():
    percent, share = (run("launcher", "simulate", PAPER5, "--drop", p) for p in ("57 %", "0.57"))
    assert percent.stdout == share.stdout


@pytest.mark.parametrize(
    ("words", "cure"),
    [
        ("run net.json --drop 0,3", "--drop takes a share, as in 0.3 or 30%"),
        ("run net.json --timeout 30s", "--timeout takes a number of seconds with no unit"),
        ("run --config net.json", "takes its file without --config"),
    ],
)
def test_a_slip_is_told_its_cure(words, cure):
    with pytest.raises(InputError, match=cure):
        PROGRAMS["launcher"].main(words.split(), "launcher")


def test_a_config_without_its_option_is_told_the_words_to_type(write):
    path = write(on_free_ports(ring([4])), "my net.json")
    words = run("agent", "run", path, "--id", 1, code=2).stderr.partition("write ")[2]
    assert "certified 4" in run("agent", "run", "--id", 1, *shlex.split(words)).stdout


@pytest.mark.parametrize("top", ["", "# my network\n", "---\n"])
def test_a_yaml_config_is_told_a_command_that_converts_it(write, tmp_path, top):
    with pytest.raises(InputError, match="this is YAML") as refusal:
        load_config(write(top + yaml.safe_dump(paper5()), "net.yaml"))
    line = str(refusal.value).partition("convert it with python3")[2]
    subprocess.run(shlex.quote(sys.executable) + line, shell=True, cwd=tmp_path, check=True)
    assert load_config(tmp_path / "net.json").ids == load_config(PAPER5).ids


def test_a_config_that_was_pasted_with_its_fence_is_told_so(write):
    with pytest.raises(InputError, match="line 1: this is a Markdown fence"):
        load_config(write(f"```json\n{PAPER5.read_text()}```\n"))


def test_a_launch_that_fails_after_a_kill_names_the_option_that_outlives_it(write):
    words = ["run", write(ring([1, 2, 6], two_way=True)), "--play", write("0,2,kill", "kill.csv")]
    assert '"absent_after" or add --absent-after' in run("launcher", *words, code=1).stderr
    assert run_json(*words, "--absent-after", 2)["estimate"] == pytest.approx(3.5)

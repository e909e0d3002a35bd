"""Today's launcher acts out a release's scenarios as it did, and draws the logs that it left."""

import json
from xml.etree import ElementTree

import pytest

from agent import load_config
from launcher import follow
from tests.helpers import run, wait_for
from tests.released.datagrams.loopback import on_loopback
from tests.released.releases import RELEASES, each

SCENARIOS = each(lambda release: release.scenarios)
# What the figure of each log must say.
WORDS = {
    "least-cost": ["gas", "hydro", "farm", "price", "cost", "cut", "mend", "kill", "start", "set"],
    "named": ["volts", "hertz", "stop west"],
}


def entries(log):
    """Without a last line that is still being written."""
    return [json.loads(line) for line in log.read_text("utf-8").split("\n")[:-1]]


def actions(log):
    return [(e["id"], e["event"], e["value"]) for e in entries(log) if "event" in e]


def answer(result):
    return [result.get(field) for field in ("status", "estimate", "cost", "absent")]


def last_answer(log):
    return answer([entry for entry in entries(log) if entry.get("status") == "certified"][-1])


def keys(log):
    return {key for entry in entries(log) if entry.get("status") != "timeout" for key in entry}


@pytest.mark.parametrize(("version", "name"), SCENARIOS)
def test_a_scenario_gives_the_same_actions_and_the_same_last_result(version, name, tmp_path):
    release = RELEASES[version]
    then, now = release.files / f"log-{name}.jsonl", tmp_path / "log.jsonl"
    config = load_config(on_loopback(release.config(name)))
    scenario = release.files / "scenarios" / f"{name}.csv"
    with follow(config, period=0.005, play=scenario, log=now) as network:
        wait_for(lambda: now.exists() and len(actions(now)) >= len(actions(then)))
        # An agent that was told to stop may still take part in one more result.
        wait_for(lambda: answer(network.result().as_dict()) == last_answer(then))
        assert network.latest is not None
        assert network.url is None
    assert actions(now) == actions(then)
    assert keys(now) >= keys(then)


@pytest.mark.parametrize(("version", "name"), SCENARIOS)
def test_a_released_log_can_be_drawn(version, name, tmp_path):
    log = RELEASES[version].files / f"log-{name}.jsonl"
    done = run("launcher", "plot", log, "-o", tmp_path / "log.svg")
    assert "warning" not in done.stderr
    root = ElementTree.parse(tmp_path / "log.svg").getroot()
    text = " ".join(root.itertext())
    assert [word for word in WORDS[name] if word not in text] == []

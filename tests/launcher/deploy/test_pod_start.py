import json
import os
import signal

import pytest

from agent import InputError
from launcher.deploy import pod_start
from tests.helpers import ring


@pytest.fixture
def pod(monkeypatch, tmp_path, write):
    """Starts pod 0 as this agent of a config, and says whether it is ready without a result."""
    for name in ("CONFIG", "STATE", "OWNER", "READY"):
        monkeypatch.setattr(pod_start, name, tmp_path / getattr(pod_start, name).name)

    def start(id, data):
        write(data)
        write(id, "id-0")
        assert pod_start.prepare("0") == id
        return pod_start.READY.exists()

    return start


def test_a_pod_is_ready_at_once_only_while_its_agent_has_no_input(pod, write):
    assert pod("1", ring([{}, 2]))
    assert not pod("1", ring([1, 2]))
    write({"id": 1}, "input.json")
    assert not pod("1", ring([{}, 2]))


def test_the_pod_of_a_removed_agent_is_ready_and_leaves_its_volume_alone(pod, write):
    pod("1", ring([1, 2]))
    owner = pod_start.OWNER.read_text()
    write("3", "id-2")
    assert pod_start.prepare("2") is pod_start.prepare("5") is None
    assert pod_start.READY.exists() and pod_start.OWNER.read_text() == owner


@pytest.mark.parametrize("name", ["owner.json", "input.json"])
def test_another_agents_volume_is_refused_and_left_alone(pod, write, name):
    path = write({"id": 2}, name)
    with pytest.raises(InputError, match=r"belongs to agent 2, .* to agent '1'. Nothing is lost"):
        pod("1", ring([1, 2]))
    assert json.loads(path.read_text()) == {"id": 2}
    assert not pod("2", ring([1, 2]))


def test_the_id_reaches_the_agent_as_one_word(pod, monkeypatch):
    id, started = "$(id) `x`", []
    pod(id, {"agents": [{"id": id, "value": 1}]})
    monkeypatch.setenv("POD_NAME", "ratio-consensus-0")
    monkeypatch.setattr(signal, "signal", lambda *arguments: None)
    monkeypatch.setattr(os, "execvp", lambda program, words: started.extend(words))
    pod_start.main(["--follow"])
    assert id not in started[2]
    assert (started[4:7], started[-1]) == (["agent", "run", f"--id={id}"], "--follow")

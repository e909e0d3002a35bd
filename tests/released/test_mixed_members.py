"""Following agents of 0.2.0 and of today go on together when one of each version is gone."""

import json
from functools import partial

import pytest

from tests.helpers import PATIENCE, on_free_ports, wait_for
from tests.released.networks import network, variables_for
from tests.truth import assert_certifies, mean

VALUES = [-4, 5.1, 6, 1000, -300]
# Of the two that go, the new agent 4 sends to an old one, and the old agent 5 to a new one.
OLD_AGENTS = (2, 5)


def latest_result_without(absent, process):
    """The process's last whole line, if that is a result that counts all the others."""
    assert process.popen.poll() is None, process.errors
    whole_lines = process.output.split("\n")[:-1]
    if not whole_lines:
        return None
    line = json.loads(whole_lines[-1])
    return line if line["status"] == "certified" and line["absent"] == absent else None


def wait_for_result(processes, absent, truth):
    for process in processes:
        assert_certifies(wait_for(partial(latest_result_without, absent, process)), truth)


@pytest.mark.parametrize(
    ("end", "algorithm", "two_way", "key", "old_gatherer"),
    [
        ("kill", "robust", True, "", True),
        ("kill", "tree", False, "secret", False),
        ("terminate", "robust", False, "secret", False),
        ("terminate", "tree", True, "", True),
    ],
    ids=["killed two-way", "killed tree one-way", "stopped one-way", "stopped tree two-way"],
)
def test_the_rest_go_on_without_an_old_and_a_new_agent(
    end, algorithm, two_way, key, old_gatherer, variables_of, processes, write
):
    release = variables_of("0.2.0")
    # No test waits out the longer silence, so only a notice can tell that an agent has stopped.
    absent_after = 1.5 if end == "kill" else 5 * PATIENCE
    data = network(VALUES, algorithm=algorithm, two_way=two_way, absent_after=absent_after)
    config = write(on_free_ports(data, collector=True))
    gather = ["gather", config, "--follow", "--json"]
    gatherer = processes.start("launcher", *gather, **variables_for(old_gatherer, release, key))
    options = ["--follow", "--period", 0.005]
    agents = [
        processes.agent(config, id, *options, **variables_for(id in OLD_AGENTS, release, key))
        for id in range(1, 6)
    ]
    wait_for_result([*agents, gatherer], [], mean(VALUES))

    for agent in agents[3:]:
        if end == "kill":
            agent.popen.kill()
        else:
            agent.popen.terminate()
    wait_for_result([*agents[:3], gatherer], [4, 5], mean(VALUES[:3]))
    for agent in agents:
        assert {line["rejected"] for line in agent.lines()} == {0}
        assert "Traceback" not in agent.errors

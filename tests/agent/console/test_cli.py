"""`agent run` as real processes."""

import random
import signal
import socket
import sys
import time
from pathlib import Path

import pytest

from agent import load_config
from agent.config.planning import plan_all
from agent.network.codec import Codec
from agent.protocol.assembly import solving_node
from tests.helpers import (
    PAPER5,
    is_listening,
    on_free_ports,
    paper5,
    port_of,
    resident_kib,
    ring,
    run,
    wait_for,
)
from tests.truth import assert_certifies

FIELDS = "id pid status estimate lower upper rounds sent received dropped missed rejected links"
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


def test_agents_started_a_second_apart_wait_agree_and_exit(write, processes):
    config, agents = write(on_free_ports(paper5())), []
    for id in (3, 1, 5, 2):
        agents.append(processes.agent(config, id))
        time.sleep(1)
    wait_for(lambda: "waiting for agent 4" in agents[1].errors)
    agents.append(processes.agent(config, 4))
    results = [agent.finish() for agent in agents]
    assert_certifies(results[0], 1)
    assert list(results[0]) == FIELDS.split()
    assert len({(result["estimate"], result["lower"], result["upper"]) for result in results}) == 1


@pytest.fixture
def slow_run(write, processes):
    """Five agents in the middle of a run of several seconds."""
    data = on_free_ports(paper5(drop_at="sender", round_timeout=0.04))
    config = write(data)
    agents = [processes.agent(config, id, CONSENSUS_KEY="secret") for id in range(1, 6)]
    for position in range(5):
        wait_for(lambda position=position: is_listening(port_of(data, position)))
    time.sleep(0.5)
    return data, config, agents


def test_an_agent_that_is_killed_and_started_again_counts_once(slow_run, processes):
    _, config, agents = slow_run
    agents[2].popen.kill()
    agents[2].popen.wait()
    agents[2] = processes.agent(config, 3, "--value", 11, CONSENSUS_KEY="secret")
    for agent in agents:
        assert_certifies(agent.finish(), 2)


@posix
def test_an_agent_frozen_for_ten_seconds_catches_up(slow_run):
    agents = slow_run[2]
    agents[4].popen.send_signal(signal.SIGSTOP)
    time.sleep(10)
    assert not any(agent.lines() for agent in agents)
    agents[4].popen.send_signal(signal.SIGCONT)
    for agent in agents:
        assert_certifies(agent.finish(), 1)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_flood_of_bad_datagrams_changes_neither_result_nor_memory(slow_run):
    data, _, agents = slow_run
    port, draw, plan = port_of(data, 0), random.Random(0), plan_all(load_config(data))[3]
    packet = solving_node(plan.role, plan.input, 1).step(0)[-1].packet
    forged = [Codec(5, 1, plan.fingerprint, key).encode(packet) for key in (b"guess", None)]

    def drained():
        rows = (line.split() for line in Path("/proc/net/udp").read_text().splitlines())
        return any(row[1].endswith(f":{port:04X}") and row[4].endswith(":00000000") for row in rows)

    def flood(bursts):
        with socket.socket(type=socket.SOCK_DGRAM) as sock:
            for _ in range(bursts):
                for _ in range(25):
                    for datagram in (*forged, forged[0][:-9], draw.randbytes(draw.randrange(1400))):
                        sock.sendto(datagram, ("127.0.0.1", port))
                while not drained():
                    assert agents[0].popen.poll() is None
                    time.sleep(0.001)
        return resident_kib(agents[0].pid)

    agents[2].popen.send_signal(signal.SIGSTOP)  # so that the run outlasts the flood
    before, after = flood(10), flood(1000)
    agents[2].popen.send_signal(signal.SIGCONT)
    results = [agent.finish() for agent in agents]
    assert after - before < 2048
    assert results[0]["rejected"] >= 100_000
    assert agents[0].errors.count("wrong key") == 1
    for result in results:
        assert_certifies(result, 1)


def test_a_port_in_use_is_bad_input(write):
    data = on_free_ports(paper5())
    with socket.socket(type=socket.SOCK_DGRAM) as sock:
        sock.bind(("127.0.0.1", port_of(data, 0)))
        assert "in use" in run("agent", "run", "--id", 1, "--config", write(data), code=2).stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--id", 9], "there is no agent '9'"),
        (["--id", 1, "--value", "nan"], "--value: is NaN"),
        (["--id", 1, "--value", "warm"], "--value: 'warm' is no input"),
        (["--id", 1, "--drop", 30], "write 30% as 0.3"),
        (["--id", 1, "--rounds", 0], "rounds must be"),
        (["--id", 1, "--bind", "a b"], "--bind"),
        (["--id", 1, "--follow", "--rounds", 3], "--follow or --rounds"),
        (["--id", 1, "--field", 2], "add --follow"),
        (["--id", 1, "--follow", "--state", PAPER5], "is no state file"),
        (["--id", 1, "--trace", PAPER5], "--force"),
    ],
)
def test_a_bad_option_gets_one_message(options, message):
    done = run("agent", "run", "--config", PAPER5, *options, code=2)
    assert message in done.stderr
    assert (done.stdout, done.stderr.count("\n")) == ("", 1)


def test_a_timeout_names_who_was_not_heard(write):
    config = write(on_free_ports(paper5()))
    done = run("agent", "run", "--id", 3, "--config", config, "--timeout", 0.3, code=3)
    assert "nothing heard from agents 1, 2 and 5" in done.stdout


def test_an_agent_traces_its_own_rounds(write, tmp_path):
    config, trace = (
        write(on_free_ports(ring([{"id": "=1+1", "value": 4}], links=[]))),
        tmp_path / "t",
    )
    run("agent", "run", "--id", "=1+1", "--config", config, "--rounds", 1, "--trace", trace)
    assert trace.read_text() == "round,agent,y,z,ratio\n0,'=1+1,4.0,1.0,4.0\n1,'=1+1,4.0,1.0,4.0\n"


@posix
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_agent_leaves_no_partial_trace(write, processes, tmp_path, number):
    agent = processes.agent(write(on_free_ports(paper5())), 1, "--trace", tmp_path / "trace.csv")
    wait_for(lambda: "waiting" in agent.errors)
    agent.popen.send_signal(number)
    assert agent.finish(130) is None
    assert {path.suffix for path in tmp_path.iterdir()} == {".json", ".out", ".err"}

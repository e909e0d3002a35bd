"""An agent in a real container, which the others reach through a port that Docker publishes."""

import os
from contextlib import ExitStack

import pytest

from tests.helpers import ROOT, ring, wait_for
from tests.hosts.containers import docker, needs_docker
from tests.ports import free_ports

pytestmark = needs_docker
NAME = f"ratio{os.getpid()}-published"


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


def test_an_agent_is_counted_again_after_its_container_restarts_at_a_new_address(
    cleanup, processes, write
):
    base = os.environ["TEST_BASE_IMAGE"]
    docker("build", "--build-arg", f"BASE_IMAGE={base}", "-t", NAME, ROOT)
    cleanup.callback(docker, "rmi", "--no-prune", NAME)
    # An internal network could publish no port. Without masquerading, this one has no way out.
    docker("network", "create", "-o", "com.docker.network.bridge.enable_ip_masquerade=false", NAME)
    cleanup.callback(docker, "network", "rm", NAME)
    host = docker("network", "inspect", "-f", "{{(index .IPAM.Config 0).Gateway}}", NAME)
    addresses = [f"{host}:{port}" for port in free_ports(3)]
    agents = [{"value": v, "address": a} for v, a in zip([1, 3, 8], addresses, strict=True)]
    config = write(ring(agents, links="all", absent_after=1, algorithm="tree"))
    config.chmod(0o644)

    def start(*arguments):
        container = docker("run", "--detach", "--network", NAME, *arguments)
        cleanup.callback(docker, "rm", "--force", container)
        return container

    def settles(mean):
        wait_for(lambda: all(agent.latest().get("estimate") == mean for agent in outside))

    outside = [processes.agent(config, id, "--follow", CONSENSUS_KEY="secret") for id in (1, 2)]
    options = ["-p", f"{addresses[2]}:9000/udp", "-v", f"{config}:/net.json:ro"]
    command = "agent run --id 3 --config /net.json --follow --bind 0.0.0.0:9000"
    inside = start(*options, "-e", "CONSENSUS_KEY=secret", NAME, *command.split())
    where = ["inspect", "-f", "{{range .NetworkSettings.Networks}}{{.IPAddress}}{{end}}", inside]
    settles(4)
    before = docker(*where)
    docker("kill", inside)
    settles(2)
    start(base, "sleep", "300")  # it takes the former address
    docker("start", inside)
    assert docker(*where) != before
    settles(4)

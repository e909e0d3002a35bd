"""Neighbours that are switched off, and Debian's host names, in two network namespaces."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.helpers import PATIENCE, environment, ring
from tests.truth import assert_certifies


@pytest.fixture
def hosts():
    """The command prefixes of two hosts, 10.78.0.1 and 10.78.0.2, which have no default route."""
    names = [f"ratio-{os.getpid()}-pair{host}" for host in (1, 2)]
    if not shutil.which("ip"):
        pytest.skip("needs iproute2")
    try:
        for name in names:
            if subprocess.run(["ip", "netns", "add", name], capture_output=True).returncode:
                pytest.skip("needs root, to make network namespaces")
        for host, name in enumerate(names, 1):
            pair = f"link add eth0 type veth peer name eth0 netns {names[1]}\n" * (host == 1)
            steps = f"{pair}addr add 10.78.0.{host}/24 dev eth0\nlink set eth0 up\nlink set lo up"
            subprocess.run(["ip", "-n", name, "-batch", "-"], input=steps, text=True, check=True)
        yield [["ip", "netns", "exec", name] for name in names]
    finally:
        for name in names:
            subprocess.run(["ip", "netns", "delete", name], capture_output=True)


# Sends 40 MB towards 100 hosts that do not exist, and 400 datagrams to one that does.
_SENDER = """
import asyncio, socket
from agent.network import sockets
from agent.network.udp import Address, Endpoint
from agent.runtime.loops import run_loop

async def main():
    async with Endpoint(lambda *arguments: None) as endpoint:
        sock = sockets.listen(Address("10.78.0.1", 9000))
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 100_000)
        await endpoint.listen(sock)
        await endpoint.add_peers({host: Address(f"10.78.0.{host}", 9000) for host in range(2, 103)})
        endpoint.send(b"", [2])
        for _ in range(400):
            turns = []
            asyncio.get_running_loop().call_soon(turns.append, 1)
            endpoint.send(bytes(1000), range(102, 1, -1))
            assert not turns, "send has waited"
            await asyncio.sleep(0.001)

run_loop(main())
"""
_RECEIVER = """
from agent.network import sockets
with sockets.listen(sockets.Address("10.78.0.2", 9000)) as sock:
    sock.settimeout(30)
    print(flush=True)
    for _ in range(401):
        sock.recv(2000)
"""


def test_hosts_that_are_switched_off_hold_up_neither_the_sender_nor_a_live_neighbour(hosts):
    receiving = [*hosts[1], sys.executable, "-c", _RECEIVER]
    with subprocess.Popen(receiving, env=environment(), stdout=subprocess.PIPE) as receiver:
        receiver.stdout.readline()
        sending = [*hosts[0], sys.executable, "-c", _SENDER]
        assert subprocess.check_output(sending, env=environment(), timeout=PATIENCE) == b""
        assert receiver.wait(PATIENCE) == 0


def test_multicast_works_where_a_hosts_own_name_is_127_0_1_1(hosts, write, processes):
    agents = [{"value": host, "address": f"pi{host}:9000"} for host in (1, 2)]
    config, started = write(ring(agents, multicast="239.255.0.1:9500")), []
    for host, prefix in enumerate(hosts, 1):
        table = write(f"127.0.1.1 pi{host}\n10.78.0.{3 - host} pi{3 - host}\n", f"hosts{host}")
        # `ip netns exec` gives the command its own mounts.
        own_table = ["sh", "-c", 'mount --bind "$0" /etc/hosts && exec "$@"', table]
        started.append(processes.agent(config, host, prefix=[*prefix, *own_table]))
    for agent in started:
        assert_certifies(agent.finish(), 1.5)

"""The faults that users of similar systems report."""

import asyncio
import socket
import sys
import threading
from contextlib import closing
from types import SimpleNamespace

import asyncio_dgram
import pytest

from agent import Agent, load_config
from agent.network import names, sockets, udp
from tests.agent.loopback import run_agent, run_all, until
from tests.helpers import on_free_ports, port_of, ring
from tests.ports import free_ports
from tests.truth import assert_certifies

VALUES = [1, 2, 6]


@pytest.fixture
def hosts(monkeypatch):
    """A name server that knows only the names put into it."""
    table, look_up = {}, socket.getaddrinfo

    def fake(host, port, **options):
        assert threading.current_thread() is not threading.main_thread()
        if host not in table:
            raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")
        return look_up(table[host], port, **options)

    monkeypatch.setattr(socket, "getaddrinfo", fake)
    monkeypatch.setattr(names, "REFRESH_SECONDS", 0.1)
    return table


def with_name(data, position, name):
    data["agents"][position]["address"] = f"{name}:{port_of(data, position)}"
    return data


@pytest.mark.parametrize("name", ["pi", "a", "agent_2", "node-2.lab.example"])
async def test_a_name_however_short_is_retried_until_it_exists(hosts, caplog, name):
    caplog.set_level("INFO")
    data = with_name(on_free_ports(ring(VALUES)), 1, name)
    running = asyncio.ensure_future(run_all(data, bind="127.0.0.1"))
    await until(lambda: "agent 2: waiting for agent 1" in caplog.text)
    hosts[name] = "127.0.0.1"
    for result in await running:
        assert_certifies(result, 3)


async def test_a_name_that_never_resolves_is_named_in_the_timeout(hosts):
    data = with_name(on_free_ports(ring(VALUES, timeout=0.5)), 1, "nowhere")
    assert "no address found for nowhere" in (await run_agent(data, 1)).reason


@pytest.mark.skipif(sys.platform != "linux", reason="needs 127.0.0.2")
async def test_a_peer_that_returns_at_a_new_address_is_reached_and_counts_once(hosts):
    data = with_name(on_free_ports(ring(VALUES, drop=0.5, drop_at="sender")), 1, "mover")
    data |= {"round_timeout": 0.01}
    hosts["mover"] = "127.0.0.1"
    others = asyncio.gather(run_agent(data, 1), run_agent(data, 3))
    async with Agent(load_config(data), 2, bind="127.0.0.1") as first:
        await until(lambda: first._solver.node.links.counts.received > 3)
    hosts["mover"] = "127.0.0.2"
    for result in [await run_agent(data, 2, bind="127.0.0.2"), *await others]:
        assert_certifies(result, 3)


async def test_a_sender_is_known_by_its_tag_when_nat_changes_its_port():
    data = on_free_ports(ring(VALUES))
    (inside,) = free_ports(1)

    async def translate(outside):
        while True:
            datagram, _ = await outside.recv()
            with socket.socket(type=socket.SOCK_DGRAM) as fresh_port:
                for _ in range(2):  # and every packet is replayed
                    fresh_port.sendto(datagram, ("127.0.0.1", inside))

    with closing(await asyncio_dgram.bind(("127.0.0.1", port_of(data, 1)))) as outside:
        nat = asyncio.create_task(translate(outside))
        behind = run_agent(data, 2, bind=f"127.0.0.1:{inside}")
        results = await asyncio.gather(run_agent(data, 1), behind, run_agent(data, 3))
        nat.cancel()
    for result in results:
        assert_certifies(result, 3)
        assert result.rejected == 0


@pytest.mark.parametrize("v6_agents", [3, 1])
async def test_ipv6_works_alone_and_beside_ipv4(v6_agents):
    try:
        data = on_free_ports(ring(VALUES), "[::1]")
    except OSError:
        pytest.skip("this machine has no IPv6 loopback")
    data["agents"][v6_agents:] = on_free_ports(ring(VALUES))["agents"][v6_agents:]
    for result in await run_all(data):
        assert_certifies(result, 3)


async def test_on_windows_sending_to_a_closed_port_does_not_stop_receiving(monkeypatch):
    class WindowsSocket(socket.socket):
        """Once it has sent, it receives nothing but errors."""

        has_sent = False

        def sendto(self, *arguments):
            self.has_sent = True
            return super().sendto(*arguments)

        def recvfrom(self, size):
            received = super().recvfrom(size)
            if self.has_sent:
                raise ConnectionResetError(10054, "forcibly closed by the remote host")
            return received

    monkeypatch.setattr(sockets, "new_socket", lambda v6: WindowsSocket(type=socket.SOCK_DGRAM))
    monkeypatch.setattr(udp, "sys", SimpleNamespace(platform="win32"))
    data = on_free_ports(ring(VALUES))
    for result in await asyncio.gather(*(run_agent(data, id, id / 10) for id in (1, 2, 3))):
        assert_certifies(result, 3)


async def test_an_earlier_error_costs_no_later_datagram():
    received = []
    async with udp.Endpoint(lambda datagram, source: received.append(datagram)) as endpoint:
        sock = sockets.listen(udp.Address("127.0.0.1", 0))
        await endpoint.listen(sock)
        await endpoint.add_peers({0: udp.Address(*sock.getsockname())})
        endpoint.send(bytes(70_000), [0])
        endpoint.send(b"next", [0])
        await until(lambda: received)
    assert received == [b"next"]


async def test_a_full_send_buffer_neither_blocks_nor_cuts_off_a_peer():
    class Full(socket.socket):
        def sendto(self, *arguments):
            raise BlockingIOError

    received, sock = [], Full(type=socket.SOCK_DGRAM)
    sock.bind(("127.0.0.1", 0))
    async with udp.Endpoint(lambda datagram, source: received.append(datagram)) as endpoint:
        await endpoint.listen(sock)
        await endpoint.add_peers({0: udp.Address(*sock.getsockname())})
        assert endpoint.send(b"round", [0, 0]) == 2
        await until(lambda: len(received) == 2)


def test_datagrams_have_left_when_send_returns():
    """Windows discards what a transport still holds when it is closed."""

    async def send_and_close(peer):
        async with udp.Endpoint(lambda datagram, source: None) as endpoint:
            await endpoint.add_peers({0: udp.Address(*peer.getsockname())})
            endpoint.send(b"last", [0] * 50)
            return [peer.recv(10) for _ in range(50)]  # without a turn of the loop

    with sockets.listen(udp.Address("127.0.0.1", 0)) as peer:
        peer.settimeout(10)
        assert asyncio.run(send_and_close(peer)) == [b"last"] * 50

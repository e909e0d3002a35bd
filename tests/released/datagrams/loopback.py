"""Sockets that stand in for agents and gatherers, and configs that name them."""

import socket

from tests.helpers import on_free_ports


def listener():
    sock = socket.socket(type=socket.SOCK_DGRAM)
    sock.bind(("127.0.0.1", 0))
    return sock


def address_of(sock):
    return f"127.0.0.1:{sock.getsockname()[1]}"


def endpoint(address):
    host, _, port = address.rpartition(":")
    return host, int(port)


def on_loopback(data, collector=False):
    """A config on free ports, which sends nothing to the group or the collector that it named."""
    local = {key: value for key, value in data.items() if key not in ("multicast", "collector")}
    return on_free_ports(local, collector=collector)


def with_stand_ins(data, sockets, collector):
    """A config in which `sockets`, by id, take the place of those agents."""
    agents = [
        agent | {"address": address_of(sockets[agent["id"]])} if agent["id"] in sockets else agent
        for agent in data["agents"]
    ]
    return data | {"agents": agents, "collector": address_of(collector)}


def endpoints(data):
    return {agent["id"]: endpoint(agent["address"]) for agent in data["agents"]}

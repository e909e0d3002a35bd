"""Hosts in network namespaces, whose addresses and interfaces a test changes."""

import os
import shutil
import subprocess
import time
from contextlib import contextmanager

import pytest

from tests.following import VALUES
from tests.helpers import wait_for
from tests.truth import mean

HOSTS = (1, 2, 3)


def system(*arguments, **options):
    done = subprocess.run(arguments, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


class Hosts:
    """Hosts 1 to 3 on one bridge, with no default route. Namespace 0 holds the bridge, and 4 is
    spare. Each reads host names from a file that the test writes."""

    def __init__(self, processes, write):
        self.names = [f"ratio-{os.getpid()}-change{host}" for host in range(5)]
        self.agents = {}
        self.key = "secret"
        self._processes, self._write = processes, write
        self._table = write("", "hosts")

    def ip(self, host, *commands):
        system("ip", "-n", self.names[host], "-batch", "-", input="\n".join(commands))

    def nft(self, host, *commands):
        return system("ip", "netns", "exec", self.names[host], "nft", "; ".join(commands))

    def plug(self, host, address):
        self.ip(
            0,
            f"link add port{host} type veth peer name eth0 netns {self.names[host]}",
            f"link set port{host} master lan up",
        )
        # The same radio has the same hardware address, so no neighbour has to forget another.
        own = f"link set eth0 address 02:00:00:00:00:0{host} addrgenmode none up"
        self.ip(host, own, _added(address))

    def unplug(self, host):
        self.ip(host, "link del eth0")

    def lease(self, host, address):
        self.ip(host, "addr flush dev eth0", _added(address))

    def drop(self, host, condition):
        chain = "add chain inet test in { type filter hook input priority 0; }"
        self.nft(host, "add table inet test", chain, f"add rule inet test in {condition} drop")

    def name(self, **addresses):
        """In place, since the file is mounted."""
        with self._table.open("r+") as table:
            table.write("".join(f"{ip} {name}\n" for name, ip in addresses.items()).ljust(200))

    def configure(self, addresses, **settings):
        """`addresses` are those of the first agents."""
        agents = [{"id": id, "value": VALUES[id - 1]} for id in HOSTS]
        for agent, address in zip(agents, addresses, strict=False):
            agent["address"] = address
        data = {"agents": agents, "links": "all", "absent_after": 1, "algorithm": "tree"}
        self.config = self._write(data | settings)

    def prefix(self, host):
        # `ip netns exec` gives the command its own mounts.
        own_table = ["sh", "-c", 'mount --bind "$0" /etc/hosts && exec "$@"', self._table]
        return ["ip", "netns", "exec", self.names[host], *own_table]

    def start(self, id, *options, host=None):
        where = {"prefix": self.prefix(host or id), "CONSENSUS_KEY": self.key}
        self.agents[id] = self._processes.agent(self.config, id, *options, **where)
        return self.agents[id]

    def follow(self, *ids):
        for id in ids or HOSTS:
            self.start(id, "--follow")

    def kill(self, id):
        self.agents[id].popen.kill()
        self.agents[id].popen.wait()

    def settle(self, absent=()):
        """Until all the others certify anew without these. It prints how long that took."""
        members, began = [id for id in HOSTS if id not in absent], time.time()
        truth = mean(VALUES[id - 1] for id in members)

        def has_settled(id):
            line = self.agents[id].latest()
            is_new = line.get("time", 0) - line.get("age", 0) > began
            if not is_new or (line["status"], line["absent"]) != ("certified", list(absent)):
                return False
            assert line["lower"] <= truth <= line["upper"]
            return True

        try:
            wait_for(lambda: all(map(has_settled, members)))
        except AssertionError as fault:
            fault.add_note(str([(id, p.latest(), p.errors) for id, p in self.agents.items()]))
            raise
        print(f"settled without {list(absent)} after {time.time() - began:.1f} s")


def _added(address):
    return (
        f"addr add {address}/64 dev eth0 nodad"
        if ":" in address
        else f"addr add {address}/24 dev eth0"
    )


@contextmanager
def hosts_on_a_bridge(processes, write):
    if not (shutil.which("ip") and shutil.which("nft")):
        pytest.skip("needs iproute2 and nftables")
    hosts = Hosts(processes, write)
    try:
        for host, name in enumerate(hosts.names):
            if subprocess.run(["ip", "netns", "add", name], capture_output=True).returncode:
                pytest.skip("needs root, to make network namespaces")
            hosts.ip(host, "link set lo up")
        hosts.ip(0, "link add lan type bridge mcast_snooping 0", "link set lan up")
        yield hosts
        assert not any("Traceback" in agent.errors for agent in hosts.agents.values())
    finally:
        for name in hosts.names:
            subprocess.run(["ip", "netns", "delete", name], capture_output=True)

"""Real loss, partitions and multicast, with nftables between six network namespaces."""

import json
import os
import shutil
import subprocess
import time

import pytest

from tests.helpers import paper5, wait_for
from tests.truth import assert_certifies

GATHERER = 6


def system(*arguments, **options):
    return subprocess.run(arguments, check=True, capture_output=True, text=True, **options).stdout


class Lan:
    """Hosts 1 to 6 on one bridge, which has a namespace of its own."""

    def __init__(self, processes, write):
        self._processes, self._write = processes, write
        self.names = [f"ratio-{os.getpid()}-{host}" for host in range(GATHERER + 1)]

    def build(self, v6):
        self.v6, hub = v6, self.names[0]
        self._ip(hub, "link add lan type bridge mcast_snooping 0", "link set lan up")
        for host, name in enumerate(self.names[1:], 1):
            system("ip", "netns", "add", name)
            port = f"port{host}"
            pair = f"link add {port} type veth peer name eth0 netns {name}"
            self._ip(hub, pair, f"link set {port} master lan up")
            own = f"fd00::{host}/64 dev eth0 nodad" if v6 else f"10.77.0.{host}/24 dev eth0"
            self._ip(name, f"addr add {own}", "link set eth0 up")
            self.nft(host, "add table inet lan", "add counter inet lan lost")
            self.nft(host, "add chain inet lan in { type filter hook input priority 0; }")
            self.nft(host, "add chain inet lan cut { type filter hook input priority 1; }")

    def _ip(self, name, *commands):
        system("ip", "-n", name, "-batch", "-", input="\n".join(commands))

    def nft(self, host, *commands):
        return system("ip", "netns", "exec", self.names[host], "nft", "-j", "; ".join(commands))

    def lose(self, percent):
        rule = f"add rule inet lan in meta l4proto udp numgen random mod 100 < {percent}"
        for host in range(1, GATHERER + 1):
            # Packets of the roll call are shorter than those of a round.
            self.nft(host, "add counter inet lan rounds")
            self.nft(host, "add rule inet lan in udp length > 150 counter name rounds")
            self.nft(host, f"{rule} counter name lost drop")

    def packets(self, host, counter):
        listed = json.loads(self.nft(host, f"list counter inet lan {counter}"))
        return listed["nftables"][-1]["counter"]["packets"]

    def start(self, ids=range(1, 6), **settings):
        """The gatherer, and the agents of the paper's example without injected loss."""
        address = "[fd00::{}]:9000" if self.v6 else "10.77.0.{}:9000"
        data = paper5(drop=0, collector=address.format(GATHERER), **settings)
        for agent in data["agents"]:
            agent["address"] = address.format(agent["id"])
        config, processes = self._write(data), self._processes

        def on(host):
            return {"prefix": ["ip", "netns", "exec", self.names[host]], "CONSENSUS_KEY": "secret"}

        gatherer = processes.start("launcher", "gather", config, "--json", **on(GATHERER))
        return gatherer, [processes.agent(config, id, **on(id)) for id in ids]


@pytest.fixture
def lan(request, processes, write):
    lan = Lan(processes, write)
    if not (shutil.which("ip") and shutil.which("nft")):
        pytest.skip("needs iproute2 and nftables")
    if subprocess.run(["ip", "netns", "add", lan.names[0]], capture_output=True).returncode:
        pytest.skip("needs root, to make network namespaces")
    try:
        lan.build(v6=getattr(request, "param", "") == "IPv6")
        yield lan
    finally:
        for name in lan.names:
            subprocess.run(["ip", "netns", "delete", name], capture_output=True)


def assert_all_certify(gatherer, agents):
    results = [process.finish() for process in (gatherer, *agents)]
    for result in results:
        assert_certifies(result, 1)
    return results[1:]


@pytest.mark.parametrize("lan", ["IPv4", "IPv6"], indirect=True)
def test_agents_certify_when_the_network_loses_30_percent(lan):
    lan.lose(30)
    results = assert_all_certify(*lan.start())
    assert all(result["missed"] and not result["dropped"] for result in results)
    assert lan.packets(3, "lost") > 20


def test_agents_certify_after_a_partition_of_ten_seconds(lan):
    lan.lose(30)
    gatherer, agents = lan.start(round_timeout=0.1)
    wait_for(lambda: lan.packets(1, "rounds") > 3)
    for host in range(1, 6):
        others = "10.77.0.3-10.77.0.5" if host < 3 else "10.77.0.1-10.77.0.2"
        lan.nft(host, f"add rule inet lan cut ip saddr {others} drop")
    time.sleep(10)
    assert not any(agent.lines() for agent in agents)
    for host in range(1, 6):
        lan.nft(host, "flush chain inet lan cut")
    assert_all_certify(gatherer, agents)


@pytest.mark.parametrize(
    ("lan", "group"),
    [("IPv4", "239.255.0.1:9500"), ("IPv6", "[ff02::1234%eth0]:9500")],
    indirect=["lan"],
)
def test_multicast_sends_one_datagram_a_round_under_loss(lan, group):
    lan.lose(30)
    gatherer, agents = lan.start(multicast=group)
    results = assert_all_certify(gatherer, agents)
    assert not any(result["rejected"] for result in results)
    # Agent 1 has one in-neighbour, and yet the rounds of all five reach its host.
    assert lan.packets(1, "rounds") > 4 * results[0]["rounds"]
    assert results[0]["received"] <= results[0]["rounds"] + 1


def test_a_launch_can_use_multicast_on_loopback(lan, processes, write):
    system("ip", "-n", lan.names[1], "link", "set", "lo", "up")
    config, prefix = (
        write(paper5(multicast="239.1.2.3:9500")),
        ["ip", "netns", "exec", lan.names[1]],
    )
    outcome = processes.start("launcher", "run", config, "--json", prefix=prefix).finish()
    assert_certifies(outcome, 1)
    assert all(agent["sent"] == agent["rounds"] for agent in outcome["agents"])


def test_an_agent_that_never_starts_means_exit_code_3_everywhere_and_is_named(lan):
    gatherer, agents = lan.start(ids=[1, 2, 3, 5], timeout=5)
    assert [agent.finish(3)["status"] for agent in agents] == ["timeout"] * 4
    assert gatherer.finish(3)["reason"].startswith("no word from agent 4")

"""Real loss, partitions and multicast, with nftables between six network namespaces."""

import json
import os
import shutil
import subprocess
import time

import pytest

from tests.following import Followers, network
from tests.helpers import paper5, wait_for
from tests.truth import assert_certifies

pytestmark = pytest.mark.slow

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

    def cut(self, senders, receivers):
        sources = ", ".join(f"10.77.0.{sender}" for sender in senders)
        for host in receivers:
            self.nft(host, f"add rule inet lan cut ip saddr {{ {sources} }} drop")

    def mend(self):
        for host in range(1, GATHERER):
            self.nft(host, "flush chain inet lan cut")

    def start(self, ids=range(1, 6), **settings):
        """The gatherer, and the agents of the paper's example without injected loss."""
        config = self._config(paper5(drop=0, collector=self._address(GATHERER), **settings))
        processes, on = self._processes, self._on
        gatherer = processes.start("launcher", "gather", config, "--json", **on(GATHERER))
        return gatherer, [processes.agent(config, id, **on(id)) for id in ids]

    def follow(self, **settings):
        """Five following agents on a two-way ring, once all have a result."""
        config = self._config(network(**settings))
        agents = Followers(lambda id, *own: self._processes.agent(config, id, *own, **self._on(id)))
        agents.start(1, 2, 3, 4, 5)
        wait_for(lambda: all(agent.latest() for agent in agents.running.values()))
        return agents

    def programs(self, module, **settings):
        """One on each of five hosts, all linked."""
        config = self._config(paper5(drop=0, links="all", **settings))
        own = [{"CONSENSUS_CONFIG": str(config), "CONSENSUS_ID": str(id)} for id in range(1, 6)]
        return [self._processes.start(module, **self._on(id), **x) for id, x in enumerate(own, 1)]

    def _address(self, host):
        return f"[fd00::{host}]:9000" if self.v6 else f"10.77.0.{host}:9000"

    def _config(self, data):
        for agent in data["agents"]:
            agent["address"] = self._address(agent["id"])
        return self._write(data)

    def _on(self, host):
        return {"prefix": ["ip", "netns", "exec", self.names[host]], "CONSENSUS_KEY": "secret"}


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
    lan.cut([1, 2], [3, 4, 5])
    lan.cut([3, 4, 5], [1, 2])
    time.sleep(10)
    assert not any(agent.lines() for agent in agents)
    lan.mend()
    assert_all_certify(gatherer, agents)


@pytest.mark.parametrize(
    "settings", [{}, {"multicast": "239.255.0.1:9500"}], ids=["unicast", "multicast"]
)
def test_a_program_exchanges_under_real_loss_and_comes_back_after_a_cut(lan, settings):
    lan.lose(20)
    programs = lan.programs("tests.hosts.robot", absent_after=2, **settings)
    wait_for(lambda: len(programs[1].latest().get("sizes", ())) > 5)
    lan.cut([1], [2, 3, 4, 5])
    lan.cut([2, 3, 4, 5], [1])
    wait_for(lambda: 4 in programs[1].latest()["sizes"])
    lan.mend()
    ends = [program.finish() for program in programs]
    assert all(end["sizes"] == ends[0]["sizes"] and end["heard"] > 1 for end in ends)
    assert sum(end["heard"] for end in ends) < 0.95 * 20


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


@pytest.mark.parametrize("settings", [{}, {"multicast": "239.255.0.1:9500"}], ids=str)
def test_a_tree_sum_is_exact_when_the_network_loses_30_percent(lan, settings):
    lan.lose(30)
    results = assert_all_certify(*lan.start(algorithm="tree", **settings))
    assert {(result["lower"], result["upper"]) for result in results} == {(1, 1)}
    assert sum(lan.packets(host, "lost") for host in range(1, 6)) > 0


@pytest.mark.parametrize("settings", [{}, {"multicast": "239.255.0.1:9500"}], ids=str)
def test_a_following_tree_sends_on_news_through_30_percent_loss_and_a_restart(lan, settings):
    lan.lose(30)
    agents = lan.follow(algorithm="tree", absent_after=5, **settings)
    agents.change(1, -3)
    agents.settle()
    agents.running[2].popen.kill()
    agents.running[2].popen.wait()
    agents.start(2, value=77)
    agents.settle()
    agents.assert_every_line_was_true()
    assert all(lan.packets(host, "lost") for host in range(1, 6))


@pytest.mark.parametrize("algorithm", ["robust", "tree"])
def test_members_outlast_dead_links_a_deaf_agent_and_a_partition(lan, algorithm):
    lan.lose(10)
    agents = lan.follow(algorithm=algorithm, absent_after=0.5)
    agents.settle()

    lan.cut([1], [2])
    agents.change(1, -3)
    agents.settle()

    lan.mend()
    lan.cut([2, 4], [3])
    agents.settle(absent=[3])

    lan.mend()
    lan.cut([1, 2], [3, 4, 5])
    lan.cut([3, 4, 5], [1, 2])
    agents.change(2, 77)
    agents.settle(absent=[1, 2])

    lan.mend()
    agents.settle()
    agents.assert_every_line_was_true()


def test_each_links_count_of_lost_rounds_agrees_with_the_filters_own(lan):
    # With a short deadline, a starved agent would fall behind and skip rounds, which look lost.
    hearer = lan.follow(round_timeout=0.2).running[1]

    def lost_by_now():
        """From a line that comes well after the call."""
        heard = hearer.latest()["links"]["2"]["received"]
        wait_for(lambda: hearer.latest()["links"]["2"]["received"] > heard + 30)
        return {sender: link["lost"] for sender, link in hearer.latest()["links"].items()}

    before = lost_by_now()
    chance = "meta l4proto udp numgen random mod 100 < 30"
    lan.nft(1, f"add rule inet lan cut ip saddr 10.77.0.2 {chance} counter name lost drop")
    wait_for(lambda: lan.packets(1, "lost") >= 60)
    lan.mend()
    after, filtered = lost_by_now(), lan.packets(1, "lost")
    assert after["2"] - before["2"] == pytest.approx(filtered, rel=0.05)
    assert after["5"] - before["5"] <= 0.05 * filtered

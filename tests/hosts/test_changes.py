"""Agents find each other, and come back after their hosts' addresses and interfaces change."""

import json
import shlex
import subprocess
import sys
from itertools import pairwise
from typing import NamedTuple

import pytest

from tests.helpers import PATIENCE, environment, run, wait_for
from tests.hosts.changing import HOSTS, hosts_on_a_bridge
from tests.truth import assert_certifies

pytestmark = pytest.mark.slow

MEAN = 37
GROUP = "239.255.0.1:9500"


class Family(NamedTuple):
    host: str
    address: str
    group: str


V4 = Family("10.79.0.{}", "10.79.0.{}:9000", GROUP)
V6 = Family("fd79::{}", "[fd79::{}]:9000", "[ff02::1234%eth0]:9500")
LINK_LOCAL = Family("fe80::{}", "[fe80::{}%eth0]:9000", V6.group)


def networks(*cases):
    """Each case is a family, how many agents have an address in the config, and whether they use
    multicast."""
    names = [f"{f.host[:4]}-{known}-known-{'multi' if m else 'uni'}cast" for f, known, m in cases]
    return pytest.mark.parametrize(("family", "known", "multicast"), cases, ids=names)


@pytest.fixture
def hosts(processes, write):
    with hosts_on_a_bridge(processes, write) as made:
        yield made


def set_up(hosts, family=V4, known=1, multicast=False, plugged=HOSTS, **settings):
    for host in plugged:
        hosts.plug(host, family.host.format(host))
    if multicast:
        settings["multicast"] = family.group
    hosts.configure([family.address.format(host) for host in HOSTS[:known]], **settings)


def test_the_commands_that_init_prints_run_on_hosts_whose_addresses_nobody_wrote_down(
    hosts, processes, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    names = "base=base.local,rover1,rover2,rover3"
    printed = run("launcher", "init", "complete", "--names", names, "-o", "net.json").stdout
    hosts.name(**{"base.local": "10.79.0.1"})
    agents = []
    for host, line in enumerate(printed.splitlines()[1:], 1):
        hosts.plug(host, f"10.79.0.{host}")
        agents.append(processes.start(*shlex.split(line), prefix=hosts.prefix(host)))
        agents[-1].send(10 * host)
    wait_for(lambda: all("certified 25 in" in agent.output for agent in agents))
    agents[0].popen.kill()
    hosts.lease(3, "10.79.0.33")
    agents[1].send(50)
    wait_for(lambda: all("certified 40 in" in agent.output for agent in agents[1:]))
    assert agents[1].errors.count("agent rover2 is at 10.79.0.33:9002") == 1


@pytest.mark.parametrize("family", [V4, V6], ids=["IPv4", "IPv6"])
def test_a_run_that_stops_needs_one_address_on_a_one_way_ring_under_loss(hosts, family):
    ring = [[1, 2], [2, 3], [3, 1]]
    set_up(hosts, family, links=ring, absent_after=None, algorithm="robust")
    for host in HOSTS:
        hosts.drop(host, "meta l4proto udp numgen random mod 100 < 20")
    for agent in [hosts.start(id) for id in reversed(HOSTS)]:
        result = agent.finish()
        assert_certifies(result, MEAN)
        assert not result["rejected"]


@networks((V4, 1, False), (V4, 3, False), (V6, 3, False), (V4, 3, True))
def test_an_agent_is_counted_again_after_a_new_lease(hosts, family, known, multicast):
    set_up(hosts, family, known, multicast)
    hosts.follow()
    hosts.settle()
    hosts.lease(3, family.host.format(33))
    hosts.settle()
    hosts.kill(3)
    hosts.settle(absent=[3])
    hosts.lease(3, family.host.format(34))
    hosts.follow(3)
    hosts.settle()


def test_a_new_lease_is_learned_over_links_that_pass_one_way_only(hosts):
    set_up(hosts, known=3, links=[[1, 2], [2, 3], [3, 1]])
    for host in HOSTS:
        hosts.drop(host, f"ether saddr 02:00:00:00:00:0{host % 3 + 1} meta l4proto udp")
    hosts.follow()
    hosts.settle()
    hosts.lease(3, "10.79.0.33")
    hosts.settle()


@pytest.mark.parametrize("multicast", [False, True], ids=["unicast", "multicast"])
def test_an_agent_comes_back_when_its_name_still_leads_to_its_former_address(hosts, multicast):
    set_up(hosts)
    hosts.name(pi1="10.79.0.1", pi2="10.79.0.2", pi3="10.79.0.3")
    hosts.configure([f"pi{host}:9000" for host in HOSTS], multicast=GROUP if multicast else None)
    hosts.follow()
    hosts.settle()
    assert not any("announces" in agent.errors for agent in hosts.agents.values())
    hosts.lease(3, "10.79.0.33")
    hosts.settle()


def test_bind_alone_brings_back_an_agent_whose_address_in_the_config_is_stale(hosts):
    set_up(hosts, known=3)
    hosts.lease(3, "10.79.0.33")
    hosts.follow(1, 2)
    hosts.start(3, "--follow", "--bind", "0.0.0.0")
    hosts.settle()


@networks(
    (V4, 1, False), (LINK_LOCAL, 1, False), (LINK_LOCAL, 3, False), (V4, 3, True), (V6, 0, True)
)
def test_an_agent_is_counted_once_its_interface_comes_and_after_it_is_replugged(
    hosts, family, known, multicast
):
    set_up(hosts, family, known, multicast, plugged=[1, 2])
    hosts.follow()
    hosts.settle(absent=[3])
    wait_for(lambda: hosts.agents[3].latest())
    hosts.plug(3, family.host.format(3))
    hosts.settle()
    hosts.unplug(3)
    hosts.plug(3, family.host.format(3))
    hosts.settle()


def test_multicast_follows_a_name_to_a_late_interface_and_a_new_address_without_a_key(hosts):
    hosts.key = ""
    set_up(hosts, plugged=[1, 2])
    hosts.name(pi1="10.79.0.1", pi2="10.79.0.2")
    hosts.configure([f"pi{host}:9000" for host in HOSTS], multicast=GROUP)
    hosts.follow()
    wait_for(lambda: "cannot join the multicast group" in hosts.agents[3].errors)
    for address, change in (("10.79.0.3", hosts.plug), ("10.79.0.33", hosts.lease)):
        change(3, address)
        hosts.name(pi1="10.79.0.1", pi2="10.79.0.2", pi3=address)
        hosts.settle()


@pytest.mark.parametrize("key", ["", "secret"], ids=["no-key", "key"])
def test_an_agent_is_reached_after_it_restarts_at_a_new_address_behind_nat(hosts, key):
    """Host 3 forwards its port to the spare namespace, as Docker does for a container."""
    hosts.key = key
    set_up(hosts, known=3)
    pair = f"link add inner type veth peer name eth0 netns {hosts.names[4]}"
    hosts.ip(3, pair, "addr add 172.30.0.1/24 dev inner", "link set inner up")
    hosts.ip(4, "link set eth0 up")
    forwarding = ["sh", "-c", "echo 1 > /proc/sys/net/ipv4/ip_forward"]
    subprocess.run([*hosts.prefix(3), *forwarding], check=True)
    hosts.nft(
        3,
        "add table ip nat",
        "add chain ip nat in { type nat hook prerouting priority -100; }",
        "add chain ip nat out { type nat hook postrouting priority 100; }",
        "add rule ip nat out oifname eth0 masquerade",
    )
    hosts.follow(1, 2)
    for inner in ("172.30.0.2", "172.30.0.3"):
        hosts.settle(absent=[3])
        hosts.lease(4, inner)
        hosts.ip(4, "route add default via 172.30.0.1")
        rule = f"add rule ip nat in iifname eth0 udp dport 9000 dnat to {inner}"
        hosts.nft(3, "flush chain ip nat in", rule)
        hosts.start(3, "--follow", "--bind", "0.0.0.0:9000", host=4)
        hosts.settle()
        hosts.kill(3)


def test_an_agent_returns_through_a_firewall_that_passes_only_the_usual_port(hosts):
    set_up(hosts, known=3)
    hosts.drop(3, "udp sport != 9000")
    hosts.follow(1, 2)
    hosts.settle(absent=[3])
    hosts.follow(3)
    hosts.settle()


def test_a_link_that_has_healed_is_used_again(hosts):
    set_up(hosts, known=3, algorithm="robust")
    hosts.follow()
    hosts.settle()
    hosts.drop(2, "ip saddr 10.79.0.1")
    hosts.settle()
    hosts.nft(2, "flush ruleset")
    heard = hosts.agents[2].latest()["links"]["1"]["received"]
    wait_for(lambda: hosts.agents[2].latest()["links"]["1"]["received"] > heard + 60)
    # Only a link that is in use again holds up the sum when it dies.
    before = len(hosts.agents[2].lines())
    hosts.drop(2, "ip saddr 10.79.0.1")
    hosts.settle()
    times = [line["time"] for line in hosts.agents[2].lines()[before - 1 :]]
    assert max(b - a for a, b in pairwise(times)) > 0.9


_PROGRAM = """
import asyncio, os, sys
from agent import Collective, NetworkError

async def main():
    async with Collective() as peers:
        print(await peers.sum([1] * int(sys.argv[1])) == [3] * int(sys.argv[1]), flush=True)
        while await peers.minimum(int(not os.path.exists(sys.argv[2]))):
            pass
        print(await peers.sum(peers.id))

try:
    asyncio.run(main())
except NetworkError as error:
    print(error)
"""


@pytest.fixture
def programs(hosts):
    """Starts three programs, which sum so many numbers, and then call until a file exists."""
    started = []

    def start(numbers, flag):
        for id in HOSTS:
            variables = {"CONSENSUS_CONFIG": str(hosts.config), "CONSENSUS_ID": str(id)}
            command = [*hosts.prefix(id), sys.executable, "-c", _PROGRAM, str(numbers), flag]
            own = environment(CONSENSUS_KEY="secret", **variables)
            started.append(subprocess.Popen(command, env=own, stdout=subprocess.PIPE, text=True))
        return started

    yield start
    for program in started:
        with program:
            program.kill()


@networks((V4, 1, False), (V4, 3, False), (V4, 3, True))
def test_collective_calls_go_on_across_a_new_lease(
    hosts, programs, tmp_path, family, known, multicast
):
    set_up(hosts, family, known, multicast, absent_after=None)
    started = programs(1, tmp_path / "enough")
    assert [program.stdout.readline() for program in started] == ["True\n"] * 3
    hosts.lease(3, "10.79.0.33")
    (tmp_path / "enough").touch()
    assert [program.communicate(timeout=PATIENCE)[0] for program in started] == ["6.0\n"] * 3


@pytest.mark.parametrize("multicast", [False, True], ids=["unicast", "multicast"])
def test_a_path_that_drops_long_packets_is_named(hosts, programs, tmp_path, multicast):
    set_up(hosts, known=3, multicast=multicast, absent_after=None, timeout=6)
    for host in HOSTS:
        hosts.drop(host, "udp length > 1000")
    said = [program.communicate(timeout=PATIENCE)[0] for program in programs(1100, tmp_path)]
    timeouts = [text for text in said if text.startswith("no total")]
    assert timeouts
    assert all("needs some of up to 1,200: check that every link" in text for text in timeouts)


@pytest.mark.parametrize("multicast", [False, True], ids=["unicast", "multicast"])
def test_an_agent_whose_config_has_one_agent_more_is_told_so(hosts, write, multicast):
    set_up(hosts, known=3, multicast=multicast)
    whole = json.loads(hosts.config.read_text())
    hosts.config = write(whole | {"agents": whole["agents"][:2]}, "two.json")
    hosts.follow(1, 2)
    hosts.config = write(whole, "three.json")
    hosts.follow(3)
    wait_for(lambda: "a different config" in hosts.agents[3].latest().get("reason", ""))


@networks((V4, 1, False), (V4, 1, True))
def test_two_processes_that_claim_one_id_are_both_told(hosts, family, known, multicast):
    set_up(hosts, family, known, multicast, plugged=[1, 2, 3, 4])
    hosts.follow()
    hosts.settle()
    first, second = hosts.agents[3], hosts.start(3, "--follow", host=4)
    for agent in (first, second, hosts.agents[1]):
        wait_for(lambda agent=agent: "stop one, or give it its own --id" in agent.errors)
    hosts.kill(3)
    hosts.agents[3] = first
    hosts.settle()
    results = [line for line in hosts.agents[1].lines() if line["status"] == "certified"]
    assert {line["estimate"] for line in results} <= {MEAN, 5.5, 50.5}

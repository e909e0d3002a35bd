import random

import networkx as nx
import pytest

from launcher.study.silence import Silence
from launcher.study.weaknesses import critical
from tests.helpers import PAPER5, paper5, run, run_json, strict_json


def sparse_network(seed):
    """Strongly connected: paths that leave the network so far, and come back to it."""
    draw, graph = random.Random(seed), nx.DiGraph()
    graph.add_node(0)
    for _ in range(draw.randint(0, 14)):
        old = len(graph)
        new = range(old, old + draw.choice([0, 0, 0, 1, 1, 3]))
        nx.add_path(graph, [draw.randrange(old), *new, draw.randrange(old)])
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    return nx.relabel_nodes(graph, dict(enumerate(draw.sample(list(graph), len(graph)))))


def test_critical_agents_and_links_are_those_whose_removal_splits_the_network():
    for graph in map(sparse_network, range(300)):

        def splits(agents, links, graph=graph):
            rest = nx.restricted_view(graph, agents, links)
            return nx.number_strongly_connected_components(rest) > 1

        found = critical([list(graph[agent]) for agent in range(len(graph))])
        assert found.agents == {agent for agent in graph if splits([agent], [])}
        assert found.links == {link for link in graph.edges if splits([], [link])}


def test_the_longest_ring_needs_everything_one_way_and_nothing_both_ways():
    one_way = critical([[(i + 1) % 4096] for i in range(4096)])
    assert len(one_way.agents) == len(one_way.links) == 4096
    assert critical([[(i + 1) % 4096, (i - 1) % 4096] for i in range(4096)]) == (set(), set())


def test_the_hourly_rate_of_silences_is_that_of_a_sampled_link():
    draw = random.Random(0)
    ten_hours = "".join("x" if draw.random() < 0.6 else " " for _ in range(360_000))
    silences = sum(len(run) >= 7 for run in ten_hours.split())
    assert Silence(0.6, 0.1).hourly(0.7) == pytest.approx(silences / 10, rel=0.05)


@pytest.mark.parametrize("drop", [1e-9, 0.3, 0.9, 0.999999])
@pytest.mark.parametrize("round_seconds", [0.051, 0.1, 7])
def test_the_suggested_time_ends_the_warning(drop, round_seconds):
    link = Silence(drop, round_seconds)
    assert link.is_likely(round_seconds / 2)
    assert not link.is_likely(link.safe_seconds())


def test_check_names_the_single_points_of_failure():
    printed = run("launcher", "check", PAPER5).stdout
    assert "agents whose loss would cut others off: 1, 4 and 5\n" in printed
    assert "links whose loss would cut others off: 1 → 2, 3 → 5, 4 → 1 and 5 → 4\n" in printed
    assert printed.endswith("without absent_after, a result needs every agent\n")
    facts = run_json("check", PAPER5)
    assert facts["critical_agents"] == [1, 4, 5]
    assert facts["critical_links"][0] == {"from": 1, "to": 2}
    assert "false_alarms" not in facts


@pytest.mark.parametrize("located", [1, 2])
def test_check_names_the_only_agent_that_has_an_address(write, located):
    data = paper5()
    for agent in data["agents"][located:]:
        del agent["address"]
    printed = run("launcher", "check", write(data)).stdout
    assert ("only agent 1 has an address" in printed) == (located == 1)


def test_check_warns_only_of_links_that_are_likely_to_seem_dead(write):
    data = paper5()
    data["links"][1] = {"from": 1, "to": 3, "drop": 0.9}
    done = run("launcher", "check", write(data), "--absent-after", 2, "--json")
    assert strict_json(done.stdout)["false_alarms"] == [
        {"from": 1, "to": 3, "drop": 0.9, "chance": pytest.approx(0.9**20)}
    ]
    assert "likely on link 1 → 3" in done.stderr and "absent_after to 13," in done.stderr
    assert run("launcher", "check", write(data), "--absent-after", 13).stderr == ""

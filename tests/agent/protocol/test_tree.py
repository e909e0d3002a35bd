import csv
from fractions import Fraction
from math import inf, nextafter
from statistics import median

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agent import load_config
from agent.config.planning import plan_all, plan_one
from agent.protocol.assembly import solving_node
from agent.protocol.exact.contribution import Contribution, from_units, to_units
from agent.protocol.rounds import Inbox
from launcher import simulate
from launcher.configs.generate import Kind, generate
from tests.agent.protocol.stepping import Followed
from tests.agent.protocol.test_edge_cases import packet
from tests.helpers import ROOT, paper5, ring
from tests.truth import mean

numbers = st.one_of(st.integers(-(10**18), 10**18), st.floats(-1e18, 1e18))


def assert_exact(result, truth):
    assert result.status == "certified"
    assert result.lower <= truth <= result.upper
    assert result.upper == (result.lower if result.lower == truth else nextafter(result.lower, inf))
    assert result.estimate == float(truth)


@settings(max_examples=60)
@given(st.lists(st.tuples(numbers, st.floats(1e-9, 1e18)), min_size=1, max_size=5))
def test_any_weighted_average_is_exact_whatever_the_tolerance(inputs):
    agents = [{"value": value, "weight": weight} for value, weight in inputs]
    outcome = simulate(load_config(ring(agents, algorithm="tree", drop=0.3, tolerance=100)))
    weights = sum(Fraction(weight) for _, weight in inputs)
    assert_exact(outcome, sum(Fraction(v) * Fraction(w) for v, w in inputs) / weights)


def test_a_leaders_demand_that_does_not_divide_is_still_exact():
    data = ring([{"max": 10}] * 4, problem="dispatch", leader={"demand": 20, "contacts": [1, 2, 3]})
    assert_exact(simulate(load_config(data, algorithm="tree")), Fraction(1, 2))


def test_named_values_are_not_limited_by_the_datagram():
    agents = [{"value": {f"n{k}": (i + 1) / (k + 3) for k in range(3000)}} for i in range(3)]
    outcome = simulate(load_config(ring(agents, algorithm="tree", drop=0.3)))
    for name, estimate in outcome.estimate.items():
        assert estimate == float(mean(agent["value"][name] for agent in agents))


@given(*[st.lists(st.floats(allow_nan=False, allow_infinity=False), max_size=5)] * 3)
def test_a_contribution_keeps_every_float_in_a_few_bytes(sums, minima, maxima):
    own = Contribution(*(tuple(map(to_units, part)) for part in (sums, minima, maxima)))
    assert len(own.to_bytes()) <= 8 + 10 * len(sums + minima + maxima)
    twice = own.combined(Contribution.from_bytes(own.to_bytes()))
    assert [list(map(from_units, part)) for part in twice[:3]] == [
        [2 * Fraction(x) for x in sums],
        minima,
        maxima,
    ]


def test_the_tree_takes_the_cheapest_paths_to_a_central_root():
    data = generate(Kind.GRID, 49)
    assert load_config(data).linkmap.tree.span == 16 * (6 + 6)
    links = enumerate(data["links"])
    data["links"] = [{"from": i, "to": j, "drop": [0, 0.5, 0.75][k % 3]} for k, (i, j) in links]
    config = load_config(data)
    graph = nx.DiGraph()
    for i, own in enumerate(config.out_links):
        graph.add_weighted_edges_from((i, j, 1 / (1 - drop)) for j, drop in own.items())
    parents = config.linkmap.tree.parents
    (root,) = [agent for agent in parents if parents[agent] == agent]
    cost = nx.shortest_path_length(graph, target=root, weight="weight")
    for agent in set(parents) - {root}:
        assert cost[agent] == graph[agent][parents[agent]]["weight"] + cost[parents[agent]]


def test_the_fingerprint_holds_the_tree_and_not_a_drop_that_all_links_share():
    def fingerprint(data, **options):
        return plan_all(load_config(data, algorithm="tree", **options))[0].fingerprint

    assert fingerprint(paper5()) == fingerprint(paper5(), drop=0.1)
    uneven = paper5()
    weak = [(1, 3), (2, 5)]
    uneven["links"] = [
        {"from": i, "to": j, "drop": 0.99 * ((i, j) in weak)} for i, j in uneven["links"]
    ]
    assert fingerprint(uneven) != fingerprint(paper5())


def test_the_papers_example_takes_a_tenth_of_the_rounds():
    path = ROOT / "configs/paper5.json"
    runs = [simulate(load_config(path, algorithm="tree", seed=seed)) for seed in range(21)]
    assert median(outcome.rounds for outcome in runs) <= 20


def test_every_line_is_certified_while_an_input_keeps_changing():
    network = Followed(paper5(algorithm="tree"))
    network.give(5, 0)
    lines = []
    for round in range(300):
        network.give(1, 5 * round - 8)
        lines += network.step().values()
    assert {line.status for line in lines} == {"certified"}
    assert all(line.lower == line.upper == int(line.estimate) for line in lines)
    assert lines[-1].estimate > 250


def test_a_trace_shows_input_subtotal_and_total(tmp_path):
    path = tmp_path / "trace.csv"
    outcome = simulate(load_config(ring([1, 2, 6], algorithm="tree")), rounds=12, trace=path)
    rows = list(csv.DictReader(path.read_text().splitlines()))
    assert (outcome.status, outcome.estimate, len(rows)) == ("finished", 3, 3 * 13)
    assert [row["ratio"] for row in rows[:3] + rows[-3:]] == ["1.0", "2.0", "6.0"] + ["3.0"] * 3
    assert {row["z"] for row in rows} == {"1.0", "2.0", "3.0"}


def test_a_dead_link_holds_up_only_one_round_in_eight():
    inbox, waits = Inbox([1, 2], horizon=3, strict=False), 0
    for round in range(83):
        inbox.put(packet(1, round))
        waits += inbox.missing
        inbox.close()
    assert waits == 3 + 10


@pytest.mark.parametrize("agents", [5, 4096])
def test_no_datagram_outgrows_1200_bytes(agents):
    from agent.network.codec import codec_for
    from agent.protocol.packet import FINAL, Head, Notice, Stamp

    plan = plan_one(load_config(ring([0] * agents, algorithm="tree", absent_after=2)), 0)
    tree, most = solving_node(plan.role, plan.input, 0).work.sum, 2**62
    codec = codec_for(plan.role, 1, plan.fingerprint, b"key")
    packets = [Notice(agents - 1, most, False, most, most, most, 2**8192 - 1)]
    for size in range(400, 2200, 7):
        tree.enter(most, bytes(size))
        tree.generation = most
        head = Head(agents - 1, most, True, FINAL, most, Stamp(1, 2.0, 3, 4.0, 5, 6.0, 7.0))
        own, parts = tree.compose(head, (1 << agents) - 1, None)
        packets += [each._replace(term=most, view=most) for each, _ in [(own, None), *parts]]
    for each in packets:
        assert len(codec.encode(each)) <= 1200
        assert codec.decode(codec.encode(each)) == each

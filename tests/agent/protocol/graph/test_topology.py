import networkx as nx
import pytest

from agent.protocol.graph.topology import components, diameter


@pytest.mark.parametrize("seed", range(30))
def test_components_and_diameter_match_networkx(seed):
    graph = nx.gnp_random_graph(25, 0.05 + seed / 150, seed=seed, directed=True)
    lists = [list(graph[node]) for node in range(25)]
    expected = sorted(map(sorted, nx.strongly_connected_components(graph)))
    assert sorted(components(lists)) == expected
    if len(expected) == 1:
        assert diameter(lists) == nx.diameter(graph)

import pytest

from agent import InputError, load_config
from agent.protocol.graph.topology import diameter
from launcher import simulate
from tests.helpers import run, run_json
from tests.truth import assert_certifies


@pytest.mark.parametrize(
    ("name", "agents", "links", "hops"),
    [
        ("topology-zoo/Abilene.gml", 11, 28, 5),
        ("topology-zoo/Abilene.graphml", 11, 28, 5),
        ("topology-zoo/Interoute.gml", 110, 292, 17),
        ("topology-zoo/Interoute.graphml", 110, 292, 17),
        ("node-link/polska.links.json", 12, 36, 4),
        ("node-link/polska.edges.json", 12, 36, 4),
    ],
)
def test_topologies_have_their_known_size(imported, data, name, agents, links, hops):
    config = imported(data / name).config
    assert (len(config.ids), config.link_count, diameter(config.out_links)) == (agents, links, hops)


@pytest.mark.parametrize(
    ("name", "fault", "found", "largest"),
    [
        ("intel-lab/connectivity.txt", "agents 0 and 5 are heard by nobody", "55 agents", 53),
        ("k7/evalab_1.k7.gz", "not strongly connected", "34 agents and 184 links", 5),
        ("adjacency/los_adj.csv", "agent 26 is heard by nobody", "207 agents", 206),
    ],
)
def test_disconnected_networks_need_the_largest_component(
    imported, data, name, fault, found, largest
):
    with pytest.raises(InputError, match=fault):
        imported(data / name)
    kept = imported(data / name, largest_component=True)
    assert f"found {found}" in kept.said
    assert len(kept.config.ids) == largest


def test_a_network_past_the_limit_is_refused(imported, data):
    with pytest.raises(InputError, match="more than 4,096 agents"):
        imported(data / "snap" / "as20graph.txt")


@pytest.mark.parametrize(
    ("name", "ratio", "demand", "tolerance"),
    [
        ("14_ieee", 0.649122807018, 259, 1e-9),
        ("39_epri", 0.848952083616, 6254.23, 1e-9),
        ("118_ieee", 0.651112816577, 4242, 0.01),
    ],
)
def test_power_cases_give_their_ratio(imported, data, name, ratio, demand, tolerance):
    """The iteration is slow on the largest grid, so there the tree alone gives all the digits."""
    case = imported(data / "pglib" / f"pglib_opf_case{name}.m").data
    outcome = simulate(load_config(case, algorithm="tree"))
    assert outcome.estimate == pytest.approx(ratio, abs=1e-9)
    assert sum(result.setpoint for result in outcome.agents) == pytest.approx(demand, abs=1e-5)
    assert_certifies(simulate(load_config(case, tolerance=tolerance)), outcome.estimate, tolerance)


def test_the_lab_goes_from_measurements_to_its_mean(data, tmp_path):
    lab, config = data / "intel-lab", tmp_path / "lab.json"
    options = ["--min-delivery", 0.1, "--largest-component", "--force", "-o", config]
    run("launcher", "import", lab / "connectivity.txt", *options)
    run("launcher", "check", config)
    assert 'no "value"' in run("launcher", "run", config, code=2).stderr
    values = ["--values", lab / "temperatures.csv"]
    assert (
        "line 2918" in run("launcher", "import", lab / "connectivity.txt", *values, *options).stderr
    )
    facts = run_json("check", config)
    assert (facts["agents"], facts["links"], facts["diameter"]) == (52, 957, 4)
    assert_certifies(run_json("simulate", config), 17.583846153846)

import networkx as nx
import pytest

from agent import InputError


@pytest.mark.parametrize("kind", [nx.MultiDiGraph, nx.MultiGraph])
@pytest.mark.parametrize("format", ["graphml", "gml", "links", "edges"])
def test_graph_files_are_told_by_content_and_keep_direction_and_loss(imported, kind, format):
    graph = kind()
    for sender, receiver, pdr in (
        ("ä", "b", 1.0),
        ("ä", "b", 0.5),
        ("b", "c", 0.9),
        ("c", "ä", 1e-05),
    ):
        graph.add_edge(sender, receiver, pdr=pdr)
    graph.add_edge("c", "c", pdr=1.0)
    if format in ("links", "edges"):
        content = nx.node_link_data(graph, edges=format)
    else:
        content = "\n".join(getattr(nx, f"generate_{format}")(graph))
    expected = {("ä", "b"): 0.25, ("b", "c"): 0.1, ("c", "ä"): 0.99999}
    if not graph.is_directed():
        expected |= {link[::-1]: drop for link, drop in expected.items()}
    assert imported(content).drops == expected


GML = """graph [ node [ id 0 label "{}" ] node [ id 1 label "b" ]
edge [ source 0 target 1 ] edge [ source 0 target 1 ] ]"""


def test_repeated_labels_stay_separate_agents(imported):
    assert set(imported(GML.format("b")).drops) == {(0, 1), (1, 0)}


def test_values_may_name_nodes_by_label_or_by_id(imported):
    assert imported(GML.format("a"), values="a,5\nb,7\n").values == {"a": 5, "b": 7}
    assert imported(GML.format("a"), values="0,5\n1,7\n").values == {0: 5, 1: 7}


def test_d3_links_may_give_positions(imported):
    data = {"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 0, "target": 1}]}
    assert set(imported(data).drops) == {("a", "b"), ("b", "a")}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('<!DOCTYPE g [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]><graphml>&b;</graphml>', "entities"),
        ('<!DOCTYPE g [<!ENTITY a SYSTEM "secret.txt">]><graphml>&a;</graphml>', "entities"),
        pytest.param("<graphml>" + "<a>" * 100_000, "nested too deeply", id="deep XML"),
        pytest.param("graph [ " + "a [ " * 100_000, "nested too deeply", id="deep GML"),
        pytest.param('{"nodes":' + "[" * 100_000, "nested too deeply", id="deep JSON"),
        ("<graphml><graph><node/></graph></graphml>", "lacks its id"),
        ("<graphml><graph>", "broken XML"),
        ("graph [ node [ id 1 ] edge [ source 1 target 2 ] ]", "broken GML"),
        ("graph [ node 3 ]", "broken GML"),
        ('{"nodes": [{"id": 1}], "links": [{"source": 1, "target": 2}]}', "'2', which is no node"),
        ('{"nodes": [{"id": 1}, {"id": "1"}], "links": []}', "two nodes have the id"),
        ('// a map\n{"nodes": []}', "JSON allows no comments"),
        ('{"agents": []}', "config already"),
    ],
)
def test_a_hostile_or_broken_graph_file_is_refused(imported, content, message):
    with pytest.raises(InputError, match=message):
        imported(content)


CASE = """function mpc = tiny
system('touch ran');
mpc.bus = [
    1  3  0     0;  % slack [a note]
    2  1  100.5 0
    3, 1, -20, ...
       0;
%   9  1  999   0;
    4  4  50    0;
];
%{
mpc.bus = [1 1 1 1];
%}
mpc.gen = [
    1 0 0 0 0 1 100 1 0.1 -5; 1 0 0 0 0 1 100 1 0.2 0;
    2 0 0 0 0 1 100 0 500 0;
    3 0 0 0 0 1 100 1 2e2 10;
    4 0 0 0 0 1 100 1 70 0;
];
mpc.branch = [
    1 2 0 0 0 0 0 0 0 0 1;
    2 3 0 0 0 0 0 0 0 0 1;
    1 3 0 0 0 0 0 0 0 0 0;
    3 4 0 0 0 0 0 0 0 0 1;
];
"""


def test_a_power_case_becomes_a_dispatch_of_what_is_in_service(imported):
    assert imported(CASE).data == {
        "problem": "dispatch",
        "two_way": True,
        "agents": [
            {"id": 1, "min": -5, "max": 0.3},
            {"id": 2, "demand": 100.5},
            {"id": 3, "min": 10, "max": 200, "demand": -20},
        ],
        "links": [[1, 2], [2, 3]],
    }


def test_a_case_in_kilowatts_is_converted_as_it_says(imported):
    conversions = (
        "mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (Vbase^2 / Sbase);\n"
        "mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;\n"
    )
    assert imported(CASE + conversions).data["agents"][1]["demand"] == 0.1005


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CASE + "mpc.bus(2, 3) = 7;\n", "line 26: the bus table is unfinished or computed"),
        (CASE + "mpc.gen(mpc.gen(:, 1) == 3, 8) = 0;\n", "line 26: the gen table is unfinished"),
        (CASE + "for i = 1:3, mpc.bus(i, 3) = 0; end\n", "line 26: the bus table is unfinished"),
        (CASE + "mpc.bus(:, 3) *= 2;\n", "line 26: the bus table is unfinished"),
        (CASE + "mpc.gen = [mpc.gen; 2 0 0 0 0 1 100 1 5 0];\n", "line 26: the gen table"),
        (CASE + "if 0\nmpc.gen = [2 0 0 0 0 1 100 1 5 0];\nend\n", "line 27: the gen table"),
        (CASE + "mpc = scale_load(1.2, mpc);\n", "line 26: the case is unfinished or computed"),
        (CASE + "[mpc, ok] = runpf(mpc);\n", "line 26: the case is unfinished or computed"),
        (CASE.replace("2e2", "Inf"), "line 17: generator 4 at bus 3 has Inf"),
        (CASE.replace("100.5 0", "100 .5 0"), "line 5: a bus row has 5 columns"),
        (CASE.replace("3 4 0", "3 8 0"), "there is no bus 8"),
        (CASE.replace("mpc.gen", "other"), "no table mpc.gen"),
    ],
)
def test_a_case_that_is_not_plain_data_is_refused(imported, content, message):
    with pytest.raises(InputError, match=message):
        imported(content)

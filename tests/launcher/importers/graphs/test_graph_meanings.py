"""The expected edges of DOT files are those that Graphviz's `nop` prints."""

import pytest

from agent import InputError
from tests.launcher.importers.conftest import CASES, both_ways

RING = {("a", "b"), ("b", "c"), ("c", "a")}


@pytest.mark.parametrize(
    ("text", "drop"),
    [
        ("strict digraph {a->b [pdr=0.2]; b->a [pdr=1]; a->b [pdr=0.9]}", 0.1),
        ("STRICT graph {a--b [pdr=0.2]; b--a [pdr=0.9]}", 0.1),
        ("strict digraph {a->b [pdr=0.2]; edge [pdr=0.5]; a->b; b->a}", 0.8),
        ("strict graph {a--b [pdr=0.2]; a--b [key=j, pdr=0.9]}", 0.8),
        ("graph {a--b [key=k, pdr=0.2]; b--a [key=k, pdr=0.9]}", 0.1),
        ("graph {a--b [key=k, pdr=0.2]; a--b [key=j, pdr=0.9]}", 0.45),
        ("graph {edge [key=k]; a--b [pdr=0.2]; a--b [pdr=0.9]}", 0.45),
        ("graph {edge [pdr=0.2]; c--{a--b}--d; a--b [pdr=0.9]}", 0.45),
    ],
)
def test_a_repeated_edge_is_one_edge_only_if_strict_or_under_one_key(imported, text, drop):
    assert imported(text).drops["a", "b"] == pytest.approx(drop)


@pytest.mark.parametrize(
    ("text", "links"),
    [
        ("strict digraph {a->b->c->a; a->c; a->c [style=invis]}", RING),
        ("strict digraph {a->b [style=invis]; b->c->a; a->b [style=solid]}", RING),
        ("strict graph {edge [dir=forward]; a--b [dir=none]; b--c--a; b--a [dir=forward]}", RING),
        ('digraph {edge [dir=both]; a->b->c->a [dir=""]}', RING),
        (
            'digraph {subgraph s {edge [dir=both]; a->b} subgraph "s" {b->c} c->a}',
            RING | both_ways(("a", "b"), ("b", "c")),
        ),
        (
            "digraph {subgraph s {a->b} c->a; edge [dir=both]; subgraph s {b->c}}",
            RING | {("c", "b")},
        ),
        (
            "digraph {subgraph s {edge [dir=both]; a->b} subgraph t {subgraph s {b->c}} c->a}",
            RING | {("b", "a")},
        ),
        ("digraph {subgraph t {subgraph s {c}} subgraph s {b} a->subgraph s {} b->c->a}", RING),
        ("digraph {subgraph s {a} -> b; b -> c; c -> subgraph s {}}", RING),
        ("digraph {subgraph s {a} -> b -> {subgraph s {c}} -> a}", RING),
    ],
)
def test_later_statements_and_reopened_subgraphs_act_as_in_graphviz(imported, text, links):
    assert imported(text).links == links


@pytest.mark.parametrize(
    "chain",
    [
        "subgraph s {a} -> b -> subgraph s {c}",
        'd -> subgraph "s" {a; e} -> b:n -> {f g} -> Subgraph s {c}',
        "subgraph t {subgraph s {a} -> b -> subgraph s {c}}",
    ],
)
def test_a_subgraph_that_grows_within_a_chain_is_refused(imported, chain):
    with pytest.raises(InputError, match=r"opens the subgraph .s. twice"):
        imported(f"digraph {{{chain}}}")


@pytest.mark.parametrize("edges", ["a -> c, d", "a, c -> d", "a -> -1"])
def test_valid_dot_that_pydot_refuses_gets_a_way_out(imported, edges):
    with pytest.raises(InputError, match=r"pydot does not read.*tail to head.*invisible"):
        imported(f"digraph {{{edges}}}")


def test_the_spellings_that_the_refusal_suggests_are_read(imported):
    found = imported('digraph {a -> {c "-1"}; {c "-1"} -> a}')
    assert found.links == both_ways(("a", "c"), ("a", -1))


def test_records_are_known_by_their_node_names(imported):
    found = imported(CASES / "record-labels.dot", direction="both")
    assert found.links == both_ways(("0xa1", "0xa2"), ("0xa2", "0xa3"))


@pytest.mark.parametrize(
    ("label", "ids"),
    [
        ('"hall {}"', ("hall 1", "hall 2")),
        (r'"hall {}\n9 seconds ago"', ("a", "b")),
        ('"<in> hall {}|on"', ("a", "b")),
        ("<<b>hall {}</b>>", ("a", "b")),
    ],
)
def test_only_a_plain_label_names_a_node(imported, label, ids):
    text = f"graph {{a [label={label.format(1)}]; b [label={label.format(2)}]; a -- b}}"
    assert imported(text).links == both_ways(ids)


def test_a_mesh_quality_of_zero_may_be_a_missing_report(imported, caplog):
    mesh = {
        "nodes": [{"node_id": "a"}, {"node_id": "b"}],
        "links": [{"source": "a", "target": "b", "source_tq": 0.9, "target_tq": 0}],
    }
    with pytest.raises(InputError, match="did not report, add --numbers ignore"):
        imported(mesh)
    assert "quality of 0 on 1 one-way link" in caplog.text
    assert imported(mesh, numbers="ignore").links == both_ways(("a", "b"))

import pytest

from agent import InputError
from tests.launcher.importers.conftest import CASES, both_ways

RING = {(2, 4), (3, 1), (4, 3), (1, 2)}
ROWS = "1,2,4\n2,3,1\n3,4,3\n4,1,2\n"
FEEDER = both_ways((1, 2), (2, 3), (3, 4), (2, 5), (5, 6), (3, 7))


def test_a_line_table_is_read_by_its_bus_columns_and_runs_both_ways(imported):
    assert imported(CASES / "named-lines.csv").links == both_ways(*RING)
    assert imported(CASES / "named-lines.csv", direction="forward").links == RING


@pytest.mark.parametrize(
    "ends",
    [
        "bus0,bus1",
        "BUS1,BUS2",
        "f_bus,t_bus",
        "From Bus No.,To Bus No.",
        "hv_bus,lv_bus",
        "Bus I,Bus J",
        "Sending Bus,Receiving Bus",
    ],
)
def test_the_headings_of_power_tools_name_the_ends(imported, ends):
    assert imported(f"line,{ends}\n{ROWS}").links == both_ways(*RING)


@pytest.mark.parametrize(
    "ends",
    [
        "node1,node2",
        "Node A,Node B",
        "u,v",
        "i,j",
        "start,end",
        ":START_ID,:END_ID",
        "StartNode,EndNode",
        "parent,child",
        "Sending End,Receiving End",
    ],
)
def test_other_headings_name_the_ends_of_one_way_links(imported, ends):
    assert imported(f"n,{ends}\n{ROWS}").links == RING
    assert imported("n,{1},{0}\n".format(*ends.split(",")) + ROWS).links == {
        (j, i) for i, j in RING
    }


@pytest.mark.parametrize(
    "content",
    [
        "tx,rx,src,dst\n9,8,1,2\n9,7,2,1\n",
        "a,b,start,end\n1,2,100,200\n2,1,150,300\n",
        "# links from a sender to its receiver\n1 2\n2 1\n",
    ],
)
def test_headings_that_only_resemble_ends_are_passed_over(imported, content):
    assert imported(content).links == both_ways((1, 2))


def test_a_third_column_of_names_does_not_make_links_a_matrix(imported):
    assert len(imported("a,b,c\nb,c,a\nc,d,a\nd,a,b\na,c,d\n").links) == 5


def test_agents_may_be_called_what_headings_are(imported):
    assert len(imported("node1,node2\nnode2,node3\nnode3,node1\n").links) == 3
    assert len(imported("node2,node3\nnode3,node1\nnode1,node2\n").links) == 3
    assert len(imported("x,y\nroof,yard\nroof,hall\n", direction="both").links) == 4
    assert len(imported(",bus1,bus2,bus3\nbus1,0,1,0\nbus2,0,0,1\nbus3,1,0,0\n").links) == 3


@pytest.mark.parametrize("ends", ["2,3", "LEFT, right", "left,3"])
def test_the_option_names_the_ends_by_heading_or_number(imported, ends):
    assert imported(f"n,left,right\n{ROWS}", ends=ends).links == RING


@pytest.mark.parametrize(
    ("ends", "message"),
    [
        ("2", "takes two columns"),
        ("2,left", "one column twice"),
        ("0,1", "no column '0'"),
        ("x,2", "use headings 'n'"),
    ],
)
def test_ends_that_are_no_columns_are_refused(imported, ends, message):
    with pytest.raises(InputError, match=message):
        imported(f"n,left,right\n{ROWS}", ends=ends)


@pytest.mark.parametrize(
    "choices", [{}, {"numbers": "ignore", "direction": "both", "largest_component": True}]
)
@pytest.mark.parametrize(
    ("content", "doubt"),
    [
        (ROWS, "column 1 counts the rows"),
        ("n,left,right\n" + ROWS, "column 'n' counts the rows"),
        ("1 1 2 .1\n2 2 3 .2\n3 3 4 .3\n4 4 5 .4\n5 5 6 .5\n", "column 1 counts the rows"),
        ("link 1 2\nlink 2 3\nlink 3 1\nlink 1 3\n", "says 'link' in every row"),
        ("0.5 1 2\n1.5 2 3\n1.5 3 1\n2.5 1 3\n", "fractions such as 0.5"),
        ("L1,a,b\nL2,b,c\nL3,c,a\n", "shares no id"),
    ],
)
def test_doubtful_columns_stop_the_import_whatever_the_options(imported, content, doubt, choices):
    with pytest.raises(InputError, match=f"{doubt}.*--ends 2,3"):
        imported(content, **choices)


@pytest.mark.parametrize(
    "choices", [{}, {"direction": "both"}, {"numbers": "ignore"}, {"ends": "1,2"}]
)
def test_the_columns_that_were_used_are_always_said(imported, choices):
    assert "from column 1 to column 2" in imported("1 2\n2 1\n", **choices).said
    assert "from column 'src' to column 'dst'" in imported("src,dst\n1,2\n2,1\n", **choices).said


def test_columns_lined_up_with_tabs_are_a_table_whatever_the_extension(imported):
    assert imported(CASES / "aligned-branches.m").links == FEEDER


@pytest.mark.parametrize(
    "content",
    [
        "from\t\tto\tpdr\nroof\t\tcellar\t0.5\ncellar\troof\t\t0.5\n",
        "roof\t\tcellar\t0.5\ncellar\troof\t0.5\n",
        "from\tnote\tto\tpdr\nroof\t\tcellar\t0.5\ncellar\t\troof\t0.5\n",
        "#from\tnote\tto\tpdr\nroof\t\tcellar\t0.5\ncellar\t\troof\t0.5\n",
        "% Line No.  From Node  To Node  pdr\n1 roof cellar 0.5\n2 cellar roof 0.5\n",
    ],
)
def test_padding_is_told_from_empty_cells(imported, content):
    assert imported(content).drops == {("roof", "cellar"): 0.5, ("cellar", "roof"): 0.5}


def test_a_power_lines_loss_is_no_probability_and_its_status_counts(imported):
    found = imported(
        "From;To;R (ohm);X (ohm);loss;status\n1;2;1;2;0.1;1\n2;3;1;2;0.2;1\n1;3;1;2;0;0\n"
    )
    assert found.drops == dict.fromkeys(both_ways((1, 2), (2, 3)), 0)
    assert "out of service: line 4" in found.said


def test_delivery_measured_between_buses_keeps_its_direction(imported):
    found = imported("from_bus,to_bus,pdr\n1,2,0.9\n2,1,0.5\n")
    assert found.drops == {(1, 2): 0.1, (2, 1): 0.5}


@pytest.mark.parametrize("choices", [{}, {"numbers": "ignore"}, {"ends": "2,3", "format": "links"}])
def test_link_gains_give_links_and_say_what_is_left_out(imported, choices):
    found = imported(CASES / "gains.out", **choices)
    assert found.links == both_ways((0, 1), (1, 2), (0, 2))
    assert "left out 3 noise rows and the gains" in found.said

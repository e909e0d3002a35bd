import gzip

import pytest

from agent import InputError
from launcher.importers.choices import Direction, Format, Meaning

RING = "from,to,pdr\n1,2,0.9\n2,3,0.75\n3,1,1\n"
DROPS = {(1, 2): 0.1, (2, 3): 0.25, (3, 1): 0}
PLAIN = dict.fromkeys(DROPS, 0)


@pytest.mark.parametrize(
    "content",
    [
        RING,
        RING.encode("utf-8-sig"),
        RING.replace("\n", "\r\n").encode("utf-16"),
        gzip.compress(RING.encode(), mtime=0),  # all workers must see the same test id
        RING.replace(",", "\t").replace("\n", "\r"),
        RING.replace(",", ";").replace(".", ","),
        "sep=;\n" + RING.replace(",", ";"),
        RING.upper().replace(",", " , "),
        "Survey of May 2024, hall 3,,\n,,\n" + RING + ",,\n\n",
        "Survey May 2024\n" + RING.replace(",", " "),
        RING + RING,
        f"```csv\n{RING}```\n",
        RING.replace("pdr\n", "pdr\n-,-,ratio\n"),
        " 1 2 0.9\n 2 3 0.75 # weak\n 3 1 1\n",
        "1 2 0,9\n2 3 0,75\n3 1 1\n",
        "1\t2 0.9\n2\t3 0.75\n3\t1 1\n",
        "1.0e+00 2.0e+00 9.0e-01\n2.0e+00 3.0e+00 7.5e-01\n3.0e+00 1.0e+00 1.0e+00\n",
        "# a comment\n# FromNodeId\tToNodeId\tLoss\n1\t2\t0.1\n2\t3\t0.25\n3\t1\t0\n",
        "rssi,Receiver,Sender,drop_rate\n-60,2,1,0.1\n-70,3,2,0.25\n-50,1,3,0\n",
        ",source,target,delivery\n0,1,2,0.9\n1,2,3,0.75\n2,3,1,1\n",
        "src,dst,PRR (%)\n1,2,90\n2,3,75\n3,1,100\n",
        "src,dst,delivery\n1,2,90\n2,3,75\n3,1,100\n",
        "1,2,90%\n2,3,75 %\n3,1,100%\n",
        '"from","to","pdr"\n"1","2","0,9"\n"2","3","0,75"\n"3","1","1"\n',
        RING + "1,1,0.5\n2,1,0\n",
        '{"node_count": 3}\ndatetime,src,dst,channel,pdr\n'
        "t,1,2,11,1\nt,1,2,12,0.8\nt,2,3,,0.75\nt,3,1,11,1\n",
    ],
)
def test_a_link_table_reads_the_same_however_it_was_saved(imported, content):
    assert imported(content).drops == DROPS


@pytest.mark.parametrize(
    "content",
    [
        "1 2\n2 3\n3 1\n",
        "a,b\n1,2\n2,3\n3,1\n",
        "from,to,weight\n1,2,0.5\n2,3,0.5\n3,1,0.5\n",
        "1 2 {}\n2 3 {}\n3 1 {}\n",
        "1 2 -60\n2 3 -71\n3 1 -80\n",
        ",1,2,3\n1,0,1,0\n2,0,0,1\n3,1,0,0\n",
        "Title\nnode;3;1;2\n1;;;1\n2;1;;\n3;;1;\n",
        "1 2 3\n1 0 1 0\n2 0 0 1\n3 1 0 0\n",
    ],
)
def test_tables_and_matrices_without_probabilities_give_plain_links(imported, content):
    assert imported(content).drops == PLAIN


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_first_row_of_names_is_a_link_and_no_header(imported, encoding):
    found = imported("Zürich,New York\nNew York,=1+1\n=1+1,Zürich\n".encode(encoding))
    assert set(found.drops) == {("Zürich", "New York"), ("New York", "=1+1"), ("=1+1", "Zürich")}


@pytest.mark.parametrize(
    ("content", "ids"),
    [
        ("0 1 0\n0 0 1\n1 0 0\n", (0, 1, 2)),
        ("a,b,c\n0,2,0\n0,0,3\n4,0,0\n", "abc"),
        (",A,C,B\na,0,0,1\nb,0,1,0\nc,1,0,0\n", "abc"),
        ("Node,A,B,C\na,0,1,0\nb,0,0,1\nc,1,0,0\n", "abc"),
        ("a,0,1,0\nb,0,0,1\nc,1,0,0\n", "abc"),
    ],
)
def test_a_matrix_row_sends_to_its_columns_and_that_is_said(imported, content, ids):
    a, b, c = ids
    assert set(imported(content).drops) == {(a, b), (b, c), (c, a)}
    assert "each row sends to the columns" in imported(content).said
    assert set(imported(content, direction=Direction.REVERSE).drops) == {(b, a), (c, b), (a, c)}


def test_a_symmetric_matrix_is_not_taken_for_a_labelled_one(imported):
    assert len(imported("0,3,5,2\n3,0,7,4\n5,7,0,6\n2,4,6,0\n").drops) == 12


def test_a_matrix_can_hold_probabilities(imported):
    found = imported("1 .9\n.6 1\n", format=Format.MATRIX, numbers=Meaning.DELIVERY)
    assert found.drops == {(0, 1): 0.1, (1, 0): 0.4}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows"),
        ("1 2 90\n2 3 75\n3 1 100\n1 3 50\n", "--numbers delivery-percent"),
        ("from,to,pdr\n1,2,0.9\n2,3,1.5\n3,1,0.8\n", "may be a percentage"),
        ("from,to,pdr\n1,2,0.9\n2,1,-0.1\n", "no delivery probability"),
        ("from,to,pdr,loss\n1,2,1,0\n2,1,1,0\n", "--column"),
        ("1,2,0,9\n2,1,0,75\n", "--column"),
        (RING + "1,3,0,5\n", "line 5 has 4 cells"),
        ("from,to,loss\n1,2,0,9\n2,3,0,8\n3,1,0,5\n", "line 2 has 4 cells, and the header 3"),
        ('"from" "to"\n"1" 2 3\n"2" 3 1\n"3" 1 2\n', "3 cells, and the header 2.*--ends 2,3"),
        ("a -> b\nb -> c\nc -> a\n", "remove the arrows"),
        (RING + "1,3\n2,1\n", "lines 5 and 6 are incomplete"),
        (RING + '"1,3\n', "line 5: a quote"),
        (RING + "3,4,1\n", "agent 4 is heard by nobody"),
        ("a b\nb c\nb d\n", "--direction both"),
        (",a,b,x\na,0,1,0\nb,0,0,1\nc,1,0,0\n", "row 'c' has no column"),
        ("node,a,b,c\na,0,1,0\nb,0,0,1\nc,1,0,0\nTotal,1,1,1\n", "no square matrix"),
        ("0 1 0 0 0 0 0 0 1\n" * 8, "no square matrix"),
        pytest.param("".join(f"{i} {i + 1}\n" for i in range(5000)), "4,096", id="many agents"),
        pytest.param("1," * 2**20, "too long", id="long line"),
    ],
)
def test_an_ambiguous_or_broken_table_is_refused_with_the_cure(imported, content, message):
    with pytest.raises(InputError, match=message):
        imported(content)


def test_one_incomplete_row_is_skipped_with_its_line(imported):
    found = imported(RING + "\n1,3\n")
    assert found.drops == DROPS
    assert "skipped the incomplete line 6" in found.said


def test_weak_links_bring_a_warning_with_a_threshold_that_works(imported):
    text = RING.replace("0.75", "0.06") + "1,3,0.001\n"
    assert "--min-delivery 0.05 keeps the network connected" in imported(text).said
    assert len(imported(text, min_delivery=0.05).drops) == 3


@pytest.mark.parametrize(
    "values",
    [
        "id,temp\n1,1.5\n2,-2\n3,1200.25\n",
        "1 1.5\n2 -2\n3 1200.25\n",
        "Readings 2024;\n\nMote;Temp °C\n1;1,5\n2;−2\n3;1.200,25\n".encode(
            "cp1252", "replace"
        ).replace(b"?", b"-"),
        'room,value,ID\nhall,1.5,1.0\nlab,−2,2.0\nroof,"1,200.25",3.0\n',
    ],
)
def test_values_read_the_same_however_they_were_saved(imported, values):
    assert imported(RING, values=values).values == {1: 1.5, 2: -2, 3: 1200.25}


@pytest.mark.parametrize(
    ("cell", "decimal", "value"),
    [("1.200", "point", 1.2), ("1.200", "comma", 1200), ("1,200", "point", 1200)],
)
def test_the_decimal_option_settles_a_number_with_two_readings(imported, cell, decimal, value):
    found = imported(RING, values=f"id;v\n1;{cell}\n2;2\n3;900\n", decimal=decimal)
    assert found.values == {1: value, 2: 2, 3: 900}


@pytest.mark.parametrize(
    ("links", "choices", "note"),
    [
        (RING, {"values": "id;v\n1;1.125\n2;2.500\n3;9.000\n"}, "assumed that points are decimal"),
        (RING, {"values": "id,value,Weight\n1,5,1\n2,6,1\n3,7,2\n"}, "itself, 'Weight' too"),
        ("0,.1,0\n0,0,.2\n.3,0,0\n", {"numbers": "drop"}, "a loss of 0 as a perfect link"),
    ],
)
def test_a_reading_that_may_surprise_is_said(imported, links, choices, note):
    assert note in imported(links, **choices).said


def test_several_columns_become_named_values_unless_one_is_chosen(imported):
    values = "id,volts,amps\n1,230,1\n2,231,2\n3,229,3\n"
    assert imported(RING, values=values).values[2] == {"volts": 231, "amps": 2}
    assert imported(RING, values=values, value_columns=("AMPS",)).values[2] == 2


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ("1,1\n2,2\n9,9\n", "no row for agent 3; no agent for id 9"),
        ("1,1\n2,2\n3,3\n3,4\n", "line 4: agent 3 has a second row"),
        ("id,v\n1,1\n2,warm\n3,3\n", "line 3: 'warm' is no number"),
        ("id,v\n1,1\n2,1e99\n3,3\n", "too large"),
        ('id,v\n1,"1,234"\n2,2\n3,3\n', "could be 1.234 or 1234"),
        ("id;v\n1;1.234\n2;2,5\n3;3\n", "could be 1.234 or 1234"),
        ("id;v\n1;1.200\n2;2.500\n3;900\n", "could be 1.2 or 1200: say which with --decimal"),
        ("id,v\n1,21 °C\n2,20 °C\n3,19 °C\n", "only cells such as '19 °C'"),
        ("id,v\n1,1,5\n2,2,5\n3,3,5\n", "decimals with a point"),
        ("1,1,5\n2,2,5\n3,3,5\n", "add a header"),
    ],
)
def test_values_that_do_not_fit_are_refused(imported, values, message):
    with pytest.raises(InputError, match=message):
        imported(RING, values=values)


def test_agents_without_a_value_go_before_the_component_is_chosen(imported):
    links = "1 2\n2 3\n3 1\n4 5\n5 4\n"
    found = imported(links, values="1,1\n2,NA\n3,3\n4,4\n5,5\n9,9\n", largest_component=True)
    assert found.values == {4: 4, 5: 5}
    for note in ("empty cells for agent 2", "no agent for id 9", "component: agents 1 and 3"):
        assert note in found.said


@pytest.mark.parametrize(("agents", "timeout"), [(100, 120), (101, 1200)])
def test_a_large_network_gets_more_time_and_is_told_so(imported, agents, timeout):
    ring = imported("".join(f"{i},{(i + 1) % agents}\n" for i in range(agents)))
    assert ring.config.spec.timeout == timeout
    assert ('"timeout"' in ring.said) == (agents > 100)

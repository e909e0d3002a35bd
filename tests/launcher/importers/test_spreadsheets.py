"""What a spreadsheet or a registry adds to a table, which must not pass for data."""

import pytest

from agent import InputError
from tests.launcher.importers.test_columns import (
    ON_A_RING,
    ON_LINES,
    TRIANGLE,
    answers,
    each,
    links,
    of_agents,
)
from tests.launcher.importers.test_hints import command


@pytest.mark.parametrize(
    "rows",
    [
        "A,100\nB,50\nTotal capacity,150",
        "A,100\nCoal Total,100\nB,50\nGas Total,50\nGrand Total,150",
        "A,100\nB,50\nTotal (MW),150",
    ],
)
def test_totals_and_subtotals_are_no_generators(write, rows):
    data = command(write(f"name,pmax\n{rows}\n", "units.csv"), *ON_A_RING)
    assert of_agents(data, "max") == {"A": 100, "B": 50}


def test_a_plant_may_have_total_in_its_name(write):
    data = command(write("name,pmax\nA,100\nTotal Solar,30\n", "units.csv"), *ON_A_RING)
    assert of_agents(data, "max") == {"A": 100, "Total Solar": 30}


@pytest.mark.parametrize(
    ("table", "message", "mended"),
    [
        ("name,pmax\nA,100\nB,50\n,150", "line 4 has no name, and holds the sum", (",150", "")),
        ("name,pmax,pmin\n,MW,kW\nA,100,1\nB,50,2", "differ in their unit", ("kW", "MW")),
        ("name,pmax,pmin (%)\nA,100,4\nB,50,2", "is in percent", ("%", "MW")),
        ("name,pmax,unit\nA,100,MW\nB,50000,kW", "has several units", ("50000,kW", "50,MW")),
    ],
)
def test_a_sum_or_another_unit_stops_the_import_until_it_is_mended(write, table, message, mended):
    with pytest.raises(InputError, match=message):
        command(write(table, "units.csv"), *ON_A_RING)
    data = command(write(table.replace(*mended), "units.csv"), *ON_A_RING)
    assert of_agents(data, "max") == {"A": 100, "B": 50}


def test_an_unknown_status_brings_a_warning_whose_advice_works(write, caplog):
    table = "name,status,pmax\nA,on,100\nB,RE,50\nC,1,20\n"
    command(write(table, "units.csv"), *ON_A_RING)
    assert "whose 'status' is 'RE': write 0 there" in caplog.text
    data = command(write(table.replace("RE", "0"), "units.csv"), *ON_A_RING)
    assert of_agents(data, "max") == {"A": 100, "C": 20}


@pytest.mark.parametrize(
    "table", ["site,pmax\n003,100\n001,50\n", "id,site,pmax\n1,Bus 3,100\n2,Bus 1,50\n"]
)
def test_buses_with_zeros_or_a_word_before_them_are_not_passed_over(write, table):
    with pytest.raises(InputError, match="'site' could be the generator's bus"):
        command(write(table, "units.csv"), *ON_LINES)


def test_a_stranger_among_the_ids_does_not_make_a_row_counter_the_id(write):
    values = write("no,station,temp\n1,3,30\n2,1,10\n3,2,20\n4,9,15\n", "values.csv")
    words = write(TRIANGLE, "links.csv"), "--values", values, "--largest-component"
    assert each(answers(*words), "value")["id=station"] == {1: 10, 2: 20, 3: 30}


def test_degrees_are_known_behind_any_word(write):
    # A hundredth of a degree is 677 m to the east here, and 1,112 m to the north.
    stops = "stop_id,stop_name,stop_lat,stop_lon\n7,a,52.52,13.4\n8,b,52.52,13.41\n9,c,52.53,13.4\n"
    data = command(write(stops, "stops.txt"), "--range", 1200)
    assert links(data) == {(7, 8), (8, 7), (7, 9), (9, 7)}

import pytest

from agent import InputError
from launcher import simulate
from tests.launcher.importers.conftest import CASES

TRIANGLE = CASES / "triangle.csv"


def test_a_loggers_time_is_left_out_and_that_is_said(imported):
    found = imported(TRIANGLE, values=CASES / "stamped-values.csv")
    assert simulate(found.config).estimate == pytest.approx(21.5)
    assert "'timestamp' is a time" in found.said


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Time (s),station,temp", "1{n},{id},{n}.5"),
        ("id,Messzeitpunkt,temp", "{id},176760720{n}000,{n}.5"),
        ("", "{id},176760720{n},{n}.5"),
        ("id,year,month,day,temp", "{id},2026,1,{n},{n}.5"),
        ("index,id,seq,gateway_id,temp", "{n},{id},7{n},4,{n}.5"),
        ("id,lat,lon,temp", "{id},52.{n},13.{n},{n}.5"),
        ("id,time", "{id},{n}.5"),
        ("id,timestamp,response_time", "{id},176760720{n},{n}.5"),
    ],
)
def test_only_readings_are_averaged(imported, header, row):
    rows = [row.format(n=n, id=id) for n, id in enumerate("abc")]
    assert imported(TRIANGLE, values="\n".join([header, *rows])).values == {
        "a": 0.5,
        "b": 1.5,
        "c": 2.5,
    }


def test_a_row_of_totals_is_left_out_unless_an_agent_has_that_name(imported):
    values = "id,v\na,1\nb,2\nc,3\nTotal,6\n"
    assert imported(TRIANGLE, values=values).values == {"a": 1, "b": 2, "c": 3}
    assert imported("a,b\nb,c\nc,Total\nTotal,a\n", values=values).values["Total"] == 6


def test_axes_are_readings_where_nothing_else_is(imported):
    found = imported(TRIANGLE, values="id,time,x,y\na,7,1,2\nb,8,3,4\nc,9,5,6\n")
    assert found.values["b"] == {"x": 3, "y": 4}


def test_times_alone_are_averaged_only_on_request(imported):
    values = "id,timestamp\na,1767607200\nb,1767607201\nc,1767607202\n"
    with pytest.raises(InputError, match=r"is a time and no reading.*--value-column"):
        imported(TRIANGLE, values=values)
    assert imported(TRIANGLE, values=values, value_columns=("timestamp",)).values["a"] == 1767607200


def test_relays_pass_the_others_values_on(imported):
    found = imported(TRIANGLE, values="id,v\na,1\nc,4\n", relays=True)
    assert simulate(found.config).estimate == pytest.approx(2.5)
    with pytest.raises(InputError, match="empty cells for agent a"):
        imported(TRIANGLE, values="id,v\na,\nx,4\n", relays=True, largest_component=True)

from pathlib import Path

import pytest

from agent import InputError
from agent.console.lines import Lacking, LineReader, Shape
from agent.problems import PROBLEMS

SINGLE, DISPATCH, LEAST_COST = (
    Shape(PROBLEMS["average"]),
    Shape(PROBLEMS["dispatch"]),
    Shape(PROBLEMS["least-cost"]),
)
NAMED, OPEN = Shape(PROBLEMS["average"], ("amps", "volts")), Shape(PROBLEMS["average"], None)
SENSORS = Path(__file__).with_name("sensor-lines.txt").read_text("utf-8").splitlines()
FIELDS = ["temperature_C", "ENERGY.Power", "value", "value", "2", "temperature", "2", "1", "T"]


def read(text, *fields, shape=SINGLE):
    return LineReader(shape, fields).read(text)


@pytest.mark.parametrize(("position", "field"), list(enumerate(FIELDS)))
def test_a_sensors_line_needs_a_field_only_if_it_has_several_numbers(position, field):
    line = SENSORS[position]
    assert read(line, field) == 21.5
    assert read(line, field, shape=DISPATCH) == {"demand": 21.5}
    if position in (0, 1, 5):
        with pytest.raises(InputError, match=rf"--field PATH: it has .*'{field}' \(21.5\)"):
            read(line)
    else:
        assert read(line) == 21.5


@pytest.mark.parametrize(
    "line",
    ["+2.15e1", '"21.5"', "21.5°C", "21.5 kWh", "Temp: 21.5 C", "[10:00:10] T=21.5", "[21.5]",
     "2026-01-05 10:00:10;21.5", "2026-01-05,10:00:10,21.5", '{"a": {"b": "21.5 V"}, "on": true}'],
)  # fmt: skip
def test_other_spellings_of_one_reading(line):
    assert read(line) == 21.5


@pytest.mark.parametrize(
    "line",
    ["21,5", "1,234", "1 234", "21.5 40", "T=21.5 H=40", "T=21,5", "Error 5", "Error: 5", "errno=5",
     "3 errors", "retry in 3 s", "0x1F", "1_0", "10:00:10", "2026-01-05", "2026-01-05T10:00,,40",
     "1.2.3", '{"id": 12}', '{"t": null, "h": 40}', '{"t": "nan", "h": 40}', '{"t": true}',
     '{"t": "n/a", "h": 40}', '{"t": 21.5', "lab/status 1", "{}", '{"a":' * 2000],
)  # fmt: skip
def test_no_number_is_guessed(line):
    with pytest.raises(InputError) as refusal:
        read(line)
    assert "demand" not in str(refusal.value)


@pytest.mark.parametrize(
    ("line", "field"),
    [
        ("Humidity: 40%  Temperature: 21.5°C", "Temperature"),
        ("T=21.5,H=40", "T"),
        ("air,room=3 t=21.5,h=40 1767607210", "t"),
        ('"Lab, east",21.5,40', "2"),
        ("Probe 7;21,5;40", "2"),
        ("\t40\t21.5", "3"),
        ("lab/a/t 21.5", "lab/a/t"),
        ('lab/a {"t": 21.5, "h": 40}', "lab/a.t"),
        ('[{"n": "h", "v": 40}, {"n": "t", "v": 21.5}]', "[1].v"),
    ],
)
def test_a_field_is_a_label_a_column_a_topic_or_a_path(line, field):
    assert read(line, field) == 21.5


@pytest.mark.parametrize(
    ("line", "field"),
    [("lab/t 21,5", "2"), ("a;1,234", "2"), ("T=21,5", "T"), ("T=1 T=2", "T"), ("a,,4", "2"),
     ('{"a.b": 1, "a": {"b": 2}}', "a.b"), ('{"t": null}', "t"), ("lab/t 1,022.25", "2")],
)  # fmt: skip
def test_a_doubtful_field_is_refused(line, field):
    with pytest.raises(InputError):
        read(line, field)


def test_named_fields_may_come_from_different_devices():
    reader = LineReader(OPEN, ["volts=E.U", "amps=I"])
    assert reader.shape == NAMED
    assert reader.read('{"E": {"U": 230}, "I": "2"}') == {"volts": 230, "amps": 2}
    assert reader.read("I=3") == {"amps": 3}
    with pytest.raises(Lacking, match=r"'rssi' \(-61\)"):
        reader.read('{"rssi": -61}')


@pytest.mark.parametrize(
    ("shape", "fields"),
    [(SINGLE, ["0"]), (SINGLE, [""]), (SINGLE, ["a", "b"]), (SINGLE, ["t=1"]), (NAMED, ["1"]),
     (NAMED, ["volt=1"]), (OPEN, ["a=1", "2"]), (DISPATCH, ["max=1", "max=2"]), (OPEN, ["=1"])],
)  # fmt: skip
def test_fields_must_fit_the_network(shape, fields):
    with pytest.raises(InputError, match="--field"):
        LineReader(shape, fields)


def test_a_mistyped_limit_never_becomes_the_demand():
    for line in ('{"mx": 90}', "capacity=90", '{"demand": 4, "mx": 90}', 'a/b {"mx": "90"}'):
        with pytest.raises(InputError, match="--field"):
            read(line, shape=DISPATCH)
    assert read("roof/max 90", shape=DISPATCH) == read("max=90", shape=DISPATCH) == {"max": 90}
    assert read("clinic/load 35", shape=DISPATCH) == read('{"value": 35}', shape=DISPATCH) == 35


def test_an_object_that_is_an_input_passes_whole():
    assert read('{"cost": {"c1": 2}}', shape=LEAST_COST) == {"cost": {"c1": 2}}
    assert read('{"units": [{"max": 3}]}', shape=LEAST_COST) == {"units": [{"max": 3}]}
    assert read('{"volts": 230, "amps": 2}', shape=OPEN) == {"volts": 230, "amps": 2}


def test_sensors_that_take_turns_are_not_mixed(caplog):
    reader = LineReader(SINGLE)
    assert [reader.read(line) for line in ("a/t 21", "a/t 22", "a/h 40", "a/t 23")][-1] == 23
    assert "'a/t', and now is 'a/h'" in caplog.text
    with pytest.raises(InputError, match="--field"):
        reader.read("a/h 41")
    assert reader.read("24") == 24


def test_a_stray_line_does_not_replace_a_settled_reading():
    reader = LineReader(SINGLE)
    assert [reader.read(f'{{"t": {t}}}') for t in (20, 21, 22)] == [20, 21, 22]
    with pytest.raises(InputError, match="gives 'battery', where the input is 't'"):
        reader.read('{"battery": 97}')


def test_a_user_may_try_every_format_on_one_agent():
    reader = LineReader(SINGLE)
    for position in (2, 3, 4, 6, 7, 8):
        assert (reader.read("0"), reader.read(SENSORS[position])) == (0, 21.5)


@pytest.mark.parametrize("fields", [[], ["P"]])
def test_a_change_of_unit_is_refused(fields):
    reader = LineReader(SINGLE, fields)
    assert reader.read("P=900 W") == 900
    with pytest.raises(InputError, match="in kW, and earlier lines were in W"):
        reader.read("P=1.2 kW")

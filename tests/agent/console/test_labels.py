import re
from contextlib import suppress

import pytest

from agent import InputError
from agent.console.lines import Lacking, LineReader, Shape
from agent.problems import PROBLEMS

SINGLE, DISPATCH = Shape(PROBLEMS["average"]), Shape(PROBLEMS["dispatch"])
CHARGER = ["V\t12800", "I\t1500", "PPV\t20", "V\t12790", "I\t1600", "PPV\t21"]
TELEGRAM = [
    "/XYZ5 meter",
    "1-0:1.8.1(000120.500*kWh)",
    "1-0:1.7.0(00.750*kW)",
    "1-0:32.7.0(231.0*V)",
    "!0000",
]
FORMS = [
    "{} {}",
    "{}\t{}",
    "{}\t\t{}",
    "{},{}",
    "{}; {}",
    "{} | {}",
    "{}({})",
    "{}[{}]",
    "{} -> {}",
]
FORMS += ["{} => {}", "{}={}", "{}: {}", "{}@{}", '"{}","{}"', "10:00:10 {} {} kW", "{} ({}*kW)"]


def taken(lines, *fields, shape=SINGLE):
    reader, found = LineReader(shape, fields), []
    for line in lines:
        with suppress(InputError):
            found.append(reader.read(line))
    return found


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("label", ["PPV", "P_ac.1", "1-0:1.7.0", "1.7.0", "28-00000a1b2c", "0x1F"])
@pytest.mark.parametrize("number", [21.5, -3])
def test_any_word_or_code_is_a_label_whatever_follows_it(form, label, number):
    lines = [form.format(label, number), form.format("other", 7)]
    assert taken(lines, label) == [number]
    assert taken(lines[:1]) == [number]


def test_a_label_picks_its_reading_from_a_stream():
    assert taken(CHARGER, "PPV") == [20, 21]
    assert taken(TELEGRAM, "1-0:1.7.0") == [0.75]


@pytest.mark.parametrize("fields", [[], ["2"]])
def test_readings_that_take_turns_are_never_mixed(fields):
    assert taken(CHARGER * 2, *fields) == [12800, 12790] * 2
    reader = LineReader(SINGLE, fields)
    reader.read(CHARGER[0])
    with pytest.raises(InputError, match=r"gives 'I', where the input is 'V': .* --field"):
        reader.read(CHARGER[1])


@pytest.mark.parametrize(
    ("form", "column"),
    [("{}: {}", "2"), ("10:00:10,{},{}", "3"), ("{} probe;{}", "2"), ("{} (C) {}", "3")],
)
def test_a_column_notices_any_change_of_its_label(form, column):
    assert taken([form.format("air", 21), form.format("dew", 9)], column) == [21]


def test_the_advice_for_a_label_that_may_change_works():
    lines = ["10:00,charging,12.8", "10:01,idle,12.6"]
    reader = LineReader(SINGLE, ["3"])
    reader.read(lines[0])
    with pytest.raises(InputError, match="write any:3 in place of 3"):
        reader.read(lines[1])
    assert taken(lines, "any:3") == [12.8, 12.6]


@pytest.mark.parametrize(
    ("first", "second"),
    [("2026-01-05T10:00:10Z", "2026-01-06T11:00:10Z"), ("24.12.2026", "25.12.2026"),
     ("12/24/26", "12/25/26"), ("24-Dec-2026", "25-Dec-2026"), ("11:59 AM", "12:00 PM"),
     ("Dec 24 10:00:10", "Dec 25 10:00:10"), ("20261224T1000Z", "20261224T1001Z"),
     ("1200ms", "1300ms"), ("1h2m", "1h3m"), ("1767607210", "1767607211"), ("T=1", "T=2"),
     ("T:1", "T:2"), ("1.5e3", "2.5e3"), ("12 ticks", "13 ticks"), ("[10.25]", "[10.5]"),
     ("01:59 CET", "03:00 CEST"), ("230 V", "231 V"), ("#17", "#18")],
)  # fmt: skip
@pytest.mark.parametrize("gap", [";", " "])
def test_a_time_or_another_reading_is_no_label(first, second, gap):
    column = str(len(first.split(gap)) + 1)
    assert taken([f"{first}{gap}1", f"{second}{gap}2"], column) == [1, 2]


def test_the_hint_offers_the_label_and_not_its_column():
    with pytest.raises(Lacking, match=r"and has 'V' \('12800'\)$"):
        LineReader(SINGLE, ["ppv"]).read(CHARGER[0])


@pytest.mark.parametrize(
    ("line", "field", "number"),
    [("I 1.5 V 230 W 345", "V", 230), ("I 1.5 V 230 W 345", "I", 1.5), ("T,21.5,H,40", "H", 40),
     ("T;21,5;H;40", "T", 21.5), ("probe7,21.5,40", "probe7", 21.5),
     ("Temp (C) 21.5", "Temp", 21.5), ("T 5 T=21.5", "T", 21.5),
     ("SER#\t7", "SER#", 7), ("Max T: 30, T: 21.5", "T", 21.5)],
)  # fmt: skip
def test_labels_are_found_among_others(line, field, number):
    assert taken([line], field) == [number]


@pytest.mark.parametrize(
    ("line", "field"),
    [("T,,40", "T"), ("T - 5", "T"), ("T < 5", "T"), ("T >5", "T"), ("T 1 234", "T"),
     ("T 21,5", "T"), ("T,21,5", "T"), ("T 1 T 2", "T"), ("P: 12 W 230 V", "W"), ("T 10:00", "T"),
     ("T 5-7", "T"), ("T[1] 21.5", "T"), ("T(1): 21.5", "T"),
     ("T 5e", "T"), ("0-1:24.2.1(101209112500W)(12785.123*m3)", "0-1:24.2.1")],
)  # fmt: skip
def test_a_doubtful_number_after_a_label_is_refused(line, field):
    assert taken([line], field) == taken([line]) == []


@pytest.mark.parametrize("steady", ["21.5", "T=21.5", "T 21.5"])
def test_chatter_does_not_displace_the_reading(steady):
    assert taken([steady] * 3 + ["Reconnecting 3", steady]) == [21.5] * 4


def test_a_label_names_a_limit_and_a_mistyped_one_sets_nothing():
    assert taken(["max\t90", "mx\t90", "demand 4"], shape=DISPATCH) == [{"max": 90}, {"demand": 4}]


@pytest.mark.parametrize(
    "second", ["max=0.09 MW", "demand=0.06 MW", '{"demand": "0.06 MW"}', "a/b 0.06 MW"]
)
def test_a_change_of_unit_is_seen_however_the_input_is_spelled(second):
    assert taken(["60 kW", second], shape=DISPATCH) == [60]


@pytest.mark.parametrize(
    ("first", "second", "label", "short"),
    [
        ("Battery Voltage: 12.1 V", "Panel Voltage: 18.5 V", "Battery Voltage", "Voltage"),
        ("Battery Voltage 12.1", "Panel Voltage 18.5", "Battery Voltage", "3"),
        ("Temp: 12.1", "Max Temp: 18.5", "Temp", "Temp"),
        ("Sensor 1: 12.1", "Sensor 2: 18.5", "Sensor 1", "3"),
        ("[1]: \t12.1", "[2]: \t18.5", "[1]", "2"),
    ],
)
def test_a_label_of_several_words_is_offered_whole_and_kept(first, second, label, short):
    with pytest.raises(Lacking, match=re.escape(f"and has '{label}' ('12.1")):
        LineReader(SINGLE, ["other"]).read(first)
    assert taken([first, second] * 2, label) == taken([first, second] * 2, short) == [12.1] * 2
    assert taken([second, first, second], label)[-1] == 12.1
    assert taken([first, second], f"any:{short}") == [12.1, 18.5]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("INFO T=1", "WARN T=2"),
        ("mode: heat T=1", "mode: idle T=2"),
        ("9:00 AM T=1", "1:00 PM T=2"),
    ],
)
def test_a_log_level_a_time_or_another_value_is_no_part_of_a_label(first, second):
    assert taken([first, second], "T") == [1, 2]


@pytest.mark.parametrize(("line", "field"), [("-   12.50 g", "2"), ("Temp: - 6.2 °C", "3")])
def test_a_minus_that_stands_apart_is_not_dropped(line, field):
    assert taken([line], field) == []


def test_a_bracket_that_is_left_open_shows_a_cut_line():
    assert taken(["1-0:1.7.0(00.7"], "1-0:1.7.0") == taken(["1-0:1.7.0(00.7"]) == []


@pytest.mark.parametrize(
    ("form", "fields"),
    [('{{"value": {}, "unit": "{}"}}', []), ('{{"p": {}, "q": 1, "unit": "{}"}}', ["p"]),
     ("{} {} 7", ["1"]), ("P,{},{}", ["2"])],
)  # fmt: skip
def test_a_change_of_unit_is_seen_beside_the_number_too(form, fields):
    assert taken([form.format(1.5, "kW"), form.format(900, "W")], *fields) == [1.5]


def test_a_raspberry_pi_has_its_own_sign_for_degrees():
    assert taken(["temp=48.3'C"]) == [48.3]


@pytest.mark.parametrize("path", ["any:", "any:0"])
def test_a_field_whose_label_may_change_still_needs_a_path(path):
    with pytest.raises(InputError, match="names nothing"):
        LineReader(SINGLE, [path])


def test_a_line_that_lacks_the_field_still_offers_all_its_others():
    with pytest.raises(Lacking, match=r"has 'Humidity' \('40%'\).*'PPV' \('20'\)"):
        LineReader(SINGLE, ["Temp"]).read("Humidity: 40% PPV 20")

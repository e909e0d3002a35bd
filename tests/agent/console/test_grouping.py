import pytest

from agent import InputError
from agent.console.lines import LineReader, Shape
from agent.problems import PROBLEMS

SPACES = ["\u00a0", "\u202f", "\u2009"]


def read(text, field):
    return LineReader(Shape(PROBLEMS["average"]), [field]).read(text)


@pytest.mark.parametrize("space", [" ", *SPACES])
@pytest.mark.parametrize(
    "line",
    ["P: 1_234 W", "P=-12_345W U=230", "P: 1_234_567", "P: 1_234,5 W", "P: 1_234.5", 'P="1_234"',
     '{"P": "1_234 W"}', "U: 230 V, P: 1_234."],
)  # fmt: skip
def test_a_grouped_number_is_refused_whole(line, space):
    with pytest.raises(InputError, match="without grouping"):
        read(line.replace("_", space), "P")


@pytest.mark.parametrize("space", SPACES)
@pytest.mark.parametrize("line", ["lab/p 1_234", "probe 0.123_456", "probe;1_234;5"])
def test_a_column_does_not_end_within_a_number(line, space):
    with pytest.raises(InputError, match="without grouping"):
        read(line.replace("_", space), "2")


@pytest.mark.parametrize(
    ("line", "field", "value"),
    [("P=12 1767607210", "P", 12), ("P=1.5 230", "P", 1.5), ("P=1234 567", "P", 1234),
     ("P: 12 W 230 V", "P", 12), ("P=12 192.0.2.1", "P", 12), ("12 230", "2", 230),
     ("P:\u00a012\u00a0W", "P", 12)],
)  # fmt: skip
def test_a_neighbour_that_is_no_group_is_left_alone(line, field, value):
    assert read(line, field) == value


@pytest.mark.parametrize("space", SPACES)
def test_a_change_of_unit_is_seen_behind_any_space(space):
    reader = LineReader(Shape(PROBLEMS["average"]), ["P"])
    assert reader.read(f"P: 900{space}W") == 900
    with pytest.raises(InputError, match="kW"):
        reader.read(f"P: 1.1{space}kW")

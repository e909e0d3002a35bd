import random
from itertools import permutations
from math import hypot

import pytest

from agent import InputError
from tests.launcher.importers.conftest import CASES, both_ways

STAR = both_ways((1, 2), (2, 3), (2, 4))


@pytest.mark.parametrize(
    "content",
    [
        CASES / "positions.txt",
        "moteid x_location y_location\n1 0.5 2\n2 6.5 2.5\n3 12 3\n4 6 9.5\n",
        "Y (m);room;X (m);Node\n2;a;0,5;1\n2,5;a;6,5;2\n3;b;12;3\n9,5;b;6;4\n",
        "1\t0.00\t2.00\n2\t6.00\t2.00\n3\t12.00\t2.00\n4\t6.00\t9.00\n",
        "1 0.5 0 0\n2 0.5 0 7\n3 0.5 0 14\n4 0.5 7 7\n",
    ],
)
def test_positions_are_recognised_and_linked_within_the_range(imported, content):
    with pytest.raises(InputError, match=r"holds positions.*--range"):
        imported(content)
    assert imported(content, range=7.1).links == STAR


def test_every_pair_within_the_range_is_linked_and_no_other(imported):
    draw = random.Random(1)
    places = [(draw.randint(0, 12), draw.randint(0, 12)) for _ in range(40)]
    found = imported("".join(f"{x / 10} {y / 10}\n" for x, y in places), range=0.5)
    pairs = permutations(enumerate(places), 2)
    assert found.links == {
        (i, j) for (i, a), (j, b) in pairs if hypot(a[0] - b[0], a[1] - b[1]) <= 5
    }


def test_degrees_are_measured_in_metres_over_the_ground(imported):
    # At 60° north, 0.002° east is as far as 0.001° north: 111.2 m.
    text = "name,lon,lat\na,179.999,60\nb,-179.999,60\nc,179.999,60.001\n"
    assert imported(text, range=112).links == both_ways(("a", "b"), ("a", "c"))
    with pytest.raises(InputError, match="--range 112 joins all agents"):
        imported(text, range=111)


@pytest.mark.parametrize(
    ("content", "reach", "message"),
    [
        ("id,x,y\n1,0,0\n1,2,2\n", 5, "line 3: '1' has a second position"),
        ("id,x,y\n1,0,0\n2,,2\n", 5, "line 3: column 'x' is empty"),
        ("id,lat,lon\n1,95,0\n", 5, "no latitude"),
        ("id,x,y\n1,0,1e999\n", 5, "up to 1e18"),
        ("id,x,y\n1,0,0\n", float("nan"), "--range must be above 0"),
        ("from,to\n1,2\n2,1\n", 5, "--range is for a table of positions"),
        ("graph { a -- b }", 5, "--range is for a table of positions"),
    ],
)
def test_bad_positions_are_refused(imported, content, reach, message):
    with pytest.raises(InputError, match=message):
        imported(content, range=reach)

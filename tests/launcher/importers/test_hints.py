"""Each message's advice is followed, word for word, and the network that results is checked."""

import json
import shlex

import pytest
from typer.testing import CliRunner

from agent import InputError, load_config
from launcher.cli import app
from tests.launcher.importers.conftest import CASES, both_ways

RING = {(1, 2), (2, 3), (3, 1)}


def command(*arguments):
    done = CliRunner().invoke(app, ["import", *map(str, arguments)], catch_exceptions=False)
    return json.loads(done.stdout)


def following(hints, *arguments):
    for hint in hints:
        with pytest.raises(InputError) as refusal:
            command(*arguments)
        hint, _, value = hint.partition("=")
        assert hint in str(refusal.value)
        arguments += (*shlex.split(hint), *value.split())
    return command(*arguments)


@pytest.mark.parametrize(
    ("source", "hints", "links"),
    [
        (
            CASES / "numbered-branches.txt",
            ["--ends 2,3", "--numbers ignore", "--direction both"],
            both_ways((1, 2), (2, 3), (3, 4), (2, 5), (5, 6), (3, 7), (7, 8)),
        ),
        (CASES / "positions.txt", ["--range 7.02"], both_ways((1, 2), (2, 3), (2, 4))),
        ("1 10 20\n2 13 24\n3 16 28\n4 19 32\n", ["--range=5"], both_ways((1, 2), (2, 3), (3, 4))),
        ("1 -> 2\n2 -> 3\n3 -> 1\n", ["--ends 1,3"], RING),
        ("2 <- 1\n3 <- 2\n1 <- 3\n", ["--ends 3,1"], RING),
        ("1 -- 2\n2 -- 3\n", ["--ends 1,3 --direction both"], both_ways((1, 2), (2, 3))),
        ("1 2 90\n2 3 75\n3 1 100\n1 3 0\n", ["--numbers delivery-percent"], RING),
        ("from,to,pdr,loss\n1,2,1,0\n2,3,1,0\n3,1,1,0\n1,3,0,1\n", ["--column=loss"], RING),
        ("from,to,pdr\n1,2,0.9\n2,3,0.8\n", ["--direction both"], both_ways((1, 2), (2, 3))),
        ("1 2\n2 3\n3 1\n3 4\n", ["--largest-component"], RING),
        ("from to\nr1 1 2\nr2 2 3\nr3 3 1\n", ["--ends 2,3", "--numbers ignore"], RING),
        (
            "1 2 0.1 0.2 0 0 0 0 0 1\n2 3 0.1 0.2 0 0 0 0 0 1\n",
            ["--ends=1,2", "--numbers ignore", "--direction both"],
            both_ways((1, 2), (2, 3)),
        ),
    ],
)
def test_advice_on_links_leads_to_the_right_network(write, source, hints, links):
    path = write(source, "links.txt") if isinstance(source, str) else source
    config = load_config(following(hints, path))
    ids = config.ids
    assert {(ids[i], ids[j]) for i, row in enumerate(config.out_links) for j in row} == links


def test_advice_on_empty_cells_keeps_the_agents_as_relays():
    arguments = CASES / "triangle.csv", "--values", CASES / "gappy-values.csv"
    with pytest.raises(InputError, match="empty cells for agents b and c"):
        command(*arguments)
    assert following(["--relays"], *arguments)["agents"] == [
        {"id": "a", "value": 20.5},
        {"id": "b", "weight": 0},
        {"id": "c", "weight": 0},
    ]


def test_advice_on_a_short_range_joins_all_agents():
    data = following(["--range 7.02"], CASES / "positions.txt", "--range", 6.1)
    assert data["links"] == [[1, 2], [2, 3], [2, 4]]


def test_measured_loss_comes_with_the_setting_for_the_real_network(imported):
    lossy = imported("from,to,pdr\n1,2,0.9\n2,1,1\n")
    assert 'add "drop_at": "network"' in lossy.said
    assert load_config(lossy.data | {"drop_at": "network"}).link_count == 2
    assert "drop_at" not in imported("from,to,pdr\n1,2,1\n2,1,1\n").said

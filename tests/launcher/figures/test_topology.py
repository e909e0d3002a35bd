import numpy as np
import pytest
from scipy.spatial.distance import pdist

from agent import load_config
from launcher.configs.generate import Kind, generate
from launcher.figures import topology
from launcher.figures.layout import places
from tests.helpers import PAPER5, ROOT, ring, run


def segments(figure, kind):
    (lines,) = (own for own in figure.axes[0].collections if own.get_gid() == kind)
    return lines.get_segments()


@pytest.mark.parametrize(("weak", "count"), [(0.5, 1), (0.3, 8), (0.7, 0)])
def test_the_links_that_lose_enough_are_marked(weak, count):
    config = load_config(ROOT / "configs" / "microgrid.json")
    figure = topology.network_figure(config, weak)
    assert (len(segments(figure, "weak")), len(segments(figure, "sound"))) == (count, 8 - count)
    if count == 1:
        ends = places(config)[[config.index("hydro"), config.index("village")]]
        assert segments(figure, "weak")[0] == pytest.approx(ends)


def test_opposite_links_share_a_line_only_if_they_are_alike():
    links = [[1, 2], [2, 1], [2, 3], {"from": 3, "to": 2, "drop": 0.8}]
    found = topology.strokes(load_config(ring([1, 2, 3], links=links)), 0.5)
    assert [stroke[:4] for stroke in found] == [
        (0, 1, 0, True),
        (1, 2, 0, False),
        (2, 1, 0.8, False),
    ]


@pytest.mark.parametrize("shape", ["ring", "star"])
def test_no_agent_of_200_covers_another(shape):
    star = {"links": [[1, i] for i in range(2, 201)], "two_way": True}
    points = places(load_config(ring([1] * 200, **(star if shape == "star" else {}))))
    # A mark is 17 points across, in a figure of about 1,000.
    assert pdist(points).min() > 2 * 17 / 950


@pytest.mark.parametrize("agents", [1, 2, 3, 401])
def test_the_smallest_and_large_networks_get_places(agents):
    config = load_config(generate(Kind.GRID, agents))
    assert len(np.unique(places(config).round(3), axis=0)) == agents
    assert topology.network_figure(config, 0.5).get_suptitle().startswith(f"{agents} agent")


def test_the_command_draws_ids_and_the_files_name_as_text(write, tmp_path):
    ids = [r"$\oops$", "<b>&", "_x"]
    agents, links = [{"id": id} for id in ids], [[ids[0], id] for id in ids]
    config = write({"agents": agents, "links": links, "two_way": True}, "$^$.json")
    run("launcher", "draw", config, "-o", tmp_path / "net.svg")
    drawn = (tmp_path / "net.svg").read_text("utf-8")
    assert all(f">{text}" in drawn for text in (r"$\oops$<", "&lt;b&gt;&amp;<", "_x<", "$^$.json"))


def test_a_percentage_is_no_share(tmp_path):
    done = run("launcher", "draw", PAPER5, "--weak", 50, "-o", tmp_path / "net.png", code=2)
    assert "0.5 for 50%" in done.stderr

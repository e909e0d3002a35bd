"""Each agent finds its saved input after any change to the config."""

import json
import re

import pytest
import yaml
from typer.testing import CliRunner

from agent import InputError
from launcher.cli import app
from launcher.deploy import places

TARGETS = ["compose", "kubernetes", "systemd"]


@pytest.fixture
def export(write, tmp_path):
    """Gives the place of each agent's state, read from the files that the platform reads."""
    folder = tmp_path / "deploy"

    def run_export(target, ids, *options):
        agents = [{"id": id, "value": 1, "address": f"host:{9001 + i}"} for i, id in enumerate(ids)]
        config = write({"agents": agents, "links": "all", "absent_after": 2})
        words = ["export", target, str(config), "--follow", "--force", "-o", str(folder), *options]
        CliRunner().invoke(app, words, catch_exceptions=False)
        return {id: state for id, state in states_in(folder, target).items() if id in ids}

    run_export.folder = folder
    return run_export


def manifests_in(folder):
    return list(yaml.safe_load_all((folder / "kubernetes.yaml").read_text("utf-8")))


def states_in(folder, target):
    if target == "compose":
        _, *agents = yaml.safe_load((folder / "docker-compose.yml").read_text())[
            "services"
        ].values()
        return {own["command"][2].removeprefix("--id="): own["command"][5] for own in agents}
    if target == "systemd":
        units = [path.read_text() for path in folder.glob("*agent*.service")]
        found = [
            re.search(r'"--id=(.*?)".*StateDirectory=(\S+)', unit, re.DOTALL) for unit in units
        ]
        assert len({own[1] for own in found}) == len(found), "an agent has two units"
        return {own[1]: own[2] for own in found}
    config_map, *_, agents = manifests_in(folder)
    data = config_map["data"]
    pods = {id: int(key[3:]) for key, id in data.items() if key.startswith("id-")}
    assert agents["spec"]["replicas"] == max(pods.values()) + 1
    addresses = {own["id"]: own["address"] for own in json.loads(data["net.json"])["agents"]}
    assert addresses == {id: f"ratio-consensus-{n}.ratio-consensus:9000" for id, n in pods.items()}
    return pods


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("ids", [["a", "b", "c", "d"], ["a", "b", "Hall 3", "d"]])
@pytest.mark.parametrize("has_list", [True, False], ids=["today", "0.2.0"])
def test_no_change_moves_an_agents_state_or_gives_it_to_another(export, target, ids, has_list):
    states = export(target, ids)
    if not has_list:
        (export.folder / places.FILE).unlink()
    a, b, c, d = ids
    for changed in ([a, c, d], [c, a], ["New one", "A", c, a], [d, c, b, a, "A"]):
        for id, state in export(target, changed).items():
            assert states.setdefault(id, state) == state
    assert len(set(states.values())) == len(states) == 6


def test_first_names_are_those_of_the_last_release():
    assert [own.name for own in places.assign([3, "North"])] == ["agent-3", "agent-north"]
    names = [own.name for own in places.assign(["a", "Hall 3", "東"])]
    assert names == ["agent-at-0-a", "agent-at-1-hall-3", "agent-at-2"]


def test_a_name_that_an_earlier_agent_has_is_not_given_again():
    first, second = places.assign(["X!"], places.assign(["at-1-x"]))
    assert first.name == "agent-at-1-x" != second.name


def test_the_size_of_the_claims_stays_that_of_the_earlier_export(export, caplog):
    def size(*options):
        export("kubernetes", ["a"], *options)
        claim = manifests_in(export.folder)[-1]["spec"]["volumeClaimTemplates"][0]
        return claim["spec"]["resources"]["requests"]["storage"]

    assert [size(), size("--storage", "16Mi"), size()] == ["1Gi", "16Mi", "16Mi"]
    assert caplog.text.count("will not change claims of 1Gi") == 1


@pytest.mark.parametrize(
    "text",
    ["", "[]", '{"format": 2, "places": []}', '{"format": 1, "places": [{"id": "a"}]}',
     '{"format": 1, "places": [{"id": "a", "name": "agent-../x"}]}',
     '{"format": 1, "places": [{"id": "a", "name": "agent-a"}, {"id": "b", "name": "agent-a"}]}'],
)  # fmt: skip
def test_a_damaged_list_stops_the_export(export, text):
    export.folder.mkdir()
    (export.folder / places.FILE).write_text(text)
    with pytest.raises(InputError, match="is damaged"):
        export("compose", ["a"])
    assert [path.name for path in export.folder.iterdir()] == [places.FILE]


@pytest.mark.parametrize(
    "damage", ["x: 2026-13-01", "x: !!timestamp a", "kind: ConfigMap\ndata: {net.json: 5}"]
)
def test_damaged_manifests_stop_the_export(export, damage):
    export("kubernetes", ["a"])
    (export.folder / places.FILE).unlink()
    with (export.folder / "kubernetes.yaml").open("a") as manifests:
        manifests.write(f"---\n{damage}\n")
    with pytest.raises(InputError, match="is damaged"):
        export("kubernetes", ["a"])

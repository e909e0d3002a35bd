import json
import os
import subprocess
import tomllib

import kubernetes_validate
import pytest
import yaml

from agent import InputError, load_config
from launcher import simulate
from launcher.deploy import bundle, compose, kubernetes
from tests.helpers import PAPER5, ROOT, run

IDS = ["=1+1", "[red]x", "a: b", "$HOME", "$(id)", "`id`", "-n", "no", "1e3", "Zürich", "ZÜRICH"]


@pytest.fixture
def awkward():
    agents = [{"id": id, "value": 1} for id in IDS]
    return load_config({"agents": agents, "links": [[IDS[0], id] for id in IDS], "two_way": True})


@pytest.mark.parametrize(
    "name", ["docker-compose.yml", "Dockerfile", ".dockerignore", "configs/compose.json"]
)
def test_the_checked_in_files_are_what_export_writes(name):
    written = compose.files(load_config(PAPER5), bundle.IMAGE)[name]
    assert (ROOT / name).read_text() == written, "run `make generated`"


def test_the_image_installs_the_projects_dependencies():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert [dependency.split(";")[0] for dependency in listed] == list(bundle.DEPENDENCIES)


def test_an_exported_config_is_the_same_problem():
    config = load_config(ROOT / "configs" / "microgrid.json")
    exported = json.loads(compose.files(config, "image")["configs/compose.json"])
    assert exported["agents"][0]["address"] == "agent-diesel:9000"
    assert simulate(load_config(exported)) == simulate(config)


def test_swarm_gives_out_the_containers_own_addresses():
    project = yaml.safe_load(compose.files(load_config(PAPER5), "image")["docker-compose.yml"])
    assert {own["deploy"]["endpoint_mode"] for own in project["services"].values()} == {"dnsrr"}


def test_ids_stay_text_in_compose(awkward):
    services = yaml.safe_load(compose.files(awkward, "image")["docker-compose.yml"])["services"]
    ids = [service["command"][2] for name, service in services.items() if name != "gather"]
    assert ids == [f"--id={id}".replace("$", "$$") for id in IDS]


def test_kubernetes_manifests_fit_the_schemas_and_ids_stay_text(awkward, tmp_path):
    manifests = list(yaml.safe_load_all(kubernetes.files(awkward, "image")["kubernetes.yaml"]))
    for manifest in manifests:
        kubernetes_validate.validate(manifest, "1.31", strict=True)
    config_map, service, _, job = manifests
    assert (service["spec"]["clusterIP"], job["spec"]["completionMode"]) == ("None", "Indexed")
    assert load_config(json.loads(config_map["data"]["net.json"])).listed_ids == IDS
    *shell, script = job["spec"]["template"]["spec"]["containers"][0]["command"]
    script = script.replace("/config", str(tmp_path)).replace("agent run", "printf '%s\\n'")
    for index, id in enumerate(IDS):
        (tmp_path / f"id-{index}").write_text(config_map["data"][f"id-{index}"], "utf-8")
        env = os.environ | {"JOB_COMPLETION_INDEX": str(index)}
        assert (
            subprocess.check_output([*shell, script], env=env).decode().startswith(f"--id={id}\n")
        )


def test_an_export_writes_nothing_if_it_would_replace_a_file(write, tmp_path):
    write("mine", "Dockerfile")
    with pytest.raises(InputError, match="--force"):
        bundle.write(tmp_path, compose.files(load_config(PAPER5), "image"), force=False)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_an_export_holds_all_the_code_that_its_image_needs(tmp_path):
    run("launcher", "export", "compose", PAPER5, "-o", tmp_path / "out")
    done = run(
        "launcher", "run", "configs/compose.json", cwd=tmp_path / "out", env={"PYTHONPATH": ""}
    )
    assert "certified: average 1," in done.stdout

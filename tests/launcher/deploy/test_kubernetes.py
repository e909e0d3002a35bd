import json
import os
import socket
import subprocess
import sys
from types import SimpleNamespace

import kubernetes_validate
import pytest
import yaml

from agent import InputError, load_config
from launcher.deploy import kubernetes, lookup
from launcher.deploy.bundle import Following
from launcher.deploy.kubernetes.jobs import read_program
from tests.helpers import ring


def manifests(config, following=None):
    return list(yaml.safe_load_all(kubernetes.files(config, "image", following)["kubernetes.yaml"]))


def test_a_job_fits_the_schemas_and_ids_stay_text(awkward, tmp_path):
    config_map, service, _, job = found = manifests(awkward)
    for manifest in found:
        kubernetes_validate.validate(manifest, "1.31", strict=True)
    assert service["spec"]["clusterIP"] == "None"
    assert load_config(json.loads(config_map["data"]["net.json"])).listed_ids == awkward.listed_ids
    *shell, script = job["spec"]["template"]["spec"]["containers"][0]["command"]
    script = script.replace("/config", str(tmp_path)).replace("agent run", "printf '%s\\n'")
    for index, id in enumerate(awkward.listed_ids):
        (tmp_path / f"id-{index}").write_text(config_map["data"][f"id-{index}"], "utf-8")
        own = {"JOB_COMPLETION_INDEX": str(index)}
        printed = subprocess.check_output([*shell, script], env=os.environ | own)
        assert printed.decode().startswith(f"--id={id}\n")


def test_a_network_that_follows_fits_the_schemas_and_has_a_probe_and_a_group(awkward):
    *_, gatherer, agents = found = manifests(awkward, Following(0.2, 8000, "10Gi"))
    for manifest in found:
        kubernetes_validate.validate(manifest, "1.31", strict=True)
    pods = [own["spec"]["template"]["spec"] for own in (gatherer, agents)]
    assert [pod["securityContext"]["runAsGroup"] for pod in pods] == [10001, 10001]
    assert pods[1]["containers"][0]["readinessProbe"]["exec"]["command"][-1] == "/dev/shm/ready"
    (claim,) = agents["spec"]["volumeClaimTemplates"]
    assert claim["spec"]["resources"]["requests"]["storage"] == "10Gi"


def test_only_a_changed_config_replaces_the_pods():
    def templates(values):
        _, _, *controllers = manifests(load_config(ring(values, absent_after=2)), Following())
        return [own["spec"]["template"] for own in controllers]

    first, same, changed = templates([1, 2]), templates([1, 2]), templates([1, 3])
    assert first == same
    assert first[0] != changed[0] and first[1] != changed[1]


def test_a_gatherer_is_replaced_unless_it_has_given_its_verdict():
    config_map, _, gatherer, _ = manifests(load_config(ring([1, 2, 3])))
    (rule,) = gatherer["spec"]["podFailurePolicy"]["rules"]
    assert (rule["action"], rule["onExitCodes"]["values"]) == ("FailJob", [1, 2, 3, 4])
    assert gatherer["spec"]["backoffLimit"] == 3
    assert json.loads(config_map["data"]["net.json"])["collector_timeout"] == 90


def test_a_program_gets_its_id_its_config_and_its_arguments_as_text(awkward, write, tmp_path):
    source = "# coding: cp1252\nimport os, sys\nprint(ascii([os.environ['CONSENSUS_ID'], 'é',"
    path = write(f"{source} *sys.argv[1:]]))\n".encode("cp1252"), "mine.py")
    arguments = ["--steps", "$(CONSENSUS_KEY) $$ `id`"]
    program = read_program(path, arguments, write("numpy\n", "needs.txt"))
    files = kubernetes.program_files(awkward, "image", program)
    config_map, _, job = found = list(yaml.safe_load_all(files["kubernetes.yaml"]))
    for manifest in found:
        kubernetes_validate.validate(manifest, "1.31", strict=True)
    assert files["program-requirements.txt"] == "numpy\n"
    assert "--requirement /app/program-requirements.txt" in files["Dockerfile"]
    assert "collector" not in json.loads(config_map["data"]["net.json"])
    for name, text in config_map["data"].items():
        write(text, name)
    (container,) = job["spec"]["template"]["spec"]["containers"]
    assert {"name": "CONSENSUS_CONFIG", "value": "/config/net.json"} in container["env"]
    words = [word.replace("$$", "$") for word in container["command"]]  # as Kubernetes does
    words[2] = words[2].replace("/config", str(tmp_path)).replace("python3", sys.executable)
    for index, id in enumerate(awkward.listed_ids):
        printed = subprocess.check_output(
            words, env=os.environ | {"JOB_COMPLETION_INDEX": str(index)}
        )
        assert printed.decode() == ascii([id, "é", *arguments]) + "\n"


def test_files_that_a_program_needs_and_would_lack_are_named(write, caplog):
    path = write("import os\nfrom helper import fit\n", "mine.py")
    write("", "helper.py")
    read_program(path, (), None)
    assert caplog.messages == [
        f"{path} imports helper from its folder, but only the one file is exported"
    ]
    with pytest.raises(InputError, match=r"'-r base\.txt' names another file"):
        read_program(path, (), write("numpy\n-r base.txt\n", "needs.txt"))


def test_the_service_selects_all_pods_and_each_controller_only_its_own(awkward):
    _, service, *controllers = manifests(awkward, Following())
    pods = [own["spec"]["template"]["metadata"]["labels"].items() for own in controllers]
    assert all(service["spec"]["selector"].items() <= pod for pod in pods)
    selectors = [own["spec"]["selector"]["matchLabels"].items() for own in controllers]
    assert [[s <= pod for pod in pods] for s in selectors] == [[True, False], [False, True]]


def test_a_job_waits_for_names_and_its_timeouts_allow_for_that():
    config_map, _, gatherer, job = manifests(load_config(ring([1, 2, 3], timeout=5)))
    (wait,) = job["spec"]["template"]["spec"]["initContainers"]
    assert "-m launcher.deploy.lookup /config/net.json $JOB_COMPLETION_INDEX" in wait["command"][2]
    assert gatherer["spec"]["template"]["spec"]["containers"][0]["command"][-1] == "--timeout=125"
    data = json.loads(config_map["data"]["net.json"])
    assert data["timeout"] == 35
    names = [f"{host}.ratio-consensus" for host in ("gather", "ratio-consensus-2")]
    assert lookup.needed_names(load_config(data), 1) == names
    assert len(lookup.needed_names(load_config(data, absent_after=2), 1)) == 4


@pytest.mark.parametrize(("denied", "waited", "missing"), [(30, 30, None), (999, 90, "gather")])
def test_the_wait_outlasts_a_cached_denial_but_has_an_end(monkeypatch, denied, waited, missing):
    pauses = []

    def answer(name, *arguments, **options):
        if name == "gather" and sum(pauses) < denied:
            raise socket.gaierror
        return ["an address"]

    clock = SimpleNamespace(monotonic=lambda: sum(pauses), sleep=pauses.append)
    monkeypatch.setattr(lookup, "time", clock)
    monkeypatch.setattr(socket, "getaddrinfo", answer)
    assert (lookup.wait_for(["peer", "gather"]), sum(pauses)) == (missing, waited)

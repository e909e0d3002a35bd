"""The commands of the page on Kubernetes, on a real cluster."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import time
from itertools import permutations
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from tests.helpers import PATIENCE, ROOT, command_line, environment
from tests.manual import script_with
from tests.platforms import supplies
from tests.platforms.cluster import cluster
from tests.platforms.reader import VALUES, shows_average
from tests.released.history import unpack_release
from tests.released.releases import RELEASES

BASE_IMAGE = os.environ.get("TEST_BASE_IMAGE", "ratio-consensus-test-base")
IMAGE = "registry.example/consensus:1"
FIRST_INPUT = VALUES | {"north": 65}
PROGRAM = """
import sys
from itertools import permutations
from pathlib import Path

import numpy
from agent import Collective

with Collective() as peers:
    total = peers.sum(numpy.array([len(peers.id), 1.0]))
Path("note").write_text("it may write here")
print("total", total.tolist(), sys.argv[1:])
"""


@pytest.fixture(scope="module")
def kubernetes():
    supplies.debian_packages("debootstrap")
    if not supplies.output_of("docker", "images", "--quiet", BASE_IMAGE):
        supplies.output_of(ROOT / ".ci/base-image", sys.executable, BASE_IMAGE, cwd=ROOT)
    with TemporaryDirectory() as folder, cluster(Path(folder), BASE_IMAGE) as booted:
        yield booted


class Reader:
    """Types the page's commands in a folder. A push loads the image, and contacts no registry."""

    def __init__(self, kubernetes, folder):
        self.cluster = kubernetes
        self.folder = folder
        build = f"command docker build --network=none --build-arg BASE_IMAGE={BASE_IMAGE}"
        load = shlex.join(kubernetes.import_words)
        self._functions = f"""
            launcher() {{ {shlex.join(command_line("launcher"))} "$@"; }}
            kubectl() {{ {shlex.join(kubernetes.kubectl_words)} "$@"; }}
            docker() {{
                case $1 in
                    build) shift; {build} "$@";;
                    push) command docker save "$2" | {load} && command docker rmi --no-prune "$2";;
                esac
            }}
        """

    def shell(self, script, **variables):
        # The export's folder holds copies of the packages, which Python must not prefer.
        own = environment(PYTHONSAFEPATH="1") | variables
        return supplies.output_of("sh", "-ec", self._functions + script, cwd=self.folder, env=own)

    def types(self, *words, **variables):
        return self.shell(script_with("kubernetes.md", *words), **variables)

    def writes_config(self, values, **settings):
        agents = [{"id": id, "value": value} for id, value in values.items()]
        # The last release did not know "links": "all".
        data = {"agents": agents, "links": list(permutations(values, 2)), **settings}
        (self.folder / "net.json").write_text(json.dumps(data))

    def follows(self, values):
        self.writes_config(values, absent_after=2)
        self.types("export", "--follow")
        self.types("docker build")
        self.types("rollout status")

    def sets(self, pod, value):
        script = script_with("kubernetes.md", "echo 65")
        self.shell(script.replace("65", str(value)).replace("consensus-0", f"consensus-{pod}"))

    def log(self, source="deployment/ratio-consensus-gather"):
        """Empty while there is no pod to ask."""
        command = [*self.cluster.kubectl_words, "logs", source]
        return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE).stdout

    def sees_average(self, values):
        self.waits(lambda: shows_average(self.log(), values.values()))

    def waits(self, condition):
        deadline = time.monotonic() + 2 * PATIENCE
        while not (found := condition()):
            assert time.monotonic() < deadline, self.cluster.kubectl("get", "pods") + self.log()
            time.sleep(0.5)
        return found

    def pods(self, component):
        selector = f"--selector=app.kubernetes.io/component={component}"
        return self.cluster.get("pods", selector)["items"]

    def instances(self):
        selector = "--selector=app.kubernetes.io/name=ratio-consensus"
        return {own["metadata"]["uid"] for own in self.cluster.get("pods", selector)["items"]}


@pytest.fixture
def reader(kubernetes, tmp_path):
    """Each test ends with the page's removal, which must leave nothing."""
    own = Reader(kubernetes, tmp_path)
    (tmp_path / "net.key").write_text(os.urandom(32).hex())
    own.types("create secret")
    yield own
    own.types("delete --cascade")
    own.types("delete secret")
    kinds = "all,persistentvolumeclaims,secrets,configmaps"
    left = {own["metadata"]["name"] for own in kubernetes.get(kinds)["items"]}
    assert left <= {"kubernetes", "kube-root-ca.crt"}


def test_a_run_that_stops_can_be_read_at_once_and_run_again(reader):
    for values, average in ((VALUES, 30), (FIRST_INPUT, 41)):
        reader.shell("rm -rf deploy")
        reader.writes_config(values)
        reader.types("export kubernetes net.json -o")
        reader.types("docker build")
        assert f"certified: average {average}," in reader.types(
            "wait", "job/ratio-consensus-gather"
        )
        lines = reader.shell(script_with("kubernetes.md", "--tail=-1\n"))
        assert lines.count(f"certified {average} in") == 5
        if values is VALUES:
            reader.types("delete --cascade")


def test_a_gatherer_that_is_deleted_is_replaced_and_gets_the_table(reader):
    # The loss makes the run last, so that it is still going when the gatherer is deleted.
    reader.writes_config(VALUES, drop=0.9, drop_at="sender", round_timeout=0.05)
    reader.types("export kubernetes net.json -o")
    reader.types("docker build")
    reader.waits(lambda: {own["status"]["phase"] for own in reader.pods("agent")} == {"Running"})
    (first,) = reader.pods("gather")
    assert first["status"]["phase"] == "Running"
    reader.cluster.kubectl("delete", "pod", first["metadata"]["name"])
    assert "certified: average 30," in reader.types("wait", "job/ratio-consensus-gather")


def test_a_following_network_keeps_its_inputs_through_a_deletion_and_a_rolling_restart(reader):
    reader.follows(VALUES)
    reader.types("echo 65")
    reader.sees_average(FIRST_INPUT)
    assert reader.cluster.kubectl("exec", "ratio-consensus-0", "--", "id", "-G") == "10001\n"

    reader.cluster.kubectl("delete", "pod", "ratio-consensus-0", "--wait=false")
    reader.waits(lambda: "without agent north" in reader.log())
    reader.sees_average(FIRST_INPUT)

    before, former = len(reader.log()), reader.instances()
    reader.types("rollout restart")
    reader.types("rollout status")
    reader.sees_average(FIRST_INPUT)
    assert len(former & reader.instances()) == 1, "only the gatherer stays"
    during = reader.log()[before:]
    assert set(re.findall(r"without (agents? \w+)", during)) == {f"agent {id}" for id in VALUES}
    assert "timeout" not in during

    former = reader.instances()
    reader.types("delete pods")
    reader.waits(lambda: former.isdisjoint(reader.instances()))
    reader.types("rollout status")
    reader.sees_average(FIRST_INPUT)


def test_every_agent_keeps_its_input_when_another_is_removed_or_added(reader):
    reader.follows(VALUES)
    inputs = {id: value + 100 * pod + 1 for pod, (id, value) in enumerate(VALUES.items())}
    for pod, value in enumerate(inputs.values()):
        reader.sets(pod, value)
    reader.sees_average(inputs)

    del inputs["east"]
    reader.follows({id: VALUES[id] for id in inputs})
    reader.sees_average(inputs)

    reader.follows({"lake": 7} | {id: VALUES[id] for id in inputs})
    reader.sees_average(inputs | {"lake": 7})
    statuses = [own["status"]["containerStatuses"][0] for own in reader.pods("agent")]
    assert [(own["ready"], own["restartCount"]) for own in statuses] == [(True, 0)] * 6

    # The last pod goes, and comes back to a network that runs without it.
    reader.sets(5, 70)
    reader.sees_average(inputs | {"lake": 70})
    reader.follows({id: VALUES[id] for id in inputs})
    reader.sees_average(inputs)
    reader.follows({"lake": 7} | {id: VALUES[id] for id in inputs})
    reader.sees_average(inputs | {"lake": 70})


def test_an_export_to_another_folder_loses_nothing_and_its_advice_mends_it(reader):
    reader.follows(VALUES)
    reader.sets(4, 500)
    inputs = VALUES | {"hill": 500}
    reader.sees_average(inputs)
    del inputs["east"]
    fewer = {id: VALUES[id] for id in inputs}

    shutil.rmtree(reader.folder / "deploy")
    reader.writes_config(fewer, absent_after=2)
    reader.types("export", "--follow")
    reader.types("docker build")
    advice = "belongs to agent 'west', and the export gives it to agent 'hill'. Nothing is lost"
    reader.waits(lambda: advice in reader.log("ratio-consensus-3"))

    shutil.rmtree(reader.folder / "deploy")
    reader.writes_config(VALUES, absent_after=2)
    reader.types("export", "--follow")
    reader.follows(fewer)
    reader.sees_average(inputs)


def test_inputs_that_the_last_release_saved_are_found_after_an_upgrade(reader, tmp_path_factory):
    released = unpack_release(RELEASES["0.2.0"], tmp_path_factory.mktemp("release"))
    reader.writes_config(VALUES, absent_after=2)
    old = "registry.example/consensus:old"
    reader.shell(script_with("kubernetes.md", "export", "--follow").replace(IMAGE, old), **released)
    assert "16Mi" in (reader.folder / "deploy/kubernetes.yaml").read_text()
    reader.shell(f"docker build -t {old} deploy; docker push {old}")
    reader.shell("kubectl create -f deploy/kubernetes.yaml")
    reader.sees_average(VALUES)
    reader.sets(0, 65)
    reader.sets(4, 500)
    inputs = FIRST_INPUT | {"hill": 500}
    reader.sees_average(inputs)

    reader.follows(VALUES)
    reader.sees_average(inputs)
    assert {own["spec"]["containers"][0]["image"] for own in reader.pods("agent")} == {IMAGE}

    del inputs["east"]
    reader.follows({id: VALUES[id] for id in inputs})
    reader.sees_average(inputs)


def test_a_users_program_runs_as_a_job_with_its_libraries_and_arguments(reader):
    reader.writes_config(dict.fromkeys(VALUES))
    (reader.folder / "program.py").write_text(PROGRAM)
    (reader.folder / "requirements.txt").write_text("numpy\n")
    awkward = "$(CONSENSUS_KEY) $$ `id`"
    reader.shell(f"{script_with('kubernetes.md', '--program').rstrip()} {shlex.quote(awkward)}")
    reader.types("docker build")
    printed = reader.types("wait", "--prefix")
    total = [float(sum(map(len, VALUES))), 5.0]
    assert printed.count(f"total {total} {['--steps', '100', awkward]}") == 5
    assert reader.cluster.get("job", "ratio-consensus")["status"]["succeeded"] == 5

"""Real containers. TEST_BASE_IMAGE names a Python image that the Docker engine has already."""

import json
import os
import re
import subprocess
import time
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import pytest

from launcher.deploy import bundle
from tests.helpers import ROOT, paper5, ring, run, wait_for
from tests.hosts.containers import VERSIONS, Project, docker, has_compose, needs_docker
from tests.ports import free_ports

pytestmark = needs_docker
under_both = pytest.mark.parametrize("version", VERSIONS, indirect=True)


@pytest.fixture(autouse=True)
def _one_at_a_time():
    """All projects build an image of the same name, so parallel workers take turns."""
    fcntl = pytest.importorskip("fcntl")
    with Path(__file__).open() as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


@pytest.fixture
def version(request):
    wanted = getattr(request, "param", "v2")
    if not has_compose(wanted):
        pytest.skip(f"needs Compose {wanted}")
    return wanted


@pytest.fixture
def exported(version, write, tmp_path):
    """Exports under a umask that would hide every file from the containers' user."""

    def export(data, *options):
        folder = tmp_path / "deploy"
        run("launcher", "export", "compose", write(data), "-o", folder, *options, umask=0o077)
        return Project(folder, version)

    return export


def wait_until_all_listen(project, count):
    wait_for(lambda: project.compose("logs").count("without a key") >= count)


@under_both
def test_compose_up_certifies_the_papers_example_and_all_exit_by_themselves(version):
    with Project(ROOT, version) as project:
        assert "certified: average 1," in project.up()
        assert project.exit_codes() == ["0"] * 6
        assert docker("run", "--rm", "--network=none", bundle.IMAGE, "id", "-u") == "10001"
        assert (
            docker("network", "inspect", "-f", "{{.Internal}}", f"{project.name}_default") == "true"
        )


@pytest.fixture
def slow_project(exported):
    with exported(paper5(drop_at="sender", round_timeout=0.15)) as project:
        project.up("--detach")
        wait_until_all_listen(project, 6)
        yield project


def test_a_container_killed_in_mid_run_returns_at_a_new_address(slow_project):
    victim, network = slow_project.container("agent-3"), f"{slow_project.name}_default"
    address = ["inspect", "-f", "{{range .NetworkSettings.Networks}}{{.IPAddress}}{{end}}", victim]
    before = docker(*address)
    time.sleep(2)
    docker("kill", victim)
    assert "certified" not in slow_project.compose("logs")
    # Not our image, whose labels would make it one of the project's containers.
    base = os.environ["TEST_BASE_IMAGE"]
    squatter = docker("run", "-d", "--network", network, base, "sleep", "300")
    try:
        docker("start", victim)
        assert docker(*address) != before
        assert slow_project.exit_codes() == ["0"] * 6
    finally:
        docker("rm", "-f", squatter)
    assert "certified: average 1," in slow_project.log("gather")


@pytest.mark.parametrize("version", ["v1"], indirect=True)
def test_stopping_needs_no_kill(slow_project):
    slow_project.compose("stop")
    assert slow_project.exit_codes() == ["130"] * 6


def test_with_absent_after_the_others_finish_without_a_killed_container(exported):
    slow = {"drop": 0.6, "drop_at": "sender", "round_timeout": 0.25, "two_way": True}
    with exported(ring([1, 2, 100, 6], **slow), "--absent-after", 6) as project:
        project.up("--detach")
        wait_until_all_listen(project, 5)
        docker("kill", project.container("agent-3"))
        assert sorted(project.exit_codes()) == ["0"] * 4 + ["137"]
        gathered = project.log("gather")
    assert "certified: average 3," in gathered
    assert re.search("Absent.*agent 3", gathered)


def test_the_tree_finds_the_least_cost(exported):
    with exported(json.loads((ROOT / "configs" / "least-cost.json").read_text())) as project:
        output = project.up()
        assert project.exit_codes() == ["0"] * 6
    assert "certified: price 24," in output


@pytest.mark.parametrize(("version", "web"), [("v1", False), ("v2", True)], indirect=["version"])
def test_a_followed_project_counts_a_container_out_and_in_with_its_last_input(exported, web):
    agents = [{"max": 200, "cost": {"c2": 0.5}}, {"demand": 30}, {"demand": 10}]
    (port,) = free_ports(1)
    data = ring(agents, problem="least-cost", two_way=True, absent_after=3)
    with exported(data, "--follow", *(["--web", port] if web else [])) as project:

        def shows(price, without=None):
            """The generator's marginal cost is its output, so the price is the demand."""
            end = f"sum to {price}" + (f", without agent {without}" if without else "")
            line = re.compile(rf"certified: price {price},.*{end}$")
            wait_for(lambda: line.search(project.log("gather").strip().rpartition("\n")[2]))

        def feed(service, demand):
            pipe = bundle.INPUT_IN_CONTAINER
            docker("exec", "-i", project.container(service), "tee", pipe, input=f"{demand}\n")

        project.up("--detach")
        shows(40)
        victim = project.container("agent-3")
        feed("agent-3", 25)
        shows(55)
        wait_for(lambda: "agent-3.json" in docker("exec", victim, "ls", "/state"))
        docker("kill", victim)
        shows(30, without=3)
        docker("start", victim)
        shows(55)
        if web:
            token = re.search(r"token=(\w+)", project.log("gather"))[1]
            fetch = build_opener(ProxyHandler({})).open
            with fetch(f"http://localhost:{port}/?token={token}", timeout=60) as page:
                assert b"<html" in page.read()

        # Docker takes its own kill for a wish to stop. A crash is what brings a restart.
        crash = "read agent < /proc/1/task/1/children; kill -9 $agent"
        subprocess.run(["docker", "exec", victim, "sh", "-c", crash], timeout=60)
        wait_for(lambda: docker("inspect", "-f", "{{.RestartCount}}", victim) == "1")
        wait_for(lambda: project.log("agent-3").count("without a key") == 3)
        feed("agent-2", 35)
        shows(60)
        project.compose("stop")
        assert project.exit_codes() == ["0"] * 4

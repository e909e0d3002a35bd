"""Real containers. TEST_BASE_IMAGE names a Python image that the Docker engine has already."""

import os
import shutil
import subprocess
import time

import pytest

from agent import load_config
from launcher.deploy import bundle, compose
from tests.helpers import ROOT, paper5, wait_for

pytestmark = pytest.mark.skipif(
    not (os.environ.get("TEST_BASE_IMAGE") and shutil.which("docker")),
    reason="needs Docker, and a Python base image named by TEST_BASE_IMAGE",
)


def docker(*arguments):
    return subprocess.check_output(["docker", *arguments], text=True, timeout=300).strip()


class Project:
    def __init__(self, folder):
        modern = not subprocess.run(
            ["docker", "compose", "version"], capture_output=True
        ).returncode
        self.name = f"ratio{os.getpid()}"
        self._command = ["docker", "compose"] if modern else ["docker-compose"]
        self._folder = folder

    def compose(self, *arguments):
        done = subprocess.run(
            [*self._command, "-p", self.name, *arguments],
            cwd=self._folder,
            env=os.environ | {"BASE_IMAGE": os.environ["TEST_BASE_IMAGE"]},
            capture_output=True,
            text=True,
            timeout=600,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def containers(self, *filters):
        project = f"label=com.docker.compose.project={self.name}"
        return docker("ps", "-aq", "--filter", project, *filters).split()

    def container(self, service):
        return self.containers("--filter", f"label=com.docker.compose.service={service}")[0]

    def exit_codes(self):
        return docker("wait", *self.containers()).split()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.compose("down", "--remove-orphans")


def test_compose_up_certifies_the_papers_example_and_all_exit_by_themselves():
    with Project(ROOT) as project:
        output = project.compose("up", "--build")
        assert "certified: average 1," in output
        assert project.exit_codes() == ["0"] * 6
        assert docker("run", "--rm", "--network=none", bundle.IMAGE, "id", "-u") == "10001"
        assert (
            docker("network", "inspect", "-f", "{{.Internal}}", f"{project.name}_default") == "true"
        )


@pytest.fixture
def slow_project(tmp_path):
    config = load_config(paper5(drop_at="sender", round_timeout=0.15))
    bundle.write(tmp_path, compose.files(config, bundle.IMAGE), force=False)
    with Project(tmp_path) as project:
        project.compose("up", "--build", "--detach")
        wait_for(lambda: project.compose("logs").count("without a key") == 6)
        yield project


def test_a_container_killed_in_mid_run_returns_at_a_new_address(slow_project):
    victim, network = slow_project.container("agent-3"), f"{slow_project.name}_default"
    address = ["inspect", "-f", "{{range .NetworkSettings.Networks}}{{.IPAddress}}{{end}}", victim]
    before = docker(*address)
    time.sleep(2)
    docker("kill", victim)
    assert "certified" not in slow_project.compose("logs")
    squatter = docker("run", "-d", "--network", network, bundle.IMAGE, "sleep", "300")
    try:
        docker("start", victim)
        assert docker(*address) != before
        assert slow_project.exit_codes() == ["0"] * 6
    finally:
        docker("rm", "-f", squatter)
    assert "certified: average 1," in slow_project.compose("logs", "gather")


def test_stopping_needs_no_kill(slow_project):
    slow_project.compose("stop")
    assert slow_project.exit_codes() == ["130"] * 6

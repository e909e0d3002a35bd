"""Compose projects on this machine's Docker engine."""

import os
import shutil
import subprocess

import pytest

VERSIONS = {"v1": ["docker-compose"], "v2": ["docker", "compose"]}
needs_docker = pytest.mark.skipif(
    not (os.environ.get("TEST_BASE_IMAGE") and shutil.which("docker")),
    reason="needs Docker, and a Python base image named by TEST_BASE_IMAGE",
)


def docker(*arguments, **options):
    done = subprocess.run(
        ["docker", *arguments], capture_output=True, text=True, timeout=300, **options
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def has_compose(version):
    try:
        found = subprocess.check_output([*VERSIONS[version], "version", "--short"], text=True)
    except (OSError, subprocess.CalledProcessError):
        return False
    return found.startswith("1.") == (version == "v1")


class Project:
    def __init__(self, folder, version):
        self.name = f"ratio{os.getpid()}"
        self._version = version
        self._folder = folder

    def compose(self, *arguments):
        done = subprocess.run(
            [*VERSIONS[self._version], "-p", self.name, *arguments],
            cwd=self._folder,
            env=os.environ | {"BASE_IMAGE": os.environ["TEST_BASE_IMAGE"]},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=600,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def up(self, *arguments):
        no_pull = ["--pull", "never"] if self._version == "v2" else []
        return self.compose("up", "--build", *no_pull, *arguments)

    def containers(self, *filters):
        project = f"label=com.docker.compose.project={self.name}"
        return docker("ps", "-aq", "--filter", project, *filters).split()

    def container(self, service):
        return self.containers("--filter", f"label=com.docker.compose.service={service}")[0]

    def log(self, service):
        command = ["docker", "logs", self.container(service)]
        return subprocess.check_output(command, stderr=subprocess.STDOUT, text=True, timeout=60)

    def exit_codes(self):
        return docker("wait", *self.containers()).split()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.compose("down", "--remove-orphans", "--volumes")

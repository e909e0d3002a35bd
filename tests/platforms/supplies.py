"""Installs what the platforms need, and keeps it in `build/platforms` for the next run."""

import os
import shutil
import subprocess
import sys
import tomllib

from tests.helpers import ROOT

FOLDER = ROOT / "build" / "platforms"


def output_of(*command, **options):
    """Runs a command. If it fails, the error holds all that it printed."""
    options.setdefault("timeout", 900)
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, f"{command} gave {done.returncode}:\n{done.stdout}{done.stderr}"
    return done.stdout


def kept(name, make):
    """The folder that `make(folder)` fills, which happens only once."""
    folder, done = FOLDER / name, FOLDER / f"{name}.done"
    if not done.exists():
        shutil.rmtree(folder, ignore_errors=True)
        FOLDER.mkdir(parents=True, exist_ok=True)
        make(folder)
        done.touch()
    return folder


def debian_packages(*names):
    output_of(ROOT / ".ci" / "packages", *names)


def conda_packages(name, *packages, platform="linux-64"):
    """A folder with these packages of conda-forge."""

    def install(folder):
        assert shutil.which("micromamba"), "this needs micromamba: install it, and put it on PATH"
        create = ["micromamba", "create", "--yes", "--quiet", "--prefix", folder]
        source = ["--override-channels", "--channel", "conda-forge", "--platform", platform]
        environment = os.environ | {"MAMBA_ROOT_PREFIX": str(FOLDER / "mamba")}
        output_of(*create, *source, *packages, env=environment)

    return kept(name, install)


def requirements(*extras):
    """What pyproject.toml asks for, with these extras."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    optional = [name for extra in extras for name in project["optional-dependencies"][extra]]
    return project["dependencies"] + optional


def pip(*arguments):
    return output_of(sys.executable, "-m", "pip", "--quiet", *arguments)

"""The GitHub Actions workflow is valid, and runs the Makefile's checks."""

import subprocess

import pytest
import yaml

from tests.helpers import PATIENCE, ROOT
from tests.platforms import supplies

WORKFLOW = ROOT / ".github" / "workflows" / "ci.yml"


@pytest.fixture(scope="module")
def actionlint():
    program = supplies.conda_packages("actionlint", "actionlint") / "bin" / "actionlint"

    def check(text):
        command = [program, "-no-color", "-"]
        return subprocess.run(command, input=text, capture_output=True, text=True, timeout=PATIENCE)

    return check


def test_actionlint_finds_no_fault(actionlint):
    done = actionlint(WORKFLOW.read_text())
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_actionlint_would_find_a_misspelt_key(actionlint):
    done = actionlint(WORKFLOW.read_text().replace("runs-on:", "run-on:"))
    assert done.returncode == 1
    assert '"run-on"' in done.stdout


def test_it_lints_and_tests_on_linux_and_may_only_read():
    workflow = yaml.safe_load(WORKFLOW.read_text())
    (job,) = workflow["jobs"].values()
    assert [step["run"] for step in job["steps"] if "run" in step] == ["make lint", "make test"]
    assert job["runs-on"].startswith("ubuntu")
    assert workflow["permissions"] == {"contents": "read"}
    assert "permissions" not in job

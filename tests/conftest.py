import json
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.helpers import Processes

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail if any test is skipped")


def pytest_sessionfinish(session):
    skipped = session.config.pluginmanager.get_plugin("terminalreporter").stats.get("skipped")
    if skipped and session.config.getoption("--no-skips"):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


@pytest.fixture(autouse=True)
def _no_outside_key(monkeypatch):
    monkeypatch.delenv("CONSENSUS_KEY", raising=False)
    monkeypatch.delenv("CONSENSUS_JOIN", raising=False)


@pytest.fixture
def write(tmp_path):
    """Write a config, text or bytes to a file in the test's folder."""

    def write_file(content, name="net.json"):
        text = json.dumps(content) if isinstance(content, dict) else content
        path = tmp_path / name
        path.write_bytes(text.encode() if isinstance(text, str) else text)
        return path

    return write_file


@pytest.fixture
def processes(tmp_path):
    with Processes(tmp_path) as started:
        yield started


@pytest.fixture
def data():
    folder = os.environ.get("REAL_DATA_DIR")
    if not folder or not Path(folder).is_dir():
        pytest.skip("REAL_DATA_DIR does not name the folder of public data")
    return Path(folder).resolve()

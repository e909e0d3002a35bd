"""Today's code gives what each release gave. It may add names and fields, and change none."""

import json
import subprocess
from functools import cache

import pytest

from tests.helpers import PATIENCE, command_line, environment, run
from tests.released.compare import assert_keeps
from tests.released.releases import RELEASES, V0_1_0, each


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    """Gives the folder of what today's code makes of a version's configs and commands."""

    @cache
    def observe(version):
        folder = tmp_path_factory.mktemp("today")
        script = command_line("tests.released.observe", version, folder)
        subprocess.run(script, env=environment(CONSENSUS_KEY=""), check=True, timeout=PATIENCE)
        return folder

    return observe


def then_and_now(today, version, name):
    now = json.loads((today(version) / f"{name}.json").read_text())
    return RELEASES[version].recorded(name), now


def traces(release):
    return sorted(path.name for path in release.files.glob("*.csv"))


@pytest.mark.parametrize(("version", "line"), each(lambda release: release.recorded("results")))
def test_a_seeded_command_keeps_its_exit_code_fields_rounds_bounds_and_counts(today, version, line):
    # Eigenvalues differ in their last digits from one linear algebra library to the next.
    slack = 1e-3 if "analyze" in line else 0
    then, now = then_and_now(today, version, "results")
    if "analyze" in line:
        del then[line]["printed"]["notes"]  # advice in words
    assert_keeps(now[line], then[line], slack)


@pytest.mark.parametrize("version", RELEASES)
def test_configs_keep_their_datagram_and_fingerprint(today, version):
    then, now = then_and_now(today, version, "fingerprints")
    assert now == then


@pytest.mark.parametrize(("version", "name"), each(traces))
def test_a_trace_keeps_every_byte(today, version, name):
    assert (today(version) / name).read_bytes() == (RELEASES[version].files / name).read_bytes()


def test_a_released_trace_can_be_drawn(tmp_path):
    run("launcher", "plot", V0_1_0.files / "named.csv", "-o", tmp_path / "trace.svg")
    drawing = (tmp_path / "trace.svg").read_text("utf-8")
    assert all(word in drawing for word in ("volts", "hertz", "south, 2"))


@pytest.mark.parametrize("kind", ["flags", "attributes"])
@pytest.mark.parametrize("version", RELEASES)
def test_no_flag_or_attribute_is_gone(today, version, kind):
    then, now = then_and_now(today, version, kind)
    for owner, names in then.items():
        assert set(names) <= set(now[owner]), owner


@pytest.mark.parametrize(("version", "name"), each(lambda release: release.recorded("calls")))
def test_every_call_that_worked_still_binds_to_the_same_parameters(today, version, name):
    then, now = (calls[name] for calls in then_and_now(today, version, "calls"))
    positional = [parameter for parameter in then if parameter[1] != "KEYWORD_ONLY"]
    assert [p[:2] for p in now[: len(positional)]] == [p[:2] for p in positional]
    defaults = {parameter: default for parameter, _, default in now}
    for parameter, _, default in then:
        assert defaults.pop(parameter) == default or default is None, parameter
    assert None not in defaults.values(), "a new parameter needs a default"

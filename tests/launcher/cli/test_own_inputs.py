"""Commands read a pipe once, and never replace what they read."""

import json
import sys

import pytest

from tests.helpers import run

pipes = pytest.mark.skipif(sys.platform == "win32", reason="needs /dev/stdin")
AGENTS = [{"id": id, "value": id, "address": f"host-{id}.example:9000"} for id in (1, 2)]
PAIR = {"agents": AGENTS, "links": [[1, 2], [2, 1]], "key_file": "own.key"}
TRACE = "round,agent,y,z,ratio\n0,1,1,1,1\n1,1,3,2,1.5\n"
LOG = '{"time": 1, "id": 1, "status": "certified", "estimate": 2, "lower": 2, "upper": 2}\n'


@pipes
@pytest.mark.parametrize("text", [TRACE, LOG])
def test_plot_draws_from_a_pipe_what_it_draws_from_a_file(write, tmp_path, text):
    piped, filed = tmp_path / "piped.png", tmp_path / "filed.png"
    run("launcher", "plot", "/dev/stdin", "-o", piped, input=text)
    run("launcher", "plot", write(text, "stdin"), "-o", filed)
    assert piped.read_bytes() == filed.read_bytes()


@pipes
def test_plot_names_the_pipe_in_an_error(tmp_path):
    text = TRACE + "2,1,x,1,1\n"
    done = run("launcher", "plot", "/dev/stdin", "-o", tmp_path / "a.png", input=text, code=2)
    assert "error: /dev/stdin: line 4" in done.stderr


@pipes
def test_exec_says_that_a_piped_config_is_no_object():
    done = run("launcher", "exec", "/dev/stdin", "--", "true", input="[1]", code=2)
    assert "/dev/stdin: must be an object in braces, not a list" in done.stderr


@pytest.mark.parametrize(
    ("target", "name"), [("systemd", "ratio-consensus.json"), ("compose", "configs/compose.json")]
)
def test_an_export_never_replaces_its_config(write, tmp_path, target, name):
    (tmp_path / "configs").mkdir()
    config = write(PAIR, name)
    before = set(tmp_path.rglob("*"))
    done = run("launcher", "export", target, config, "-o", tmp_path, "--force", code=2)
    assert "would replace this config" in done.stderr
    assert json.loads(config.read_text()) == PAIR
    assert set(tmp_path.rglob("*")) == before


def test_an_exported_config_can_be_exported_in_place(write, tmp_path):
    folder = tmp_path / "units"
    run("launcher", "export", "systemd", write(PAIR), "-o", folder)
    run("launcher", "export", "systemd", folder / "ratio-consensus.json", "-o", folder)


def test_a_drawing_never_replaces_its_config(write):
    config = write(PAIR, "net.svg")
    run("launcher", "draw", config, "-o", config, "--force", code=2)
    assert json.loads(config.read_text()) == PAIR

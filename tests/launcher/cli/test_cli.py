import pytest

from agent import __version__, load_config
from agent.config.planning import plan_all
from launcher.configs.generate import Kind, generate
from tests.helpers import PAPER5, paper5, run, run_json


@pytest.mark.parametrize("name", ["agent", "launcher"])
def test_both_commands_have_a_version_and_help_with_examples(name):
    assert run(name, "--version").stdout == f"ratio-consensus {__version__}\n"
    assert f"Examples:\n    {name} run" in run(name, "run", "--help").stdout


def test_check_gives_size_and_diameter():
    facts = run_json("check", PAPER5)
    assert (facts["agents"], facts["links"], facts["diameter"]) == (5, 8, 4)


def test_a_bad_config_exits_with_2_and_one_line(write):
    done = run("launcher", "run", write(paper5(lnks=[])), code=2)
    assert done.stderr.endswith("net.json: unknown key 'lnks': did you mean 'links'?\n")
    assert (done.stdout, done.stderr.count("\n")) == ("", 1)


@pytest.mark.parametrize("kind", Kind)
@pytest.mark.parametrize("agents", [1, 2, 3, 7, 60])
def test_every_generated_network_can_run(kind, agents):
    assert len(plan_all(load_config(generate(kind, agents)))) == agents


@pytest.mark.parametrize(("kind", "links"), [("ring", 9), ("grid", 24), ("complete", 72)])
def test_generated_networks_have_their_shape(kind, links):
    assert load_config(generate(Kind(kind), 9)).link_count == links


def test_a_file_is_replaced_only_with_force(write):
    path = write("precious")
    assert "--force" in run("launcher", "init", "ring", "-o", path, code=2).stderr
    assert path.read_text() == "precious"
    run("launcher", "init", "ring", "-n", 3, "-o", path, "--force")
    assert load_config(path).ids == [1, 2, 3]


def test_without_the_lab_extra_only_its_commands_stop_and_say_how_to_get_it(write, tmp_path):
    libraries = ["numpy", "scipy", "matplotlib", "networkx"]
    write(f"import sys\nsys.modules.update(dict.fromkeys({libraries}))", "sitecustomize.py")
    env = {"PYTHONPATH": f"{tmp_path}:{PAPER5.parent.parent}"}
    assert run_json("run", PAPER5, env=env)["status"] == "certified"
    assert run_json("simulate", PAPER5, "--runs", 2, env=env)["status"] == "certified"
    for arguments in (["analyze", PAPER5], ["run", PAPER5, "--plot", tmp_path / "a.png"]):
        assert "pip install '.[lab]'" in run("launcher", *arguments, code=2, env=env).stderr


@pytest.mark.parametrize("words", ["launcher run", "agent run --id 1", "launcher draw net.json"])
def test_a_required_argument_is_enforced(words):
    assert "Missing" in run(*words.split(), code=2).stderr


def test_a_printed_config_is_utf8_whatever_the_code_page(write):
    links = write("from,to\nZürich,東京\n東京,Zürich\n", "links.csv")
    printed = run("launcher", "import", links, env={"PYTHONIOENCODING": "cp1252"}).stdout
    assert '["Zürich", "東京"]' in printed

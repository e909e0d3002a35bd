"""The docs' programs run, they name all that the product offers, and their links lead somewhere."""

import inspect
import json
import re
import subprocess
import sys
from dataclasses import fields

import pytest

import agent
import launcher
from agent import load_config
from agent.config.schema import AgentSpec, Spec
from agent.errors import BAD_INPUT, EXIT_CODES, INTERRUPTED
from agent.problems import all_keys
from launcher import simulate
from scripts import reference
from tests.helpers import PATIENCE, ROOT, command_line, environment, on_free_ports
from tests.manual import (
    PAGES,
    PROGRAMS,
    blocks,
    commands_in,
    options_of,
    spans,
    text_of,
    with_values,
)


def found(pattern):
    return [
        pytest.param(*match.groups(), id=f"{page.stem}-{number}")
        for page, text in PAGES.items()
        for number, match in enumerate(re.finditer(pattern, text, re.DOTALL), 1)
    ]


PROGRAM_AND_OUTPUT = (
    r"```python\n(.*?)```(?:[^`]*`(\S+)` as their config[^`]*)?\s*```text\n(.*?)```"
)


@pytest.mark.parametrize(("code", "config", "output"), found(PROGRAM_AND_OUTPUT))
def test_an_example_prints_what_the_page_shows(tmp_path, code, config, output):
    (tmp_path / "configs").mkdir()
    for name in re.findall(r'"(configs/\w+\.json)"', code):
        data = on_free_ports(json.loads((ROOT / name).read_text()))
        (tmp_path / name).write_text(json.dumps(data))
    (tmp_path / "example.py").write_text(code, "utf-8")
    command = [sys.executable, "example.py"]
    if config:
        command = command_line("launcher", "exec", ROOT / config, "--", *command)
    printed = subprocess.check_output(
        command, cwd=tmp_path, env=environment(), text=True, timeout=PATIENCE
    )
    if config:
        (printed,) = {line.partition(" ")[2] for line in printed.splitlines(keepends=True)}
    assert printed == output


@pytest.mark.parametrize("text", found(r"```json\n(.*?)```"))
def test_a_config_is_valid(text):
    assert simulate(load_config(with_values(json.loads(text)))).status == "certified"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_commands_options_and_targets_that_a_page_mentions_exist(page):
    mentions = spans(PAGES[page])
    for program, name, *arguments in commands_in("\n".join(mentions)):
        given = {word for word in arguments if re.match(r"--?[a-z]", word)}
        assert given <= options_of(PROGRAMS[program].commands[name]), (program, name)
    commands = [c for group in PROGRAMS.values() for c in (group, *group.commands.values())]
    known = {"--help"}.union(*map(options_of, commands))
    assert {span.split()[0] for span in mentions if re.match(r"--[a-z]", span)} <= known
    targets = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.M)
    scripts = "\n".join([*mentions, *blocks(PAGES[page], "sh")])
    assert {words[1] for words in commands_in(scripts, ["make"])} <= set(targets)


def words_in_code(text):
    return set(re.findall(r"[\w-]+", " ".join(spans(text))))


@pytest.mark.parametrize("name", reference.PAGES)
def test_a_generated_page_says_so_and_is_up_to_date(name):
    assert text_of(name) == reference.PAGES[name](), "run `make generated`"
    assert "generated" in text_of(name).splitlines()[2]


def test_every_command_and_option_is_described():
    sections = dict(re.findall(r"^## (.*)\n((?:(?!## ).*\n)*)", text_of("commands.md"), re.M))
    for program, group in PROGRAMS.items():
        for name, command in group.commands.items():
            described = words_in_code(sections[f"{program} {name}"])
            assert options_of(command) <= described, name


def test_every_field_status_and_exit_code_is_described():
    text = text_of("results.md")
    line, network = text.split("## A network")
    assert {field.name for field in fields(agent.Result)} - words_in_code(line) == {
        "problem",
        "details",
    }
    assert {field.name for field in fields(launcher.Outcome)} <= words_in_code(network)
    assert {field.name for field in fields(launcher.Analysis)} <= words_in_code(network)
    codes = re.findall(r"^\| `(\w+)` \|.*\| (\d+) \|$", text, re.M)
    assert {status: int(code) for status, code in codes} == EXIT_CODES
    assert (
        f"Bad input gives exit code {BAD_INPUT}, and an interruption gives {INTERRUPTED}." in text
    )


@pytest.mark.parametrize("package", [agent, launcher], ids=["agent", "launcher"])
def test_every_public_name_is_described_with_its_arguments(package):
    shown = spans(text_of("python.md"))
    for name in package.__all__:
        assert any(span.partition("(")[0] == name for span in shown), name
        for span in shown:
            if span.startswith(f"{name}("):
                arguments = inspect.signature(getattr(package, name)).parameters
                assert re.findall(r"\w+", span)[1:] == list(arguments)


def test_every_config_key_is_described():
    declared = (Spec.model_fields | AgentSpec.model_fields).items()
    keys = {field.alias or name for name, field in declared} | set(all_keys())
    assert {key for key in keys if f"| `{key}` |" not in text_of("config.md")} == set()


def test_the_readme_leads_to_every_page():
    linked = {ROOT / path for path in re.findall(r"\]\(([^)#]+)", text_of("README.md"))}
    assert set(PAGES) - linked == {ROOT / "README.md"}


def test_the_changelog_begins_with_this_version():
    assert re.search(r"^## (.*)", text_of("CHANGELOG.md"), re.M)[1] == agent.__version__


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_to_a_file_and_a_heading(page):
    for path, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", PAGES[page]):
        target = (page.parent / path).resolve() if path else page
        assert target.is_file()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]

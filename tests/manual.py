"""The docs' pages, and the `agent` and `launcher` commands that they show."""

import re
import shlex
from itertools import dropwhile, groupby
from typing import NamedTuple

from typer.main import get_command

from agent.console.cli import app as agent_app
from launcher.cli import app as launcher_app
from tests.helpers import ROOT

_FILES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/**/*.md"))]
PAGES = {page: page.read_text("utf-8") for page in _FILES}
PROGRAMS = {"agent": get_command(agent_app), "launcher": get_command(launcher_app)}
_FENCED = re.compile(r"```(\w*)\n(.*?)```", re.DOTALL)


class Example(NamedTuple):
    """Commands to be typed one after another, and what they print if the page shows that."""

    page: str
    commands: list[list[str]]
    output: str | None = None


def text_of(name):
    (text,) = [text for page, text in PAGES.items() if page.name == name]
    return text


def blocks(text, language):
    return [body for kind, body in _FENCED.findall(text) if kind == language]


def script_with(page, *words):
    """The page's one block of commands that has all these words."""
    scripts = blocks(text_of(page), "sh")
    (script,) = [script for script in scripts if all(word in script for word in words)]
    return script


def spans(text):
    return [" ".join(span.split()) for span in re.findall(r"`([^`]+)`", _FENCED.sub("", text))]


def commands_in(script, programs=PROGRAMS):
    """The words of each command of these programs, without the pipes and loops around it."""
    found = []
    for line in script.replace("\\\n", " ").splitlines():
        if not any(program in line for program in programs):
            continue
        lexer = shlex.shlex(line, posix=True, punctuation_chars=True)
        lexer.whitespace_split = True
        for _, group in groupby(lexer, lambda word: set(word) <= set("();<>|&")):
            words = list(dropwhile(lambda word: re.fullmatch(r"do|[A-Z_]+=.*", word), group))
            if len(words) > 1 and words[0] in programs:
                found.append(words)
    return found


def options_of(command):
    options = [p for p in command.params if p.param_type_name == "option"]
    return {name for option in options for name in (*option.opts, *option.secondary_opts)}


def with_values(data):
    """A host's copy of an average may leave them out."""
    if data.get("problem", "average") != "average":
        return data
    return data | {"agents": [{"value": 1} | entry for entry in data["agents"]]}


def examples():
    """Inline commands count if they name a file. Others only mention a command or an option.

    The tutorial's steps build on each other, so tests/hosts/test_tutorial.py takes them in order.
    """
    for page, text in PAGES.items():
        if page.stem == "tutorial":
            continue
        whole = [span for span in spans(text) if re.search(r"\.(json|jsonl|csv)\b", span)]
        for script in (*blocks(text, "sh"), *(s for s in whole if not re.search(r"\b[A-Z]{3}", s))):
            if commands := commands_in(script):
                yield Example(page.stem, commands)
        for session in blocks(text, "console"):
            line, _, output = session.partition("\n")
            yield Example(page.stem, commands_in(line.removeprefix("$ ")), output)

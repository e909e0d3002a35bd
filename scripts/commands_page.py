"""The page on commands and options, from the same objects that print `--help`."""

from collections import Counter
from collections.abc import Iterable, Iterator
from enum import Enum
from inspect import cleandoc
from typing import Any, NamedTuple

from typer.main import get_command

from agent.console.cli import app as agent_app
from launcher.cli import app as launcher_app
from scripts.markdown import code_list, page, prose, table

_INTRODUCTION = """\
Every command has `--help`, which also shows examples, and both programs have `--version`.
Results go to standard output, and messages go to standard error. [Results](results.md) explains
the JSON fields and the exit codes."""
_SHARED = """\
Several commands take these options. One that has the name of a [config key](config.md) replaces
the config's setting. If you give `--tolerance`, `--algorithm` or `--absent-after` to one agent,
give the same to every agent and to `launcher gather`."""


class Option(NamedTuple):
    name: str
    usage: str
    meaning: str


def text() -> str:
    commands = dict(_commands())
    options = {name: _options(command) for name, command in commands.items()}
    shared = _shared(options.values())
    parts = [_INTRODUCTION, table(["command", "what it does"], map(_summary, commands.items()))]
    for name, command in commands.items():
        parts += _section(name, command, options[name], shared)
    parts += ["## Shared options", _SHARED, _table(sorted(shared))]
    return page("Commands and options", "the commands' own help", parts)


def _commands() -> Iterator[tuple[str, Any]]:
    for program, app in (("agent", agent_app), ("launcher", launcher_app)):
        group: Any = get_command(app)
        for name, command in group.commands.items():
            yield f"{program} {name}", command


def _shared(options: Iterable[list[Option]]) -> list[Option]:
    """Those that several commands have alike, unless the name would then have two meanings."""
    uses = Counter(option for own in options for option in own)
    repeated = [option for option, count in uses.items() if count > 1]
    meanings = Counter(option.name for option in repeated)
    return [option for option in repeated if meanings[option.name] == 1]


def _summary(named: tuple[str, Any]) -> tuple[str, str]:
    name, command = named
    return f"[`{name}`](#{name.replace(' ', '-')})", prose(command.help.partition("\n")[0])


def _section(name: str, command: Any, options: list[Option], shared: list[Option]) -> list[str]:
    arguments = [
        Option(parameter.name, f"`{parameter.metavar}`", prose(parameter.help))
        for parameter in command.params
        if parameter.param_type_name == "argument"
    ]
    parts = [f"## {name}", prose(cleandoc(command.help))]
    if own := [*arguments, *(option for option in options if option not in shared)]:
        parts.append(_table(own))
    if names := [option.name for option in options if option in shared]:
        parts.append(f"It also takes {code_list(names)} of the [shared options](#shared-options).")
    return parts


def _table(options: list[Option]) -> str:
    return table(["write", "meaning"], [(option.usage, option.meaning) for option in options])


def _options(command: Any) -> list[Option]:
    return [_option(p) for p in command.params if p.param_type_name == "option"]


def _option(parameter: Any) -> Option:
    takes = "" if parameter.is_flag else " " + parameter.metavar
    usage = ", ".join(f"`{name}{takes}`" for name in (*parameter.opts, *parameter.secondary_opts))
    meaning = prose(parameter.help)
    if parameter.required:
        meaning += " It is required."
    elif parameter.default is not None and not parameter.is_flag:
        default = parameter.default
        meaning += f" The default is {default.value if isinstance(default, Enum) else default}."
    return Option(parameter.opts[0], usage, meaning)

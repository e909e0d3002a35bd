"""The `launcher` command.

Each of its commands is a module with `EXAMPLES` and a function `command`, which parses options,
makes one call and prints. Heavy code is imported where it is used, so that the help starts quickly.
"""

from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import Any

import typer
from typer.core import TyperGroup
from typer.main import get_command

from agent.console.options import Command, examples_text, new_app

# Each command's module, in the order of the help.
_COMMANDS = {
    "run": "run",
    "exec": "exec",
    "check": "check",
    "init": "init",
    "import": "import_",
    "simulate": "simulate",
    "compare": "compare",
    "analyze": "analyze",
    "draw": "draw",
    "plot": "plot",
    "gather": "gather",
    "export": "export",
    "schema": "schema",
}


class _LazyCommands(Mapping[str, Any]):
    """A command is imported when it is looked up, so that none pays for another's modules."""

    def __getitem__(self, name: str) -> Any:
        module = import_module(f"{__name__}.{_COMMANDS[name]}")
        function = module.command
        epilog = examples_text(*(f"launcher {name} {line}" for line in module.EXAMPLES))
        summary = (function.__doc__ or "").partition("\n")[0]  # or a long one would be cut short
        alone = typer.Typer(add_completion=False, rich_markup_mode=app.rich_markup_mode)
        alone.command(name, cls=Command, epilog=epilog, short_help=summary)(function)
        return get_command(alone)

    def __iter__(self) -> Iterator[str]:
        return iter(_COMMANDS)

    def __len__(self) -> int:
        return len(_COMMANDS)


class _Group(TyperGroup):
    def __init__(self, **settings: Any) -> None:
        settings["commands"] = _LazyCommands()
        super().__init__(**settings)


app = new_app(
    "Run, study and deploy ratio-consensus networks.",
    ["launcher init random -n 20 --drop 0.3 -o net.json", "launcher run net.json"],
)
app.info.cls = _Group

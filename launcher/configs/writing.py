"""Writing a config so that people can read it: one agent or link a line."""

import json
import sys
from io import TextIOWrapper
from pathlib import Path
from typing import Any

from agent.config.files import MAX_BYTES, write_text
from agent.config.network import Config, load_config
from agent.errors import InputError, counted, log

# More links than this would not fit the 64 MiB that a config may have.
MOST_LINKS = 2_000_000


def config_text(data: dict[str, Any]) -> str:
    # With options, `json.dumps` would build an encoder for each link.
    inline = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode

    def entry(key: str, value: object) -> str:
        if isinstance(value, list) and value:
            items = ",\n".join(f"    {inline(item)}" for item in value)
            return f"  {inline(key)}: [\n{items}\n  ]"
        return f"  {inline(key)}: {inline(value)}"

    settings_first = sorted(data.items(), key=lambda item: isinstance(item[1], list))
    return "{\n" + ",\n".join(entry(*item) for item in settings_first) + "\n}\n"


def write_config(data: dict[str, Any], output: Path | None, force: bool) -> Config:
    """Only what `load_config` takes is written. With no `output`, it is printed."""
    config = load_config(data)
    text = config_text(data)
    if len(text.encode()) > MAX_BYTES:
        raise InputError("the config would exceed the limit of 64 MiB: use fewer links")
    if output:
        write_text(output, text, force)
    else:
        _print_utf8(text)
    return config


def _print_utf8(text: str) -> None:
    """Redirected output would get the locale's encoding, which on Windows is a code page."""
    if isinstance(sys.stdout, TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8", errors=sys.stdout.errors)
    print(text, end="")


def announce(config: Config, output: Path | None) -> None:
    if output:
        size = f"{counted(len(config.ids), 'agent')}, {counted(config.link_count, 'one-way link')}"
        log.info("wrote %s: %s", output, size)

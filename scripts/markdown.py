"""The pieces of a generated page."""

import re
from collections.abc import Iterable, Sequence


def page(title: str, source: str, parts: Iterable[str]) -> str:
    notice = f"*This page is generated from {source} by `make generated`. Do not edit it by hand.*"
    return "\n\n".join([f"# {title}", notice, *parts]) + "\n"


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(map(_cell, line))} |" for line in lines)


def _cell(text: str) -> str:
    return text.replace("|", "\\|")


def prose(text: str) -> str:
    """Help is written for a terminal, where options and names such as min_power stand bare."""
    return re.sub(r"`[^`]*`|(?<![\w-])(--[a-z][a-z-]*|[A-Za-z]+_\w+)", _as_code, text)


def _as_code(match: re.Match[str]) -> str:
    return f"`{match[1]}`" if match[1] else match[0]


def code_list(names: Iterable[str]) -> str:
    *others, last = (f"`{name}`" for name in names)
    return f"{', '.join(others)} and {last}" if others else last

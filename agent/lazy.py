"""Public names that are imported on first use, so that a process loads only what it runs."""

from collections.abc import Callable
from importlib import import_module


def lazy_names(package: str, homes: dict[str, list[str]]) -> Callable[[str], object]:
    def find(name: str) -> object:
        for module, names in homes.items():
            if name in names:
                return getattr(import_module(f"{package}.{module}"), name)
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return find

"""One agent of a ratio-consensus network. The names below are the public API."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from agent.api import Agent
    from agent.config import Config, load_config
    from agent.errors import InputError
    from agent.results import Result

__version__ = "0.1.0"
__all__ = ["Agent", "Config", "InputError", "Result", "load_config"]

_HOMES = {
    "Agent": "api",
    "Config": "config",
    "InputError": "errors",
    "Result": "results",
    "load_config": "config",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """Import on first use, so that launched agents never load pydantic's model layer."""
        if name not in _HOMES:
            raise AttributeError(f"module 'agent' has no attribute {name!r}")
        return getattr(import_module(f"agent.{_HOMES[name]}"), name)

"""One agent of a ratio-consensus network. The names below are the public API."""

from typing import TYPE_CHECKING

from agent.lazy import lazy_names

if TYPE_CHECKING:
    from agent.config.network import Config, load_config
    from agent.errors import InputError, LeftOut, NetworkError
    from agent.results.result import Result
    from agent.runtime.api import Agent
    from agent.runtime.calls.collective import BlockingCollective, Collective
else:
    __getattr__ = lazy_names(
        __name__,
        {
            "runtime.api": ["Agent"],
            "config.network": ["Config", "load_config"],
            "errors": ["InputError", "LeftOut", "NetworkError"],
            "runtime.calls.collective": ["BlockingCollective", "Collective"],
            "results.result": ["Result"],
        },
    )

__version__ = "0.3.0"
__all__ = [
    "Agent",
    "BlockingCollective",
    "Collective",
    "Config",
    "InputError",
    "LeftOut",
    "NetworkError",
    "Result",
    "load_config",
]

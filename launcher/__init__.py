"""Whole networks: launch, follow, simulate or analyse one. The names below are the public API."""

from typing import TYPE_CHECKING

from agent.lazy import lazy_names

if TYPE_CHECKING:
    from launcher.api import follow, launch, simulate
    from launcher.monitor.live import LiveNetwork
    from launcher.outcome.combining import Outcome
    from launcher.study.analysis import Analysis, analyze
    from launcher.study.moments import first_moments, second_moments
else:
    __getattr__ = lazy_names(
        __name__,
        {
            "api": ["follow", "launch", "simulate"],
            "monitor.live": ["LiveNetwork"],
            "outcome.combining": ["Outcome"],
            "study.analysis": ["Analysis", "analyze"],
            "study.moments": ["first_moments", "second_moments"],
        },
    )

__all__ = [
    "Analysis",
    "LiveNetwork",
    "Outcome",
    "analyze",
    "first_moments",
    "follow",
    "launch",
    "second_moments",
    "simulate",
]

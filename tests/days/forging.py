"""One agent's search, in which one message is replaced. It serves a test and the fuzzer."""

from contextlib import suppress
from functools import cache

from agent import load_config
from agent.config.planning import plan_all

_STORE = {"capacity": 9, "level": 8, "efficiency": 0.5}
_UNITS = [{"max": 3, "ramp": 1, "cost": {"c1": -1}}, {"min": -5, "max": 5, "storage": _STORE}]
# It cannot be met, so its search has every kind of run.
_AGENT = {"id": 1, "demand": [0, 20], "units": _UNITS}
_DAY = {"problem": "schedule", "horizon": {"steps": 2}, "agents": [_AGENT]}
SITE = plan_all(load_config(_DAY))[0].input


@cache
def genuine():
    """Its reports and orders in turn, each as the bytes that travel."""
    return [message.to_bytes() for message in _messages(None, b"")]


def withstands(position, data):
    """Only reading and using a message may raise, and only what the stages catch."""
    for _ in zip(range(position + 12), _messages(position, data), strict=False):
        pass


def _messages(position, data):
    search, count = SITE.search(1e-5), 0

    def sent(message):
        nonlocal count
        count += 1
        if count - 1 == position:
            with suppress(ValueError):
                return search.read(data)
        return message

    while True:
        yield (report := sent(search.contribution(SITE)))
        yield (order := sent(search.total_of(report)))
        try:
            if search.use(SITE, order):
                return
        except (ValueError, ArithmeticError):
            return
        search.task.run()

"""Today's agent starts from all that a release kept in a state file."""

import asyncio
import shutil
from contextlib import AsyncExitStack
from fractions import Fraction

import pytest

from agent import Agent, load_config
from tests.helpers import PATIENCE
from tests.released.datagrams.loopback import on_loopback
from tests.released.releases import RELEASES, each
from tests.truth import mean

# Each follows from the config and the line in releases.py, and needs every field of that line.
TRUTHS = {
    "number": mean([1, 2.5, -7, 11.5]),
    "named": {"volts": mean([229.8, 231.1, 240, 240]), "hertz": mean([50.02, 49.99, 50, 50])},
    "dispatch": Fraction((60 + 35 + 15) - (20 - 30 + 5), 100 + 60 + 60),
    # Hydro gives 50 and the farm 20, which leaves 40 of 110 to gas.
    "cost": 10 + 2 * 0.125 * 40,
    # Hydro gives 50 and the farm 30, which leaves 48 of 128 to gas.
    "units": 18 + 2 * 0.0625 * 48,
}


async def restarted(release, title, folder, **options):
    """The first result that counts everyone, at the agent that starts from the state file."""
    state = release.states[title]
    path = shutil.copy(release.files / f"state-{title}.json", folder)
    data = on_loopback(release.config(state.config))
    config = load_config(data)
    async with asyncio.timeout(PATIENCE), AsyncExitStack() as stack:
        agent = Agent(config, state.id, follow=True, period=0.002, state=path, **options)
        await stack.enter_async_context(agent)
        for other in data["agents"]:
            if other["id"] != state.id:
                peer = Agent(config, other["id"], follow=True, period=0.002)
                await stack.enter_async_context(peer)
        async for result in agent.updates():
            if result.status == "certified" and not result.absent:
                return agent, result
    raise AssertionError("the agent stopped")


@pytest.mark.parametrize(("version", "title"), each(lambda release: release.states))
async def test_a_saved_input_goes_before_the_configs(version, title, tmp_path):
    agent, result = await restarted(RELEASES[version], title, tmp_path)
    truth = TRUTHS[title]
    if isinstance(truth, dict):
        assert set(agent.names) == truth.keys()
        for name in truth:
            assert result.lower[name] <= truth[name] <= result.upper[name]
    else:
        assert result.lower <= truth <= result.upper


async def test_a_saved_input_keeps_its_age(tmp_path):
    """An input that was only as old as the agent would be fresh for a minute."""
    _, result = await restarted(RELEASES["0.2.0"], "dispatch", tmp_path, input_timeout=60)
    assert result.stale is True

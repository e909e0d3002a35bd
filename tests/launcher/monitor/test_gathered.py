import asyncio
from contextlib import AsyncExitStack

import pytest

from agent import Agent, load_config
from tests.helpers import on_free_ports, ring, strict_json, wait_for


async def test_a_late_gatherer_follows_agents_that_never_waited_for_it(
    write, processes, tmp_path, monkeypatch
):
    monkeypatch.setenv("CONSENSUS_KEY", "secret")
    data = on_free_ports(ring([{"value": {"a": i, "b": -i}} for i in range(3)]), collector=True)
    path, log = write(data), tmp_path / "run.jsonl"

    def has_shown(**means):
        latest = gatherer.latest()
        return latest.get("status") == "certified" and latest["estimate"] == pytest.approx(means)

    async with AsyncExitStack() as stack:
        agents = [Agent(load_config(path), id, follow=True, period=0.005) for id in (1, 2, 3)]
        for agent in agents:
            await stack.enter_async_context(agent)
        await agents[0].result()
        gatherer = processes.start("launcher", "gather", path, "--follow", "--json", "--log", log)
        await asyncio.to_thread(wait_for, lambda: has_shown(a=1, b=-1))
        agents[0].set_input({"a": 9})
        await asyncio.to_thread(wait_for, lambda: has_shown(a=4, b=-1))
    gatherer.popen.terminate()
    assert [own["id"] for own in gatherer.finish(0)["agents"]] == [1, 2, 3]
    assert {strict_json(line)["id"] for line in log.read_text().splitlines()} == {1, 2, 3}

import asyncio
from contextlib import closing
from dataclasses import replace
from itertools import count

import asyncio_dgram

from agent import Result, load_config
from agent.config.fingerprints import network_digest
from agent.config.planning import plan_all
from agent.network.address import Address
from agent.results.report_format import report_envelope, result_fields
from launcher.outcome.combining import combine
from launcher.sources.collector import Collector
from tests.agent.loopback import run_all
from tests.helpers import on_free_ports, paper5, ring, wait_for
from tests.launcher.sources.gathering import gathered
from tests.ports import free_ports
from tests.truth import assert_certifies


def test_a_gatherer_that_starts_after_the_agents_have_finished_gets_it_all(write, processes):
    config = write(on_free_ports(paper5(), collector=True))
    agents = [processes.agent(config, id, CONSENSUS_KEY="secret") for id in range(1, 6)]
    wait_for(lambda: all(agent.lines() for agent in agents))
    outcome = processes.start(
        "launcher", "gather", config, "--json", CONSENSUS_KEY="secret"
    ).finish()
    assert_certifies(outcome, 1)
    assert outcome["agents"] == [agent.finish() | {"links": {}} for agent in agents]


async def test_named_results_survive_the_loss_of_most_reports(monkeypatch):
    read, arrivals = Collector.read, count()
    monkeypatch.setattr(
        Collector, "read", lambda *given: None if next(arrivals) % 4 else read(*given)
    )
    data = ring([{"value": {"a": i, "b": -i}} for i in range(3)])
    data = on_free_ports(data, collector=True)
    outcome, results = await asyncio.gather(gathered(load_config(data)), run_all(data))
    assert list(outcome.agents) == [replace(result, links={}) for result in results]


async def test_agents_finish_without_a_gatherer(monkeypatch):
    monkeypatch.setattr("agent.runtime.report_sending.OFFER_SECONDS", 0.2)
    for result in await run_all(on_free_ports(paper5(), collector=True)):
        assert_certifies(result, 1)


async def test_forged_and_malformed_reports_are_no_result(monkeypatch):
    monkeypatch.setenv("CONSENSUS_KEY", "secret")
    monkeypatch.setattr("launcher.sources.remote._GRACE_SECONDS", 0)
    (port,) = free_ports(1)
    config = load_config(ring([1], collector=f"127.0.0.1:{port}", timeout=1))
    fields = result_fields(
        plan_all(config)[0], Result(id=1, pid=1, status="certified", estimate=9.0)
    )
    gathering = asyncio.create_task(gathered(config))
    await asyncio.sleep(0.1)
    with closing(await asyncio_dgram.connect(tuple(Address("127.0.0.1", port)))) as stream:
        await stream.send(
            report_envelope(network_digest(config), b"guess").wrap((0, 0, 0, 0.0, fields))
        )
        for report in ((7, 0, 0, 0.0, fields), (0, 0, 0, 0.0, fields[:3]), (0, "", 0, 0, None)):
            await stream.send(report_envelope(network_digest(config), b"secret").wrap(report))
        outcome = await gathering
    assert outcome.status == "timeout"
    assert "no word from agent 1" in outcome.reason and "wrong key" in outcome.reason


def test_the_longest_reports_fit_a_datagram():
    value = {letter * 64: 1e18 for letter in "abcdefg"}
    plan = plan_all(load_config(ring([{"value": value}] * 2)))[0]
    counts = dict.fromkeys(("pid", "rounds", "sent", "received", "dropped", "missed"), 2**62)
    for fields in (
        {"status": "certified", "estimate": value, "lower": value, "upper": value},
        {"status": "timeout", "reason": "→" * 5000, "silent": (1, 2) * 10},
    ):
        report = 4095, 2**56, 2**62, 1.0, result_fields(plan, Result(id=1, **counts, **fields))
        assert len(report_envelope(plan.digest, b"key").wrap(report)) <= 1200


def test_results_that_contradict_each_other_are_not_certified():
    results = {
        index: Result(id=index + 1, status="certified", estimate=x, lower=x - 0.1, upper=x + 0.1)
        for index, x in enumerate([1.0, 2.0])
    }
    outcome = combine(load_config(ring([1, 2])), results)
    assert (outcome.status, outcome.estimate) == ("failed", None)
    assert {result.estimate for result in outcome.agents} == {None}

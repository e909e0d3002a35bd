"""Full reports: all of a result arrives, whatever its size, and nothing else is taken for one."""

import asyncio
import random
from dataclasses import replace
from types import SimpleNamespace

import msgpack
import pytest

from agent import Agent, Result, load_config
from agent.config.fingerprints import network_digest
from agent.config.plan import Wiring
from agent.config.planning import plan_one
from agent.network import names
from agent.network.address import Address
from agent.results.report_format import slice_envelope, slices
from agent.runtime import report_sending
from launcher.sources.collector import Collector
from tests.helpers import on_free_ports, ring
from tests.launcher.sources.gathering import gathered
from tests.ports import free_ports

SOURCE = ("127.0.0.1", 1)
SMALL = load_config(ring(range(3), collector="127.0.0.1:9", absent_after=1))
OWN = Result(id=1, pid=7, status="certified", estimate=1.0, lower=1.0, upper=1.0, absent=(3,))


def datagrams(config, plan, result, incarnation=1, number=0):
    parts = slices(plan, {str(id): i for i, id in enumerate(config.ids)}, result, (0.0, 2.0))
    wrap = slice_envelope(network_digest(config), None).wrap
    head = plan.role.index, incarnation, True, number
    return [wrap((*head, position, len(parts), part)) for position, part in enumerate(parts)]


def results(collector, sent):
    reports = (collector.read(datagram, SOURCE) for datagram in sent)
    return [report.result for report in reports if report and report.result]


def test_thousands_of_names_and_absent_ids_arrive_in_any_order_and_once():
    config = load_config(ring(range(4096), collector="127.0.0.1:9", absent_after=1))
    value = {f"{n:064}": n / 7 for n in range(4096)}
    plan = replace(plan_one(config, 0), names=tuple(value))
    result = replace(
        OWN,
        **dict.fromkeys(("estimate", "lower", "upper"), value),
        absent=tuple(range(2, 4000)),
        links={"4096": {"received": 61, "lost": 12}},
        **{"setpoints": (1.0, 2.5), "shortfall": 3.5, "age": 0.5, "time": 1e9, "stale": False},
    )
    sent = datagrams(config, plan, result, 2**56, 2**62) * 2
    random.Random(1).shuffle(sent)
    assert max(map(len, sent)) + 12 <= 1200  # a key's seal is 12 bytes longer
    assert results(Collector(config, None), sent) == [result]


def test_a_late_report_does_not_replace_a_newer_one(monkeypatch):
    plan, order = plan_one(SMALL, 0), [(1, 5), (1, 4), (2, 0), (1, 6), (2, 1)]
    sent = [datagrams(SMALL, plan, replace(OWN, rounds=n), i, n)[0] for i, n in order]
    assert [result.rounds for result in results(Collector(SMALL, None), sent)] == [5, 0, 1]
    # A straggler that is taken for a restart does not shut the living process out for good.
    monkeypatch.setattr("launcher.sources.collector._LATE_SECONDS", -1)
    assert [result.rounds for result in results(Collector(SMALL, None), sent[2:])] == [0, 6, 1]


@pytest.mark.parametrize(
    "change",
    [
        {"absent": [3]},
        {"absent": [0]},
        {"absent": [-1]},
        {"links": [(1, 0, 0)]},
        {"links": [(2, -1, 0)]},
        {"cost": float("nan")},
        {"limits": [0.0]},
        {"setpoints": ["1"]},
        {"stale": 1},
        {"age": -1.0},
    ],
)
def test_a_full_report_with_a_bad_field_is_refused(change, caplog):
    brief, more = msgpack.unpackb(slices(plan_one(SMALL, 0), {"3": 2}, OWN, None)[0])
    wrap, collector = slice_envelope(network_digest(SMALL), None).wrap, Collector(SMALL, None)
    sent = [wrap((0, 1, True, 0, 0, 1, msgpack.packb((brief, m)))) for m in (more | change, more)]
    assert results(collector, sent) == [OWN]
    assert "malformed" in caplog.text


def test_damaged_slices_never_raise():
    generator, collector = random.Random(2), Collector(SMALL, None)
    wrap = slice_envelope(network_digest(SMALL), None).wrap
    (whole,) = slices(plan_one(SMALL, 0), {"3": 2}, OWN, None)
    taken = 0
    for number in range(3000):
        data = bytearray(whole)
        data[generator.randrange(len(data))] = generator.randrange(256)
        head = generator.choice([(0, 1)] * 9 + [(1, 1), (0, 0), (0, 9999)])
        taken += len(results(collector, [wrap((0, 1, True, number, *head, bytes(data)))]))
    assert 0 < taken < 1500


def offering(config, index, result, collector):
    plan = plan_one(config, index)
    runtime = SimpleNamespace(incarnation=index, input=plan.input, progress=lambda: (0, 0.0))
    wiring = Wiring(None, {}, collector=collector)
    return report_sending.keep_reporting(plan, wiring, runtime, lambda: result)


async def test_gather_does_not_wait_for_an_agent_that_the_result_names_as_absent():
    (port,) = free_ports(1)
    config = load_config(ring(range(3), collector=f"127.0.0.1:{port}", absent_after=1, timeout=1e6))
    lines = [OWN, replace(OWN, id=2, links={"1": {"received": 3, "lost": 1}})]
    offers = [offering(config, i, line, config.spec.collector) for i, line in enumerate(lines)]
    outcome, *_ = await asyncio.gather(gathered(config), *offers)
    assert (outcome.status, outcome.absent, list(outcome.agents[:2])) == ("certified", (3,), lines)


async def test_the_offer_outlasts_a_name_that_is_slow_to_appear(monkeypatch):
    (port,) = free_ports(1)
    answers = iter([None, None])  # the name is there after 0.75 s
    monkeypatch.setattr(names, "_routable", lambda address: next(answers, ("127.0.0.1", port)))
    monkeypatch.setattr(report_sending, "OFFER_SECONDS", 0.4)
    config = load_config(ring([1], collector=f"127.0.0.1:{port}"))
    line = replace(OWN, absent=None)
    offer = offering(config, 0, line, Address("gather", port))
    outcome, _ = await asyncio.gather(gathered(config), offer)
    assert outcome.agents == (line,)


@pytest.mark.parametrize(
    ("host", "whom"), [("127.0.0.1", "a gatherer at 127.0.0.1"), ("gather", "the name gather")]
)
async def test_the_wait_for_a_missing_gatherer_is_said_and_ends_at_the_timeout(
    monkeypatch, caplog, host, whom
):
    (port,) = free_ports(1)
    monkeypatch.setattr(names, "_routable", lambda address: None)
    monkeypatch.setattr(report_sending, "OFFER_SECONDS", 3600)
    monkeypatch.setattr(report_sending, "NAME_SECONDS", 3600)
    monkeypatch.setattr(report_sending, "_QUIET_SECONDS", -1)
    caplog.set_level("INFO", "ratio_consensus")
    config = load_config(ring([1], timeout=0.9))
    async with asyncio.timeout(60):
        await offering(config, 0, replace(OWN, absent=None), Address(host, port))
    waiting, giving_up = caplog.messages
    assert f"waits up to 1 s for {whom}" in waiting
    assert f"waited in vain for {whom}" in giving_up


async def test_the_config_may_make_the_offer_last_for_a_late_gatherer(monkeypatch):
    monkeypatch.setattr(report_sending, "OFFER_SECONDS", 0.01)
    config = load_config(on_free_ports(ring([4], collector_timeout=100), collector=True))
    async with Agent(config, 1) as agent:
        await agent.result()
        await asyncio.sleep(0.5)
        assert (await gathered(config)).estimate == 4

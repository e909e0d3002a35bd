"""Recorded datagrams are played to today's agent and gatherer, which must answer as then."""

import asyncio
import time
from contextlib import ExitStack
from select import select

import pytest

from agent import Agent, load_config
from tests.helpers import PATIENCE
from tests.released.compare import assert_keeps
from tests.released.datagrams.gathering import first_outcome
from tests.released.datagrams.lockstep import neighbours
from tests.released.datagrams.loopback import (
    endpoint,
    endpoints,
    listener,
    on_loopback,
    with_stand_ins,
)
from tests.released.datagrams.playback import Playback
from tests.released.datagrams.wire import (
    COUNTS,
    FINAL,
    GOODBYE,
    HELLO,
    INCARNATION,
    PID,
    SENDER,
    SENT,
    has_phase,
    is_departure,
    opened,
    whole_report,
)
from tests.released.releases import RELEASES, each

CONVERSATIONS = each(lambda release: release.conversations)
DEPARTURES = each(lambda release: [t for t, c in release.conversations.items() if c.leaver])


def recording(version, title, monkeypatch):
    """The conversation, its config on free ports, and what was heard. Sets the key."""
    release = RELEASES[version]
    conversation = release.conversations[title]
    monkeypatch.setenv("CONSENSUS_KEY", conversation.key)
    heard = release.recorded(f"datagrams-{title}")
    for name in heard.keys() - {"outcome"}:
        heard[name] = [bytes.fromhex(datagram) for datagram in heard[name]]
    return conversation, on_loopback(release.config(conversation.config), collector=True), heard


@pytest.fixture
def sockets():
    with ExitStack() as stack:
        yield stack


def surrounded(id, data, heard, key, sockets):
    """Today's agent `id`, not yet started, and the playback of all that is around it."""
    stand_ins = {other: sockets.enter_context(listener()) for other in neighbours(id, data)}
    collector = sockets.enter_context(listener())
    agent = Agent(load_config(with_stand_ins(data, stand_ins, collector)), id)
    scripts = {other: heard[other] for other in stand_ins}
    first_neighbour = next(iter(stand_ins.values()))
    return agent, Playback(scripts, key, endpoints(data)[id], first_neighbour, collector)


def repeatable(packets):
    """The first hello, and all from the first round to the first word of a result or a departure.

    How often the rest is sent depends on timing, and each process draws its incarnation anew.
    """
    first_hello, *others = packets
    kept = [first_hello]
    for fields in others:
        if not has_phase(fields, HELLO):
            kept.append(fields)
        if has_phase(fields, FINAL, GOODBYE) or is_departure(fields):
            break
    return [fields[:INCARNATION] + fields[INCARNATION + 1 :] for fields in kept]


@pytest.mark.parametrize(("id", "position"), [("a", 0), ("b", 1)], ids=["a", "b"])
@pytest.mark.parametrize(("version", "title"), CONVERSATIONS)
async def test_an_agent_answers_released_packets_with_the_same_packets_and_report(
    version, title, id, position, monkeypatch, sockets
):
    conversation, data, heard = recording(version, title, monkeypatch)
    key = conversation.key
    agent, playback = surrounded(id, data, heard, key, sockets)
    async with agent:
        await asyncio.to_thread(playback.play_to_the_end)
        result = await agent.result()
    assert repeatable(playback.packets) == repeatable(opened(sent, key) for sent in heard[id])
    # The roll call is repeated for as long as it takes, so `sent` varies.
    then = heard["outcome"]["agents"][position] | {"pid": result.pid, "sent": result.sent}
    assert_keeps(result.as_dict(), then)
    reports = (opened(datagram, key) for datagram in heard["reports"])
    expected = whole_report(fields for fields in reports if fields[SENDER] == position)
    expected["result"][PID] = result.pid
    expected["result"][COUNTS][SENT] = result.sent
    report = whole_report(playback.reports)
    if "more" in report:  # a released gatherer passes over the names that it does not know
        report["more"] = {name: report["more"][name] for name in expected["more"]}
    assert report == expected


@pytest.mark.parametrize(("version", "title"), DEPARTURES)
async def test_an_agent_that_is_stopped_announces_it_as_then(version, title, monkeypatch, sockets):
    conversation, data, heard = recording(version, title, monkeypatch)
    id, key = conversation.leaver, conversation.key
    agent, playback = surrounded(id, data, heard, key, sockets)
    async with agent:
        await asyncio.to_thread(playback.play_to_the_leavers_last_round)
    await asyncio.to_thread(playback.wait_for_departure)
    assert repeatable(playback.packets) == repeatable(opened(sent, key) for sent in heard[id])


@pytest.mark.parametrize(("version", "title"), CONVERSATIONS)
def test_a_gatherer_reads_released_reports_and_confirms_them_as_then(
    version, title, monkeypatch, processes, write
):
    _, data, heard = recording(version, title, monkeypatch)
    gatherer = processes.start("launcher", "gather", write(data), "--json")
    receipts, deadline = set(), time.monotonic() + PATIENCE
    with listener() as agents:
        while gatherer.popen.poll() is None and time.monotonic() < deadline:
            for report in heard["reports"]:
                agents.sendto(report, endpoint(data["collector"]))
            time.sleep(0.05)
            while select([agents], [], [], 0)[0]:
                receipts.add(agents.recv(2000))
    assert_keeps(gatherer.finish(), heard["outcome"])
    assert receipts == set(heard["receipts"])


@pytest.mark.parametrize(("version", "title"), each(lambda release: release.followed))
def test_a_gatherer_reads_the_released_reports_of_following_agents(
    version, title, processes, tmp_path
):
    release = RELEASES[version]
    name, key = release.followed[title]
    heard = release.recorded(f"followed-{title}")
    reports = [bytes.fromhex(report) for report in heard["reports"]]
    variables = {"CONSENSUS_KEY": key}
    outcome = first_outcome(processes, tmp_path, release.config(name), reports, variables)
    assert_keeps(outcome, heard["outcome"])

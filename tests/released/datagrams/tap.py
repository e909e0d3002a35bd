"""Records the datagrams of a release's processes, which know each other only through taps."""

import json
import time
from contextlib import ExitStack
from select import select

from tests.helpers import PATIENCE, Processes, wait_for
from tests.released.datagrams.gathering import first_outcome
from tests.released.datagrams.lockstep import LEAVERS_LAST_ROUND, Gate
from tests.released.datagrams.loopback import (
    endpoint,
    endpoints,
    listener,
    on_loopback,
    with_stand_ins,
)
from tests.released.datagrams.wire import (
    HELLO,
    SENDER,
    SLICE_COUNT,
    has_phase,
    is_departure,
    opened,
    whole_report,
)


class Switchboard:
    """Passes datagrams on in lockstep, and keeps each distinct one under its sender's name."""

    def __init__(self, real, conversation):
        self._endpoints = endpoints(real)
        self._gatherer = endpoint(real["collector"])
        self._key = conversation.key
        self._leaver = conversation.leaver
        self._ids = sorted(self._endpoints)
        self._withheld = []
        self._reporters = set()
        self.gates = {id: Gate(self._key) for id in self._ids}
        self.heard = {name: [] for name in [*self._ids, "reports", "receipts"]}

    def pass_to_agents(self, tap, receiver):
        datagram = tap.recv(2000)
        fields = opened(datagram, self._key)
        sender = self._ids[fields[SENDER]]
        self._keep(sender, datagram)
        self.gates[sender].note(fields)
        if sender != self._leaver or has_phase(fields, HELLO):
            self.gates[receiver].hold(sender, datagram)
        elif is_departure(fields):
            for held in [datagram, *self._withheld]:
                self.gates[receiver].hold(sender, held)
            self._withheld.clear()
        else:
            self._withheld.append(datagram)
        for id, gate in self.gates.items():
            for due in gate.take_due():
                tap.sendto(due, self._endpoints[id])

    def pass_report_or_receipt(self, tap):
        datagram, source = tap.recvfrom(2000)
        if source == self._gatherer:
            self._keep("receipts", datagram)
            for reporter in self._reporters:  # each knows its own receipt by the incarnation
                tap.sendto(datagram, reporter)
        else:
            self._keep("reports", datagram)
            self._reporters.add(source)
            tap.sendto(datagram, self._gatherer)

    def _keep(self, name, datagram):
        if datagram.hex() not in self.heard[name]:
            self.heard[name].append(datagram.hex())


def record_conversation(release, conversation, variables, folder):
    """What the agents and the gatherer of a run that stops send, and the gatherer's outcome."""
    real = on_loopback(release.config(conversation.config), collector=True)
    variables = variables | {"CONSENSUS_KEY": conversation.key}
    board, leaver = Switchboard(real, conversation), conversation.leaver
    with ExitStack() as stack:
        taps = {agent["id"]: stack.enter_context(listener()) for agent in real["agents"]}
        collector = stack.enter_context(listener())
        processes = stack.enter_context(Processes(folder))
        config = folder / "tapped.json"
        config.write_text(json.dumps(with_stand_ins(real, taps, collector)))
        gather = ["gather", config, "--json", "--bind", real["collector"]]
        gatherer = processes.start("launcher", *gather, **variables)
        agents = {
            own["id"]: processes.agent(config, own["id"], "--bind", own["address"], **variables)
            for own in real["agents"]
        }
        deadline = time.monotonic() + PATIENCE
        while any(process.popen.poll() is None for process in [gatherer, *agents.values()]):
            assert time.monotonic() < deadline, "the conversation does not end"
            ready = select([*taps.values(), collector], [], [], 0.1)[0]
            if collector in ready:
                board.pass_report_or_receipt(collector)
            for id, tap in taps.items():
                if tap in ready:
                    board.pass_to_agents(tap, id)
            if leaver and board.gates[leaver].round == LEAVERS_LAST_ROUND:
                agents[leaver].popen.terminate()
                leaver = None
        return board.heard | {"outcome": gatherer.finish()}


def record_followed(release, name, key, variables, folder):
    """The reports of following agents up to their first results, and a gatherer's outcome."""
    data = release.config(name)
    variables = variables | {"CONSENSUS_KEY": key}
    reports = {sender: [] for sender in range(len(data["agents"]))}

    def has_result(sender):
        fields = (opened(report, key) for report in reports[sender])
        return whole_report(report for report in fields if report[SLICE_COUNT])

    def take_report():
        datagram = collector.recv(2000)
        sender = opened(datagram, key)[SENDER]
        if not has_result(sender) and datagram not in reports[sender]:
            reports[sender].append(datagram)
        return all(map(has_result, reports))

    with listener() as collector, Processes(folder) as processes:
        collector.settimeout(PATIENCE)
        config = folder / "followed.json"
        config.write_text(json.dumps(with_stand_ins(on_loopback(data), {}, collector)))
        for agent in data["agents"]:
            processes.agent(config, agent["id"], "--follow", **variables)
        wait_for(take_report)
    datagrams = [datagram for own in reports.values() for datagram in own]
    with Processes(folder) as processes:
        outcome = first_outcome(processes, folder, data, datagrams, variables)
    return {"reports": [datagram.hex() for datagram in datagrams], "outcome": outcome}

"""Plays the reports of following agents to `launcher gather --follow`."""

import json

from tests.helpers import wait_for
from tests.released.datagrams.loopback import endpoint, listener, on_loopback


def first_outcome(processes, folder, data, reports, variables):
    """The gatherer's first certified outcome, without the fields that depend on the clock."""
    data = on_loopback(data, collector=True)
    config = folder / "gathered.json"
    config.write_text(json.dumps(data))
    gatherer = processes.start("launcher", "gather", config, "--follow", "--json", **variables)

    def offer_reports():
        assert gatherer.popen.poll() is None, gatherer.errors
        for report in reports:
            agents.sendto(report, endpoint(data["collector"]))
        return [line for line in gatherer.lines() if line["status"] == "certified"]

    with listener() as agents:
        outcome = wait_for(offer_reports)[0]
    for line in [outcome, *outcome["agents"]]:
        line.pop("time")
        line.pop("age", None)
    return outcome

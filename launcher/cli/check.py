"""`launcher check`."""

from dataclasses import replace
from typing import Any

import typer

from agent.config.checks import ROUND_TIMEOUT
from agent.config.network import Config, load_config
from agent.config.planning import plan_calls
from agent.console import options
from agent.errors import counted, listing, log, named
from agent.protocol.graph.topology import diameter
from agent.results.wording import json_line
from launcher.cli.options import ConfigFile, settings
from launcher.study.weaknesses import critical

EXAMPLES = ["net.json"]
_WEAKEST_SHOWN = 5


def command(
    context: typer.Context,
    config: ConfigFile,
    drop: options.Drop = None,
    burst: options.Burst = None,
    delay: options.Delay = None,
    algorithm: options.Algorithm = None,
    absent_after: options.AbsentAfter = None,
    timing: options.Timing = None,
    json: options.Json = False,
) -> None:
    """Validate a config, and print its size, weakest links and single points of failure."""
    network = load_config(config, **settings(context))
    network.check_inputs()
    weakest = network.weakest_links(_WEAKEST_SHOWN)
    facts = {
        "agents": len(network.ids),
        "links": network.link_count,
        "diameter": diameter(network.out_links),
        "weakest_links": [dict(zip(("from", "to", "drop"), x, strict=True)) for x in weakest],
        **_critical(network),
    }
    if missing := network.without_value():
        log.info("no value yet for %s: `launcher run` needs all", named("agent", missing))
    if network.spec.absent_after is not None:
        facts["false_alarms"] = _false_alarms(network, network.spec.absent_after)
    if json:
        print(json_line(facts))
    else:
        _print_facts(network, facts)


def _critical(config: Config) -> dict[str, Any]:
    (agents, links), ids = critical(config.out_links), config.ids
    return {
        "critical_agents": [ids[i] for i in config.order if i in agents],
        "critical_links": [
            {"from": ids[i], "to": ids[j]}
            for i in config.order
            for j in config.out_links[i]
            if (i, j) in links
        ],
    }


def _false_alarms(config: Config, absent_after: float) -> list[dict[str, Any]]:
    """Warns of the links that chance alone is likely to take down, and lists them, worst first."""
    from agent.values import DEFAULT_PERIOD
    from launcher.study.silence import Silence

    # A following agent's round is this long whenever it waits for a lost packet.
    role = replace(plan_calls(config, 0).role, period=DEFAULT_PERIOD)
    round_seconds = DEFAULT_PERIOD + role.round_wait
    if role.adaptive and config.spec.algorithm == "tree":
        round_seconds = role.slow_round
    alarms: list[dict[str, Any]] = []
    for sender, receiver, drop in config.weakest_links(config.link_count):
        burst = config.burst(config.index(sender), config.index(receiver))
        if (silence := Silence(drop, round_seconds, burst)).is_likely(absent_after):
            link = {"from": sender, "to": receiver, "drop": drop}
            link |= {"burst": burst} if burst else {}
            alarms.append(link | {"chance": silence.chance(absent_after)})
    alarms.sort(key=lambda alarm: -alarm["chance"])
    if alarms:
        worst = alarms[0]
        # A longer absent_after lets a round wait for its whole timeout.
        longest = DEFAULT_PERIOD + (config.spec.round_timeout or ROUND_TIMEOUT)
        longest = max(longest, round_seconds)
        log.warning(
            "false alarms are likely on %s: at drop %g%s, %s loses every round of %g s with "
            "chance %.2g. Raise absent_after to %d, or remove such links",
            named("link", list(map(_arrow, alarms)), _WEAKEST_SHOWN),
            worst["drop"],
            f" in bursts of {worst['burst']:g}" if "burst" in worst else "",
            _arrow(worst),
            absent_after,
            worst["chance"],
            max(Silence(x["drop"], longest, x.get("burst")).safe_seconds() for x in alarms),
        )
    return alarms


def _print_facts(config: Config, facts: dict[str, Any]) -> None:
    size = f"{counted(facts['agents'], 'agent')}, {counted(facts['links'], 'one-way link')}"
    print(f"{config.path} is a valid {config.problem.title}")
    print(f"{size}, diameter {facts['diameter']}")
    drops = {drop for receivers in config.out_links for drop in receivers.values()}
    if len(drops) == 1:
        print(f"every link has drop {min(drops):g}")
    elif drops:
        print("weakest links:")
        for link in facts["weakest_links"]:
            print(f"  {_arrow(link)}: drop {link['drop']:g}")
    if config.has_bursts:
        print("packets are lost in bursts")
    if config.has_delay:
        print("packets are delayed")
    agents, links = facts["critical_agents"], list(map(_arrow, facts["critical_links"]))
    for kind, found in (("agents", agents), ("links", links)):
        if found:
            print(f"{kind} whose loss would cut others off: {listing(found, 20)}")
    if drops and not agents and not links:
        print("the loss of any one agent or link leaves the rest connected")
    if drops and config.spec.absent_after is None:
        print("without absent_after, a result needs every agent")
    located = [agent.id for agent in config.agents if agent.address]
    if drops and len(located) == 1 and not config.spec.multicast:
        print(
            f"only agent {located[0]} has an address: while it is off, a new process needs --join"
        )


def _arrow(link: dict[str, Any]) -> str:
    return f"{link['from']} → {link['to']}"

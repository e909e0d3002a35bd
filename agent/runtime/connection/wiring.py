"""From a config's addresses and key, and the options, to where an agent listens and sends."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from agent.config.keys import HOW_TO_MAKE, VARIABLE, load_key
from agent.config.network import Config
from agent.config.plan import Wiring
from agent.errors import InputError, log, named, shown
from agent.network.address import ANY_HOST, LAST_PORT, USUAL_PORT, Address

JOIN_VARIABLE = "CONSENSUS_JOIN"
# A program has no options, so a message names both ways.
JOIN_OPTION = f"--join or {JOIN_VARIABLE}"


@dataclass(frozen=True, slots=True, kw_only=True)
class Site(Wiring):
    # Of all agents, as far as the config gives them.
    configured: Mapping[int, Address]
    joins: Sequence[Address]
    advertise: Address | None
    # The user chose the host to listen on, so the agent must never take another.
    is_bound: bool
    # Nobody chose the port, so any other will do if it is taken.
    takes_any_port: bool

    @property
    def learns(self) -> bool:
        return bool(self.key) and not self.multicast


def locate(
    config: Config,
    index: int,
    bind: str | None = None,
    join: str | Sequence[str] | None = None,
    advertise: str | None = None,
) -> Site:
    spec, key = config.spec, load_key(config.spec.key_file, config.path)
    configured = {i: agent.address for i, agent in enumerate(config.agents) if agent.address}
    own, joins = configured.get(index), _joins(join)
    announced = None if advertise is None else _unicast("--advertise", advertise)
    for option, given in ((JOIN_OPTION, joins), ("--advertise", announced)):
        if given:
            _check_learning(config, key, option)
    usual = own or spec.multicast
    if key and not usual:
        usual = Address(ANY_HOST, announced.port if announced else _usual_port(config, index))
    bound = bind_address(bind, usual)
    if not spec.multicast:
        needed = [*([] if bound else [index]), *config.out_links[index]]
        missing = [config.ids[i] for i in needed if i not in configured]
        if missing and not (key and (configured or joins or bound or announced)):
            raise _lack_of_addresses(config, missing, key)
    return Site(
        bound or (own if spec.multicast else usual),
        {i: configured[i] for i in config.out_links[index] if i in configured},
        spec.multicast,
        spec.collector,
        key,
        spec.collector_timeout,
        configured=configured,
        joins=joins,
        advertise=announced,
        is_bound=bound is not None,
        takes_any_port=not (own or bound or announced),
    )


def _joins(join: str | Sequence[str] | None) -> list[Address]:
    option = "--join"
    if join is None:
        option, join = JOIN_VARIABLE, os.environ.get(JOIN_VARIABLE, "").replace(",", " ").split()
    if not isinstance(join, Sequence):
        raise InputError(f"join must be host:port, or a list of those, not {shown(join)}")
    texts = [join] if isinstance(join, str) else join
    return list(dict.fromkeys(_unicast(option, text) for text in texts))


def _unicast(option: str, text: str) -> Address:
    try:
        return Address.parse_unicast(text)
    except InputError as error:
        raise InputError(f"{option}: {error}") from None


def _check_learning(config: Config, key: bytes | None, option: str) -> None:
    if config.spec.multicast:
        raise InputError(f'with "multicast", agents need no addresses: leave out {option}')
    if not key:
        raise InputError(
            f"{option} needs a key, since addresses are learned only with one. Give every host "
            f"the same key in {VARIABLE} or key_file; {HOW_TO_MAKE}"
        )


def _lack_of_addresses(config: Config, missing: Sequence[object], key: bytes | None) -> InputError:
    lack = f'there is no "address" for {named("agent", missing)}'
    if key:
        return config.error(
            f'{lack}, nor for any other: give one agent an address as "host:port", add '
            f"{JOIN_OPTION} with that of a running agent, or let `launcher run` choose the ports"
        )
    return config.error(
        f'{lack}: add one as "host:port", or let `launcher run` choose the ports. Addresses are '
        f"learned only with a key, in {VARIABLE} or key_file, and then one agent's is enough"
    )


def _usual_port(config: Config, index: int) -> int:
    """The same after each restart, so that the others' entry still holds, and another for each
    agent, so that several can share a host."""
    addresses = [*(agent.address for agent in config.agents), config.spec.collector]
    highest = max((address.port for address in addresses if address), default=USUAL_PORT)
    unlisted = [i for i in config.order if not config.agents[i].address]
    port = highest + 1 + unlisted.index(index)
    return port if port <= LAST_PORT else 0


def bind_address(bind: str | None, default: Address | None) -> Address | None:
    """`--bind`, which may leave out the port."""
    try:
        return None if bind is None else Address.parse(bind, default.port if default else 0)
    except InputError as error:
        raise InputError(f"--bind: {error}") from None


def warn_if_exposed(speaker: str, listen: Address | None, key: bytes | None) -> None:
    if not key and not (listen and listen.is_loopback):
        log.warning(
            "%s: listening beyond loopback without a key, so anyone who reaches it can change "
            "the result. Give every host the same key in %s or key_file; %s",
            speaker,
            VARIABLE,
            HOW_TO_MAKE,
        )

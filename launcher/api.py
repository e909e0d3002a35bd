"""Running a whole network from Python. The calls block, and use no event loop of the caller's."""

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING

from agent.config.network import Config, require_config
from agent.config.planning import plan_all
from agent.errors import InputError, counted, log, named, shown
from agent.results.trace import tracing
from agent.values import DEFAULT_PERIOD, AgentId, agent_id, between, check_period
from launcher import extras
from launcher.outcome.combining import Outcome, Progress, is_good
from launcher.study.cautions import caution_launch, caution_simulation

if TYPE_CHECKING:
    from launcher.monitor.following import Page
    from launcher.monitor.live import LiveNetwork
    from launcher.sources.local import LocalSource


def launch(
    config: Config,
    *,
    rounds: int | None = None,
    trace: str | os.PathLike[str] | None = None,
    force: bool = False,
    progress: Progress | None = None,
    play: str | os.PathLike[str] | None = None,
    speed: float | None = None,
) -> Outcome:
    """Run one process an agent on this machine, over loopback UDP.

    `rounds` runs exactly that many. `trace` names a CSV file to write, which may exist only with
    `force`. `progress` is called with the round and the latest interval's width. `play` names a
    scenario to act out, `speed` times faster than its clock.
    """
    from launcher.monitor.once import Run

    require_config(config)
    source = _local_source(config, play, speed, rounds=rounds, traced=trace is not None)
    with tracing(_path(trace), force, config.listed_ids, config.names) as recorder:
        outcome = Run(source, progress, recorder).outcome()
    if (left := source.player.left) and is_good(outcome):
        log.warning(
            "the run ended before %s of the scenario, from %g s on: add --follow to play all",
            counted(len(left), "action"),
            left[0].time,
        )
    pids = map(source.fleet.pids.get, config.order)
    agents = (replace(own, pid=pid) for own, pid in zip(outcome.agents, pids, strict=True))
    return replace(outcome, agents=tuple(agents))


def follow(
    config: Config,
    *,
    period: float | None = None,
    play: str | os.PathLike[str] | None = None,
    speed: float | None = None,
    log: str | os.PathLike[str] | None = None,
    web: int | str | None = None,
    force: bool = False,
) -> "LiveNetwork":
    """A network on this machine that follows its inputs while its `with` block is open.

    Each round takes at least `period` seconds. `play` names a scenario or a profile, to be played
    `speed` times faster than its clock. `log` names a file for every agent's lines, which may exist
    only with `force`. `web` is the `[host:]port` of the live page.
    """
    from launcher.monitor.live import LiveNetwork

    require_config(config)
    period = DEFAULT_PERIOD if period is None else period
    check_period(period)
    return LiveNetwork(
        _local_source(config, play, speed, period=period), _path(log), force, page(web)
    )


def simulate(
    config: Config,
    *,
    rounds: int | None = None,
    trace: str | os.PathLike[str] | None = None,
    force: bool = False,
    progress: Progress | None = None,
    kill: Mapping[AgentId, int] | None = None,
) -> Outcome:
    """`launch` without processes or sockets, to the same result.

    In place of a scenario, `kill` gives agents the round before which they die. 0 means that they
    never start.
    """
    from launcher.study.simulator import run_in_step

    require_config(config)
    config.problem.check_installed()
    plans, deaths = plan_all(config, rounds), dict[int, int]()
    for id, round in (kill or {}).items():
        if isinstance(round, bool) or not isinstance(round, Integral) or int(round) < 0:
            raise InputError(f"kill: the round must be a whole number from 0, not {shown(round)}")
        deaths[config.index(agent_id(id), "kill")] = int(round)
    caution_simulation(config)
    with tracing(_path(trace), force, config.listed_ids, config.names) as recorder:
        outcome = run_in_step(config, plans, recorder.add if recorder else None, progress, deaths)
    lived = [
        line.id for line in outcome.agents if is_good(line) and config.index(line.id) in deaths
    ]
    if lived:
        log.warning("%s had the result before being killed", named("agent", lived))
    return outcome


def page(address: int | str | None) -> "Page | None":
    """The live page, to be served at `[host:]port`."""
    if address is None:
        return None
    with extras.web():
        from launcher.web.serving import Server

    return partial(Server, address=str(address))


def _local_source(
    config: Config,
    play: str | os.PathLike[str] | None,
    speed: float | None,
    rounds: int | None = None,
    period: float | None = None,
    traced: bool = False,
) -> "LocalSource":
    from launcher.processes.fleet import private_run
    from launcher.sources.local import LocalSource
    from launcher.sources.typed import TypedInputs

    config.problem.check_installed()
    fresh, key = private_run(config)
    plans = plan_all(fresh, rounds, period)
    scenario, typed = [], TypedInputs(config)
    if play is not None:
        from launcher.sources.scenario import read_scenario

        scenario = read_scenario(Path(play), config, plans, _checked_speed(speed), typed)
    elif speed is not None:
        raise InputError("--speed is that of a scenario or a profile: add --play")
    caution_launch(config)
    return LocalSource(fresh, plans, key, scenario, traced, typed)


def _checked_speed(speed: float | None) -> float:
    try:
        return 1 if speed is None else between(1e-3, 1e9)(speed)
    except InputError as error:
        raise InputError(f"--speed {error}") from None


def _path(path: str | os.PathLike[str] | None) -> Path | None:
    return None if path is None else Path(path)

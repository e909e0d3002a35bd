"""Running a whole network from Python. The calls block, and use no event loop of the caller's."""

import os
from collections.abc import Mapping
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING

from agent.config.network import Config, require_config
from agent.config.planning import plan_all
from agent.errors import InputError, log, named, shown
from agent.runtime.trace import tracing
from agent.values import DEFAULT_PERIOD, AgentId, agent_id
from launcher.outcome.combining import Outcome, Progress, is_good
from launcher.study.cautions import caution_launch, caution_simulation

if TYPE_CHECKING:
    from launcher.monitor.launched import LiveNetwork


def launch(
    config: Config,
    *,
    rounds: int | None = None,
    trace: str | os.PathLike[str] | None = None,
    force: bool = False,
    progress: Progress | None = None,
    play: str | os.PathLike[str] | None = None,
) -> Outcome:
    """Run one process an agent on this machine, over loopback UDP.

    `rounds` runs exactly that many. `trace` names a CSV file to write, which may exist only with
    `force`. `progress` is called with the round and the latest interval's width. `play` names a
    scenario to act out.
    """
    from launcher.processes.fleet import private_run
    from launcher.sources.supervisor import Launch

    require_config(config)
    fresh, key = private_run(config)
    plans = plan_all(fresh, rounds)
    scenario = []
    if play is not None:
        from launcher.sources.scenario import read_scenario

        scenario = read_scenario(Path(play), config, plans)
    caution_launch(config)
    with tracing(_path(trace), force, config.listed_ids, config.names) as recorder:
        return Launch(fresh, recorder, progress, scenario).run(plans, key)


def follow(
    config: Config,
    *,
    period: float | None = None,
    play: str | os.PathLike[str] | None = None,
    log: str | os.PathLike[str] | None = None,
    web: int | str | None = None,
    force: bool = False,
) -> "LiveNetwork":
    """A network on this machine that follows its inputs while its `with` block is open.

    Each round takes at least `period` seconds. `play` names a scenario, and `log` a file for every
    agent's lines, which may exist only with `force`. `web` is the `[host:]port` of the live page.
    """
    from launcher.monitor.launched import LiveNetwork

    require_config(config)
    caution_launch(config)
    period = DEFAULT_PERIOD if period is None else period
    address = None if web is None else str(web)
    return LiveNetwork(config, period, _path(play), _path(log), force, address)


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


def _path(path: str | os.PathLike[str] | None) -> Path | None:
    return None if path is None else Path(path)

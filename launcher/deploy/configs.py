"""A config as the hosts of a deployment see it."""

from collections.abc import Sequence
from typing import Any

from pydantic import BaseModel

from agent.config.kinds import Link
from agent.config.network import Config
from agent.config.schema import AgentSpec
from agent.network.address import Address
from agent.problems.base import Problem
from launcher.configs.writing import config_text
from launcher.deploy.bundle import PORT


def config_data(config: Config, *unused: str) -> dict[str, Any]:
    """Every key that the config sets, as JSON holds it, less the path of its key."""
    spec = config.spec
    data = _fields(spec, "json_schema", "key_file", "links", *unused)
    data["agents"] = [_agent_data(agent, config.problem) for agent in spec.agents]
    data["links"] = "all" if spec.links == "all" else list(map(_link_data, spec.links))
    return data


def container_config(
    config: Config, hosts: Sequence[str], gatherer: str | None, *unused: str, **settings: object
) -> str:
    """The config with the containers' names as addresses. The key comes from the environment."""
    data = config_data(config, *unused)
    data.update(settings, **({"collector": f"{gatherer}:{PORT}"} if gatherer else {}))
    data["agents"] = [
        {"id": own["id"], "address": None} | own | {"address": f"{host}:{PORT}"}
        for own, host in zip(data["agents"], hosts, strict=True)
    ]
    return config_text(data)


def _fields(model: BaseModel, *unused: str) -> dict[str, Any]:
    wanted = model.model_fields_set - set(unused)
    return {key: _plain(value) for key, value in model if key in wanted and value is not None}


def _agent_data(agent: AgentSpec, problem: Problem) -> dict[str, Any]:
    data = _fields(agent, *agent.given)
    for name, value in agent.given.items():
        as_data = problem.keys[name].as_data if name in problem.keys else None
        data[name] = as_data(value) if as_data else value
    return data


def _link_data(link: Link) -> object:
    sender, receiver, *_ = link
    own = {key: _plain(x) for key, x in list(link._asdict().items())[2:] if x is not None}
    return {"from": sender, "to": receiver, **own} if own else [sender, receiver]


def _plain(value: object) -> object:
    if isinstance(value, BaseModel):
        return _fields(value)
    if isinstance(value, Address):
        return str(value)
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value

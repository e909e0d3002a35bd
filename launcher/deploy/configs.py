"""A config as the hosts of a deployment see it."""

from collections.abc import Sequence
from typing import Any

from pydantic import BaseModel

from agent.config import costs
from agent.config.network import Config
from agent.network.address import Address
from launcher.configs.writing import config_text
from launcher.deploy.bundle import PORT


def config_data(config: Config, *unused: str) -> dict[str, Any]:
    """Every key that the config sets, as JSON holds it, less the path of its key."""
    spec = config.spec
    data = _fields(spec, "json_schema", "key_file", "links", *unused)
    data["links"] = [
        [i, j] if drop is None else {"from": i, "to": j, "drop": drop} for i, j, drop in spec.links
    ]
    return data


def container_config(
    config: Config, hosts: Sequence[str], gatherer: str, *unused: str, **settings: object
) -> str:
    """The config with the containers' names as addresses. The key comes from the environment."""
    data = config_data(config, *unused)
    data.update(settings, collector=f"{gatherer}:{PORT}")
    data["agents"] = [
        {"id": own["id"], "address": None} | own | {"address": f"{host}:{PORT}"}
        for own, host in zip(data["agents"], hosts, strict=True)
    ]
    return config_text(data)


def _fields(model: BaseModel, *unused: str) -> dict[str, Any]:
    wanted = model.model_fields_set - set(unused)
    return {
        key: costs.as_data(value) if key in ("cost", "units") else _plain(value)
        for key, value in model
        if key in wanted and value is not None
    }


def _plain(value: object) -> object:
    if isinstance(value, BaseModel):
        return _fields(value)
    if isinstance(value, Address):
        return str(value)
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value

"""The page on config keys, from the JSON Schema that editors use."""

import json
from collections.abc import Mapping
from typing import Any

from agent.config.schema import json_schema
from scripts.markdown import page, prose, table

_INTRODUCTION = """\
One JSON file describes a network, and [the tutorial](../tutorial.md) shows a small one. Use
`launcher check` to validate yours. Every host needs the same config, except that a host's copy may
leave out the other agents' inputs. No number may be larger in size than 1e18."""


def text() -> str:
    schema = json_schema()
    agent = schema["$defs"]["AgentSpec"]
    sections = {
        "The network": schema,
        "An agent": agent,
        "A cost": _object(agent["properties"]["cost"]),
        "A store": _object(agent["properties"]["storage"]),
        "The leader": schema["$defs"]["LeaderSpec"],
        "The horizon": schema["$defs"]["HorizonSpec"],
    }
    parts = [_INTRODUCTION]
    for title, section in sections.items():
        parts += [f"## {title}", _keys(section)]
    return page("Config keys", "the config's schema", parts)


def _object(nullable: Mapping[str, Any]) -> Mapping[str, Any]:
    (found,) = [kind for kind in nullable["anyOf"] if kind["type"] == "object"]
    return dict(found)


def _keys(section: Mapping[str, Any]) -> str:
    rows = []
    for name, key in section["properties"].items():
        if name in section.get("required", ()):
            default = "required"
        else:
            default = "" if key.get("default") is None else f"`{json.dumps(key['default'])}`"
        rows.append((f"`{name}`", default, prose(key["description"])))
    return table(["key", "default", "meaning"], rows)

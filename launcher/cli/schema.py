"""`launcher schema`."""

from json import dumps

from agent.config.schema import json_schema

EXAMPLES = ["> config.schema.json"]


def command() -> None:
    """Print the config's JSON Schema, for editors."""
    print(dumps(json_schema(), indent=2))

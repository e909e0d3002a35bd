"""`init`, `import`, `export` and `schema`."""

from enum import StrEnum
from json import dumps
from pathlib import Path
from typing import Annotated

import typer

from agent import options
from agent.config import Config, load_config
from agent.errors import counted, log
from agent.files import check_output
from agent.schema import json_schema
from launcher.commands import ConfigFile, ConfigOutput
from launcher.configs import write_config
from launcher.generate import Kind, generate
from launcher.importers.choices import Choices, DecimalMark, Direction, Format, Meaning


class Target(StrEnum):
    COMPOSE = "compose"
    KUBERNETES = "kubernetes"


def init(
    kind: Annotated[Kind, typer.Argument(metavar="KIND", help="ring, grid, complete or random.")],
    agents: Annotated[int, typer.Option("--agents", "-n", metavar="N", help="How many.")] = 5,
    output: ConfigOutput = None,
    drop: options.Drop = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Seed of the values and links.")] = 0,
    link_probability: Annotated[
        float | None,
        typer.Option(metavar="P", help="For random. Default: about six links an agent."),
    ] = None,
    force: options.Force = False,
) -> None:
    """Write an example network with random values."""
    data = generate(kind, agents, seed, link_probability) | ({"drop": drop} if drop else {})
    _announce(write_config(data, output, force), output)


def import_(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A topology or a power case.")],
    output: ConfigOutput = None,
    values: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table of ids and values.")
    ] = None,
    min_delivery: Annotated[
        float, typer.Option(metavar="P", help="Leave out links that deliver less.")
    ] = 0,
    largest_component: Annotated[
        bool, typer.Option("--largest-component", help="Keep the largest connected part.")
    ] = False,
    format: Annotated[Format | None, typer.Option(help="Default: told from the file.")] = None,
    numbers: Annotated[
        Meaning | None, typer.Option(help="What the number on a link means.")
    ] = None,
    column: Annotated[
        str | None, typer.Option(metavar="NAME", help="The column or attribute with that number.")
    ] = None,
    direction: Annotated[
        Direction | None, typer.Option(help="Links run as listed, reversed, or both ways.")
    ] = None,
    header: Annotated[
        bool | None, typer.Option("--header/--no-header", help="Whether FILE has a header row.")
    ] = None,
    value_column: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Take only this column of --values. Repeatable."),
    ] = None,
    decimal: Annotated[
        DecimalMark | None, typer.Option(help="The decimal mark in --values such as 1,200.")
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="The files' code page, such as cp1250.")
    ] = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Turn a link table, matrix, graph file or MATPOWER case into a config."""
    from launcher.importers.convert import convert

    if output:
        check_output(output, force)
    choices = Choices(
        format=format,
        numbers=numbers,
        column=column,
        direction=direction,
        header=header,
        encoding=encoding,
        values=values,
        value_columns=tuple(value_column or ()),
        decimal=decimal,
        min_delivery=min_delivery,
        largest_component=largest_component,
    )
    data, notes = convert(file, choices)
    config = write_config(data, output, force)
    _announce(config, output)
    if json and output:
        print(dumps({"agents": len(config.ids), "links": config.link_count, "notes": notes}))


def export(
    target: Annotated[Target, typer.Argument(metavar="TARGET", help="compose or kubernetes.")],
    config: ConfigFile,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write to.")
    ],
    image: Annotated[
        str | None, typer.Option(metavar="NAME", help="The image's name in the files.")
    ] = None,
    force: options.Force = False,
) -> None:
    """Write the files that run a config with one container an agent."""
    from launcher.deploy import bundle, compose, kubernetes

    network = load_config(config)
    writer = compose if target == Target.COMPOSE else kubernetes
    bundle.write(output, writer.files(network, image or bundle.IMAGE), force)
    log.info("wrote the files to %s. %s", output.resolve(), writer.NEXT_STEP)


def schema() -> None:
    """Print the config's JSON Schema, for editors."""
    print(dumps(json_schema(), indent=2))


def _announce(config: Config, output: Path | None) -> None:
    if output:
        size = f"{counted(len(config.ids), 'agent')}, {counted(config.link_count, 'one-way link')}"
        log.info("wrote %s: %s", output, size)

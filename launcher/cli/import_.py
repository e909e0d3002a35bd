"""`launcher import`."""

from json import dumps
from pathlib import Path
from typing import Annotated

import typer

from agent.config.files import check_output
from agent.console import options
from agent.errors import InputError, listing
from launcher.cli.options import ConfigOutput
from launcher.configs.writing import announce, write_config
from launcher.importers.choices import Choices, Direction, Format, Meaning
from launcher.tabular.numbers import DecimalMark

EXAMPLES = [
    "links.csv --values readings.csv --min-delivery 0.1 --largest-component -o net.json",
    "case118.m -o grid.json",
    "case118.m --costs -o grid.json",
    "units.csv --costs --links ring --demand 850 -o net.json",
    "plants.csv --columns bus=atNode,max=Existing_Cap_MW --links lines.csv --demand 90 -o net.json",
    "site.json --profile day.csv -o plan.json",
]


# All that a profile has a use for.
_WITH_A_PROFILE = ("file", "profile", "output", "decimal", "encoding", "columns", "force", "json")


def command(
    context: typer.Context,
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="A topology, a power case, generators or a schedule."),
    ],
    output: ConfigOutput = None,
    values: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table of ids and values.")
    ] = None,
    profile: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A table over time, to fill a schedule."),
    ] = None,
    columns: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ROLE=HEADING,...",
            help="The column for a role in any table, as in bus=atNode,max=3. Repeatable.",
        ),
    ] = None,
    min_delivery: Annotated[
        float, typer.Option(metavar="P", help="Leave out links that deliver less.")
    ] = 0,
    largest_component: Annotated[
        bool, typer.Option("--largest-component", help="Keep the largest connected part.")
    ] = False,
    relays: Annotated[
        bool, typer.Option("--relays", help="Keep agents without a value, as relays.")
    ] = False,
    costs: Annotated[
        bool, typer.Option("--costs", help="Read the generators' costs, for least-cost dispatch.")
    ] = False,
    links: Annotated[
        str | None,
        typer.Option(
            metavar="FILE_OR_KIND",
            help="For generators: a topology, or ring, grid, complete or random.",
        ),
    ] = None,
    demand: Annotated[
        float | None, typer.Option(metavar="D", help="For generators: the leader's demand.")
    ] = None,
    cost_columns: Annotated[
        str | None,
        typer.Option(metavar="C2,C1,C0", help="For generators: the columns of the cost."),
    ] = None,
    range: Annotated[
        float | None, typer.Option(metavar="R", help="For positions: link agents at most R apart.")
    ] = None,
    ends: Annotated[
        str | None,
        typer.Option(metavar="FROM,TO", help="The columns of a link's ends: headings or numbers."),
    ] = None,
    format: Annotated[
        Format | None,
        typer.Option(
            metavar="NAME", help=f"One of {', '.join(Format)}. Default: told from the file."
        ),
    ] = None,
    numbers: Annotated[
        Meaning | None,
        typer.Option(metavar="KIND", help=f"What a link's number means: {', '.join(Meaning)}."),
    ] = None,
    column: Annotated[
        str | None, typer.Option(metavar="NAME", help="The column or attribute with that number.")
    ] = None,
    direction: Annotated[
        Direction | None,
        typer.Option(
            metavar="KIND", help=f"Which way the listed links run: {', '.join(Direction)}."
        ),
    ] = None,
    header: Annotated[
        bool | None, typer.Option("--header/--no-header", help="Whether FILE has a header row.")
    ] = None,
    value_column: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Take only this column of --values. Repeatable."),
    ] = None,
    decimal: Annotated[
        DecimalMark | None,
        typer.Option(
            metavar="MARK", help="The decimal mark in numbers such as 1,200: point or comma."
        ),
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="The files' code page, such as cp1250.")
    ] = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Turn links, positions, a graph file, a MATPOWER case or generators into a config.

    It prints what it read, assumed and left out. Where a file could mean two things, it stops
    and names the option that settles it.
    """
    from launcher.importers.convert import convert
    from launcher.importers.power.profiles import filled
    from launcher.importers.progress import progress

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
        relays=relays,
        ends=ends,
        range=range,
        costs=costs,
        links=links,
        demand=demand,
        cost_columns=cost_columns,
        columns=tuple(columns or ()),
    )
    with progress(f"reading {file}") as stage:
        if profile:
            _refuse_other_options(context)
            if profile[1:]:
                raise InputError("--profile takes one table: import the next into the result")
            data, notes = filled(file, profile[0], output, encoding, decimal, choices.columns)
        else:
            data, notes = convert(file, choices)
        stage("checking and writing the config")
        config = write_config(data, output, force)
    announce(config, output)
    if json and output:
        print(dumps({"agents": len(config.ids), "links": config.link_count, "notes": notes}))


def _refuse_other_options(context: typer.Context) -> None:
    unused = [
        f"--{name.replace('_', '-')}"
        for name in context.params
        if name not in _WITH_A_PROFILE
        and getattr(context.get_parameter_source(name), "name", "") == "COMMANDLINE"
    ]
    if unused:
        raise InputError(f"--profile only fills a config's lists: leave out {listing(unused)}")

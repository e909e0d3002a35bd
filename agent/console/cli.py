"""The `agent` command."""

import asyncio
import signal
import sys
from collections.abc import Callable, Coroutine
from contextlib import closing, redirect_stdout, suppress
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from agent import values
from agent.config.network import load_config
from agent.console import options
from agent.console.entry import finish_loading, never_wait_for_stderr, on_stop
from agent.console.feed import Feed
from agent.console.lines import LineReader, Shape, parse_input
from agent.console.printer import Printer
from agent.console.readiness import ReadyFile
from agent.errors import EXIT_CODES, INTERRUPTED, InputError, listing, log
from agent.runtime.api import Agent
from agent.runtime.inputs import BadValue, NoValue
from agent.runtime.loops import run_loop
from agent.values import DEFAULT_PERIOD

_WAITING_SECONDS = 0.5
_WAITING_REMINDER_SECONDS = 30.0
_EXAMPLES = [
    "agent run --id 3 --config net.json",
    "agent run --id 3 --config net.json --value 21.5 --json",
    "read-sensor | agent run --id 3 --config net.json --follow",
    "mosquitto_sub -t tele/plug/SENSOR | agent run --id 3 --config net.json --follow \\",
    "    --field ENERGY.Power --input-timeout 660 --state agent3.state",
]
app = options.new_app("One agent of a ratio-consensus network.", _EXAMPLES)


@app.command(cls=options.Command, epilog=options.examples_text(*_EXAMPLES))
def run(
    id: Annotated[str, typer.Option("--id", metavar="ID", help="This agent's id in the config.")],
    config: Annotated[Path, typer.Option(metavar="FILE", help="The network's config.")],
    value: Annotated[
        str | None,
        typer.Option(metavar="INPUT", help="This agent's input: a number, or a JSON object."),
    ] = None,
    bind: options.Bind = None,
    join: Annotated[
        list[str] | None,
        typer.Option(
            metavar="HOST:PORT",
            help="Ask this running agent for the others' addresses. Needs a key. Repeatable.",
        ),
    ] = None,
    advertise: Annotated[
        str | None,
        typer.Option(
            metavar="HOST:PORT", help="The address to announce, as behind NAT. Needs a key."
        ),
    ] = None,
    follow: Annotated[
        bool, typer.Option("--follow", help="Keep running, with new inputs from standard input.")
    ] = False,
    period: Annotated[
        float,
        typer.Option(metavar="SECONDS", help="With --follow: the least time for a round or sum."),
    ] = DEFAULT_PERIOD,
    field: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[NAME=]PATH",
            help="With --follow: read the number at this JSON path, after this label or in this "
            "column. NAME says which input it sets. Repeatable.",
        ),
    ] = None,
    input_timeout: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="With --follow: an older input is stale."),
    ] = None,
    state: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="With --follow: keep the last input across restarts."),
    ] = None,
    ready_file: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="With --follow: keep this file while results come."),
    ] = None,
    changes_only: options.ChangesOnly = False,
    drop: options.Drop = None,
    burst: options.Burst = None,
    delay: options.Delay = None,
    seed: options.Seed = None,
    tolerance: options.Tolerance = None,
    timeout: options.Timeout = None,
    algorithm: options.Algorithm = None,
    absent_after: options.AbsentAfter = None,
    timing: options.Timing = None,
    rounds: options.Rounds = None,
    trace: options.TraceFile = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Run one agent until it has the result and has handed it on.

    Start the agents in any order, within the config's timeout of each other.
    """
    never_wait_for_stderr()
    network = load_config(
        config,
        drop=drop,
        seed=seed,
        tolerance=tolerance,
        timeout=timeout,
        algorithm=algorithm,
        absent_after=absent_after,
        timing=timing,
        burst=burst,
        delay=options.delay_of(delay),
    )
    network.index(values.agent_id(id), "--id")
    if period != DEFAULT_PERIOD and not follow:
        log.warning("--period has no effect without --follow")
    if drop and network.spec.drop_at == "network":
        log.warning('--drop injects nothing, since "drop_at" is "network": set it to "receiver"')
    live = {"--field": field, "--ready-file": ready_file, "--changes-only": changes_only}
    for option, given in live.items():
        if given and not follow:
            raise InputError(f"{option} is for live inputs: add --follow")
    ready = ReadyFile(ready_file) if ready_file else None
    if ready_file and ready_file.resolve() in [path.resolve() for path in (state, trace) if path]:
        raise InputError(f"{ready_file}: --ready-file removes it: name a file of its own")
    shape = Shape.of(network)
    reader = LineReader(shape, field or ())
    make = partial(
        Agent,
        network,
        id,
        follow=follow,
        period=period,
        rounds=rounds,
        bind=bind,
        join=join or None,
        advertise=advertise,
        input_timeout=input_timeout,
        state=state,
        names=reader.shape.names or (),
        trace=trace,
        force=force,
    )
    try:
        first = None if value is None else parse_input(value, shape)
    except InputError as error:
        raise InputError(f"--value: {error}") from None
    try:
        agent = make(value=first)
    except BadValue as error:
        raise InputError(f"--value: {error}") from None
    except NoValue:
        if not follow:
            raise
        agent = None

    async def follow_inputs() -> int:
        feed = Feed(0, reader)
        started, line = (agent, None) if agent else await _first_input(feed, make, id)
        reader.shape = shape._replace(names=started.names)
        return await _follow(started, line, feed, printer, ready, input_timeout)

    finish_loading()
    # Whatever a library prints must not land among the results.
    with closing(Printer(sys.stdout, json, changes_only)) as printer, redirect_stdout(sys.stderr):
        if agent and not follow:
            code = run_loop(_until_signal(partial(_once, agent, printer), INTERRUPTED))
        else:
            code = run_loop(_until_signal(follow_inputs, 0))
    raise typer.Exit(code)


async def _until_signal(main: Callable[[], Coroutine[Any, Any, int]], code_on_sigterm: int) -> int:
    """Turn signals into a cancellation, so that sockets close and files are left whole."""
    loop, task = asyncio.get_running_loop(), asyncio.create_task(main())
    code = INTERRUPTED

    def stop(number: int, frame: object) -> None:
        nonlocal code
        code = code_on_sigterm if number == signal.SIGTERM else INTERRUPTED
        with suppress(RuntimeError):  # the loop has closed
            loop.call_soon_threadsafe(cancel)

    def cancel() -> None:
        if not task.cancelling():  # what follows is short, and a second signal must not cut it
            task.cancel()

    on_stop(stop)
    try:
        return await task
    except asyncio.CancelledError:
        return code


async def _first_input(feed: Feed, make: Callable[..., Agent], id: str) -> tuple[Agent, Any]:
    """The agent, and the first input, with which it is made. Named values may take many lines."""
    gathered: dict[str, Any] = {}

    def start(value: Any) -> tuple[Agent, Any] | None:
        names = set(feed.reader.shape.names or ())
        value = values.reading(value)
        if isinstance(value, dict) and names >= set(value):
            gathered.update(value)
            if names != set(value := gathered):
                return None
        return make(value=value), value

    async def remind() -> None:
        await asyncio.sleep(_WAITING_SECONDS)
        while True:
            missing = [name for name in feed.reader.shape.names or () if name not in gathered]
            log.warning(
                "agent %s: waiting for %s on standard input, and takes no part until then. "
                "--value gives it a start, and --input-timeout lets it relay meanwhile",
                id,
                listing(missing) or "its first value",
            )
            await asyncio.sleep(_WAITING_REMINDER_SECONDS)

    reminding = asyncio.create_task(remind())
    try:
        while not (started := await feed.next(start)):
            pass
    except EOFError:
        raise InputError("standard input ended without a value: send one, or add --value") from None
    finally:
        reminding.cancel()
    agent = started[0]
    if agent.names and feed.reader.shape.names is None:
        log.info("agent %s: averages %s, as its first line names them", id, listing(agent.names))
    return started


async def _once(agent: Agent, printer: Printer) -> int:
    try:
        async with agent:
            result = await agent.result()
            await printer.show(result)
    except InputError:  # a trace that cannot be written must not cost the result
        await printer.deliver()
        raise
    await printer.deliver()
    return EXIT_CODES[result.status]


async def _follow(
    agent: Agent,
    first: Any,
    feed: Feed,
    printer: Printer,
    ready: ReadyFile | None,
    input_timeout: float | None,
) -> int:
    """Returns when the reader of the results has left. A signal is the other normal end."""

    async def take_inputs() -> None:
        with suppress(EOFError):
            while True:
                await feed.next(agent.set_input)
        fate = "until it is stale" if input_timeout else "for good, without --input-timeout"
        log.warning("standard input has ended: the last input stays %s", fate)

    updates = None
    try:
        async with agent, asyncio.TaskGroup() as tasks:
            if first is not None:  # it came as a live input, which the state must keep
                agent.set_input(first)
            inputs, updates = tasks.create_task(take_inputs()), agent.updates()
            async for result in updates:
                if ready:
                    ready.note(result)
                await printer.show(result)
                if printer.reader_left:
                    break
            inputs.cancel()
    finally:
        if ready:
            ready.close()
        if updates:  # what a slow reader has left, to be written or counted
            async for result in updates:
                printer.show_now(result)
    return 0

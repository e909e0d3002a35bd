"""Live progress on standard error, when that is a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import isfinite

from launcher.outcome.combining import Progress


@contextmanager
def _display(first_text: str, total: int | None) -> Iterator[Callable[[str | None], None]]:
    """Yields a function that changes the text or, given None, advances the bar."""
    from rich import progress as rich
    from rich.console import Console

    columns: list[rich.ProgressColumn] = [
        rich.SpinnerColumn(),
        rich.TextColumn("{task.description}"),
    ]
    if total:
        columns += [rich.BarColumn(), rich.MofNCompleteColumn()]
    columns.append(rich.TimeElapsedColumn())
    console = Console(stderr=True)
    with rich.Progress(*columns, console=console, transient=True, redirect_stdout=False) as display:
        task = display.add_task(first_text, total=total)
        yield lambda text: display.update(task, description=text, advance=text is None)


@contextmanager
def rounds_progress(first_text: str) -> Iterator[Progress | None]:
    if not sys.stderr.isatty():
        yield None
        return
    with _display(first_text, None) as update:
        yield lambda round, width: update(
            f"round {round:,}, "
            + (f"interval width {width:.1e}" if isfinite(width) else "no interval yet")
        )


@contextmanager
def runs_progress(runs: int) -> Iterator[Callable[[], None]]:
    if not sys.stderr.isatty():
        yield lambda: None
        return
    with _display("simulating", runs) as update:
        yield lambda: update(None)

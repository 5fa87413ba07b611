"""The progress bar of every command that simulates."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

import typer
from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    TaskProgressColumn,
    TimeRemainingColumn,
)

from csyncd.cli.output import EXIT_INTERRUPTED, plain


class ShowProgress(Protocol):
    def __call__(self, done: int, total: int, title: str | None = None, /) -> None:
        """Move the bar, and give it a new title if there is one."""


@contextmanager
def progress_bar(
    title: str, if_interrupted: str = "", *, in_percent: bool = False
) -> Iterator[ShowProgress]:
    """A bar on standard error. Under it, Ctrl-C or SIGTERM ends the command cleanly."""
    console = Console(stderr=True)
    bar = Progress(
        "{task.description}",
        BarColumn(),
        TaskProgressColumn() if in_percent else MofNCompleteColumn(),
        TimeRemainingColumn(),
        console=console,
        transient=True,
        refresh_per_second=4,
        speed_estimate_period=600,
        disable=not console.is_terminal,
    )
    task = bar.add_task(title, total=None)

    def show(done: int, total: int, title: str | None = None, /) -> None:
        bar.update(task, completed=done, total=total, description=title)

    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with bar:
            yield show
    except KeyboardInterrupt:
        typer.echo(f"Interrupted. {plain(if_interrupted)}".rstrip(), err=True)
        raise typer.Exit(EXIT_INTERRUPTED) from None
    finally:
        signal.signal(signal.SIGTERM, before)

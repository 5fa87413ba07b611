"""What `compare`, `sweep` and `paper` share: options, the progress bar, and tables."""

import shlex
import signal
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Final

import typer
from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn
from rich.table import Table
from rich.text import Text

from csyncd.cli.output import EXIT_FAILED, plain, print_json, warn
from csyncd.experiments.batch import OnProgress, default_folder, run_batch
from csyncd.experiments.plans import Experiment
from csyncd.results.batches import TABLE_FILE, Batch, BatchRun, Group
from csyncd.results.estimates import decimals_for
from csyncd.scenario.wording import counted

SeedsOption = Annotated[
    str, typer.Option("--seeds", metavar="N", help="How many seeds, or which: 10, 3-7 or 1,4,9.")
]
WorkersOption = Annotated[
    int | None,
    typer.Option("--workers", metavar="N", min=1, max=1024, help="Processes. Default: one a core."),
]
SchedulerOption = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers."),
]

_EXIT_INTERRUPTED: Final = 130
_MOST_PROBLEMS: Final = 10
_NONE: Final = "–"


@contextmanager
def progress_bar(title: str, if_interrupted: str) -> Iterator[OnProgress]:
    """Counts runs on standard error, and ends the command cleanly on Ctrl-C or SIGTERM."""
    console = Console(stderr=True)
    columns = (title, BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with Progress(
            *columns,
            console=console,
            transient=True,
            refresh_per_second=4,
            speed_estimate_period=600,
            disable=not console.is_terminal,
        ) as bar:
            task = bar.add_task(title, total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
    except KeyboardInterrupt:
        typer.echo(f"Interrupted. {plain(if_interrupted)}", err=True)
        raise typer.Exit(_EXIT_INTERRUPTED) from None
    finally:
        signal.signal(signal.SIGTERM, before)


def carry_out(
    experiment: Experiment, out: Path | None, workers: int | None, scheduler: str | None
) -> tuple[Batch, Path]:
    """Run a batch under a progress bar."""
    for note in experiment.notes:
        warn(note)
    folder = out or default_folder(experiment)
    advice = f"The runs so far are in {folder}. The same command resumes from there."
    with progress_bar("Simulating", advice) as show:
        is_first = True

        def progress(done: int, total: int) -> None:
            nonlocal is_first
            if is_first and done:
                typer.echo(f"Resuming: {done:,} of {total:,} runs are done.", err=True)
            is_first = False
            show(done, total)

        batch = run_batch(
            experiment, folder, workers=workers, scheduler=scheduler, progress=progress
        )
    return batch, folder


def conclude(batch: Batch, folder: Path, *, as_json: bool) -> typer.Exit:
    """Say where the results are and what went wrong, and give the exit that fits."""
    if as_json:
        groups = [_as_data(group) for group in batch.groups()]
        print_json({**batch.plan.model_dump(), "folder": str(folder), "groups": groups})
    else:
        typer.echo(f"Results: {plain(folder / TABLE_FILE)}")
        typer.echo(f"Charts:  csyncd report {plain(shlex.quote(str(folder)))}")
    problems = Counter(problem for run in batch.runs for problem in _problems(run))
    for problem, runs in list(problems.items())[:_MOST_PROBLEMS]:
        warn(f"{counted(runs, 'run')} with {problem}")
    if len(problems) > _MOST_PROBLEMS:
        warn(f"and {len(problems) - _MOST_PROBLEMS:,} more: see {TABLE_FILE}")
    failed = any(run.error is not None or run.unmet for run in batch.runs)
    return typer.Exit(EXIT_FAILED if failed else 0)


def figure_of(group: Group, metric: str) -> str:
    """A mean with its interval, and how many of the runs it rests on if not all."""
    found = group.estimates.get(metric)
    if found is None:
        return _NONE
    return str(found) + (
        f" ({found.runs} of {len(group.runs)})" if found.runs < len(group.runs) else ""
    )


def print_table(columns: Sequence[str], rows: Iterable[Sequence[object]], left: int = 1) -> None:
    """Cells are shown as text, never as markup. `left` columns hold labels, the rest figures."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for number, column in enumerate(columns):
        table.add_column(
            _text(column), justify="left" if number < left else "right", overflow="fold"
        )
    for row in rows:
        table.add_row(*map(_text, row))
    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = 1000  # In a file or a pipe, each row stays on one line.
    console.print(table)
    console.print()


def _text(cell: object) -> Text:
    if isinstance(cell, Text):
        return cell
    if isinstance(cell, int | float):
        return Text(f"{cell:,.{decimals_for(cell) if isinstance(cell, float) else 0}f}")
    return Text(_NONE if cell is None else plain(cell))


def _problems(run: BatchRun) -> Iterator[str]:
    label = ", ".join(f"{key}={value}" for key, value in run.settings.items()) or "this scenario"
    if run.error is not None:
        yield f"{label} failed: {run.error}"
    if run.unmet:
        yield f"{label} broke the limit on {', '.join(run.unmet)}"
    yield from (f"{label}: {warning}" for warning in run.warnings)


def _as_data(group: Group) -> dict[str, object]:
    return {
        "settings": group.settings,
        "runs": len(group.runs),
        "failed": sum(run.error is not None for run in group.runs),
        "unmet": sum(bool(run.unmet) for run in group.runs),
        "metrics": {name: found._asdict() for name, found in group.estimates.items()},
    }

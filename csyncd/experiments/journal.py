"""Writes a batch's folder, and picks up where an earlier attempt at the same batch stopped."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Final, TextIO

from csyncd.disk import replace_file
from csyncd.errors import InputError
from csyncd.experiments.folders import claimed
from csyncd.experiments.plans import Experiment
from csyncd.experiments.runs import Job
from csyncd.results.batches import (
    PLAN_FILE,
    RUNS_FILE,
    TABLE_FILE,
    Batch,
    BatchRun,
    is_batch,
    read_batch,
)
from csyncd.results.files import text_cell
from csyncd.scenario import write_scenario

_NUMBER: Final = re.compile(r"-?[0-9.]+")


class Journal:
    """An open batch. A run is on disk as soon as `add` returns."""

    def __init__(self, lines: TextIO, pending: list[Job]) -> None:
        self._lines = lines
        self.pending = pending
        """The runs that had not succeeded when the batch was opened."""

    def add(self, run: BatchRun) -> None:
        """Record a run that has ended."""
        try:
            self._lines.write(f"{run.model_dump_json()}\n")
            self._lines.flush()
        except OSError as error:
            with suppress(OSError):  # Closing tries the same write again.
                self._lines.close()
            raise InputError(f"{self._lines.name}: cannot be written: {error.strerror}") from error


@contextmanager
def open_journal(experiment: Experiment, folder: Path) -> Iterator[Journal]:
    """Start or resume a batch. However the block ends, `results.csv` has every run so far."""
    with ExitStack() as stack:
        try:
            stack.enter_context(claimed(folder, PLAN_FILE))
            done = {run.key for run in _earlier_runs(experiment, folder)}
            plan = experiment.plan.model_dump_json(indent=2)
            replace_file(folder / PLAN_FILE, f"{plan}\n".encode())
            write_scenario(experiment.base, folder)
            lines = (folder / RUNS_FILE).open("a", encoding="utf-8", newline="\n")
            stack.enter_context(lines)
        except OSError as error:
            raise InputError(f"{folder}: cannot write there: {error.strerror}") from error
        if (folder / RUNS_FILE).read_bytes()[-1:] not in (b"", b"\n"):
            lines.write("\n")  # Close the line that a crash cut off.
        stack.callback(_write_table, folder)
        pending = [
            Job(variant, seed)
            for seed in experiment.plan.seeds  # Seed by seed, so that half a batch is balanced.
            for variant in experiment.variants
            if (frozenset(variant.settings.items()), seed) not in done
        ]
        yield Journal(lines, pending)


def _write_table(folder: Path) -> None:
    try:
        replace_file(folder / TABLE_FILE, _as_csv(read_batch(folder)))
    except OSError as error:
        advice = "Close any program that has it open" if isinstance(error, PermissionError) else ""
        raise InputError(
            f"{folder / TABLE_FILE}: cannot be written: {error.strerror}. The runs are kept. "
            f"{advice or 'Mend that'}, and repeat the command"
        ) from error


def _as_csv(batch: Batch) -> bytes:
    """One row a run: its settings, its seed, how it went, and each figure."""
    metrics = list(dict.fromkeys(name for run in batch.runs for name in run.metrics))
    rows: list[list[str | float | None]] = [
        [*batch.plan.axes, "seed", "status", *metrics, "message"]
    ]
    for run in batch.runs:
        unmet = [f"{field} is past its limit" for field in run.unmet]
        message = run.error or "; ".join([*unmet, *run.warnings])
        status = "failed" if run.error is not None else "unmet" if run.unmet else "ok"
        settings = [run.settings[key] for key in batch.plan.axes]
        rows.append([*settings, run.seed, status, *map(run.metrics.get, metrics), message])
    return "".join(",".join(map(_cell, row)) + "\n" for row in rows).encode()


def _cell(value: str | float | None) -> str:
    if isinstance(value, str):
        return value if _NUMBER.fullmatch(value) else text_cell(value)
    return "" if value is None else str(value).removesuffix(".0")


def _earlier_runs(experiment: Experiment, folder: Path) -> list[BatchRun]:
    if not is_batch(folder):
        return []
    runs = [run for run in read_batch(folder).runs if run.error is None]
    fingerprints = {
        frozenset(each.settings.items()): each.fingerprint for each in experiment.variants
    }
    seeds = set(experiment.plan.seeds)
    for run in runs:
        settings, seed = run.key
        if settings not in fingerprints or seed not in seeds:
            cause = "with settings or seeds that are not asked for now"
        elif fingerprints[settings] != run.fingerprint:
            cause = "made before the scenario, its files or the code changed"
        else:
            continue
        raise InputError(f"{folder} holds runs {cause}: give --out a new folder")
    return runs

"""Carries out a search: runs its cases on all cores or a cluster, and shrinks what it finds."""

import time
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import NamedTuple

from csyncd.attack.arena import Arena, Case
from csyncd.attack.findings import broken_limits, write_results
from csyncd.attack.journal import Journal, fingerprint, open_journal
from csyncd.attack.judge import Damage, judge
from csyncd.attack.meters import POWER_WINDOW_NS
from csyncd.attack.search import Search, Trial
from csyncd.attack.shrink import shrink
from csyncd.errors import InputError
from csyncd.experiments.cluster import map_on_cluster
from csyncd.experiments.pool import Failure, run_jobs
from csyncd.results.attack import AttackReport, Figures, Harm
from csyncd.results.files import runs_folder
from csyncd.scenario import Scenario

OnProgress = Callable[[int, int, str], None]
"""Is told how much is done, of how much, and of what."""


@dataclass(frozen=True)
class Effort:
    """How long to search, and on what. None of it stops a search from being resumed."""

    cases: int
    seconds: float | None = None
    shrinks: bool = True
    workers: int | None = None
    scheduler: str | None = None


class _Job(NamedTuple):
    number: int
    line: int
    case: Case
    scenario: Scenario


def default_folder(arena: Arena, limits: Figures) -> Path:
    """The same for the same search, so that repeating a command resumes it."""
    return runs_folder() / f"attack-{arena.base.name}-{fingerprint(arena, limits)[:8]}"


def run_search(
    arena: Arena,
    limits: Figures,
    folder: Path,
    effort: Effort,
    progress: OnProgress = lambda done, total, what: None,
) -> AttackReport:
    """Search until `folder` holds `effort.cases` cases. Ctrl-C reports on those that it has."""
    with open_journal(folder, fingerprint(arena, limits)) as journal:
        earlier = journal.trials()
        progress(max(len(earlier) - 1, 0), effort.cases, "Running the calm case")
        if not any(trial.number == 0 for trial in earlier):
            calm = arena.calm(arena.base.warmup + POWER_WINDOW_NS)
            earlier.append(Trial(number=0, line=0, case=calm, damage=judge(arena.scenario(calm))))
            journal.add(earlier[-1])
        search = Search(arena, limits, next(trial for trial in earlier if trial.number == 0))
        for trial in earlier:
            if trial.number:
                search.add(trial)
        shrunk: dict[Harm, Trial] = {}
        complete = True
        try:
            _run_cases(arena, search, journal, effort, progress)
            if effort.shrinks:
                shrunk.update(_shrink_findings(arena, search, journal, effort, progress))
        except KeyboardInterrupt:
            complete = False
        return write_results(arena, search, shrunk, journal, complete=complete)


def _run_cases(
    arena: Arena, search: Search, journal: Journal, effort: Effort, progress: OnProgress
) -> None:
    began_s = time.monotonic()
    done = {trial.number for trial in search.trials}

    def jobs() -> Iterator[_Job]:
        numbers = (number for number in count(1) if number not in done)
        for _, number in zip(range(effort.cases - len(done)), numbers, strict=False):
            if effort.seconds is not None and time.monotonic() - began_s > effort.seconds:
                return
            line, case = search.next_case(number)
            yield _Job(number, line, case, arena.scenario(case))

    with closing(_outcomes(jobs(), effort)) as outcomes:
        for job, outcome in outcomes:
            if isinstance(outcome, Failure):  # It stays out of the journal, to be run again.
                search.lost[job.number] = outcome.reason
                continue
            trial = Trial(number=job.number, line=job.line, case=job.case, damage=outcome)
            if outcome.void and job.case.attacks:
                if job.case.attacks[0]["kind"] in arena.rules.attacks:
                    raise InputError(f"an attack failed in case {job.number}: {outcome.void}")
                search.lost[job.number] = f"an attack failed: {outcome.void}"
                continue
            journal.add(trial)
            search.add(trial)
            broken = len(search.passed)
            progress(len(search.trials), effort.cases, f"Searching, limits broken: {broken}")


def _outcomes(
    jobs: Iterable[_Job], effort: Effort
) -> Generator[tuple[_Job, Damage | Failure], None, None]:
    if effort.scheduler:
        return map_on_cluster(effort.scheduler, judge, jobs)
    return run_jobs(_judge_job, jobs, effort.workers)


def _judge_job(job: _Job) -> Damage:
    return judge(job.scenario)


def _shrink_findings(
    arena: Arena, search: Search, journal: Journal, effort: Effort, progress: OnProgress
) -> Iterator[tuple[Harm, Trial]]:
    jobs = []
    broken = broken_limits(search)
    for harm, (trial, limit) in broken.items():
        if earlier := journal.shrunk(harm, trial.number):
            yield harm, earlier
        else:
            jobs.append((arena, trial, harm, limit))
    progress(0, len(jobs), "Shrinking the findings")
    with closing(run_jobs(_shrink_job, jobs, effort.workers)) as outcomes:
        for done, ((_, _, harm, _), outcome) in enumerate(outcomes, 1):
            if not isinstance(outcome, Failure):
                journal.add_shrunk(harm, outcome)
                yield harm, outcome
            progress(done, len(jobs), "Shrinking the findings")


def _shrink_job(job: tuple[Arena, Trial, Harm, float]) -> Trial:
    return shrink(*job)

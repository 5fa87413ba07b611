"""Runs scenarios on all cores, and keeps of each run what the tables and figures need."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from statistics import fmean
from typing import NamedTuple

from csyncd.experiments.batch import OnProgress
from csyncd.experiments.pool import Failure, run_jobs
from csyncd.results import Event, Instant, Summary
from csyncd.results.estimates import Estimate, decimals_for, estimate
from csyncd.scenario import Scenario
from csyncd.sim import simulate
from csyncd.units import SECOND
from csyncd.view.document import Series

Figure = Callable[[Summary], float | None]


class Trial(NamedTuple):
    """One run. Trials with the same `case` and `contender` differ only in their seed."""

    case: str
    contender: str
    scenario: Scenario
    traced: bool = False


@dataclass
class Trace:
    """What a summary leaves out."""

    traced: bool
    from_s: float = 0
    end_s: float = 0
    worst_us: dict[float, float] = field(default_factory=dict)
    """At each instant in seconds from `from_s` on, the worst error between correct neighbours."""
    offsets_us: dict[float, dict[int, float]] = field(default_factory=dict)
    """At the same instants, each clock less that of one node."""
    centers: set[int | None] = field(default_factory=set)
    """At the end."""
    entered_at_s: dict[str, dict[int | None, float]] = field(default_factory=dict)
    """For each state, when each node first entered it."""

    def on_sample(self, instant: Instant) -> None:
        if instant.t_s >= self.end_s:
            self.centers = {each.status.center for each in instant.readings}
        if self.traced and instant.t_s >= self.from_s:
            self.worst_us[instant.t_s] = float(instant.neighbour_us.max(initial=0))
            offsets = zip(instant.addresses.tolist(), instant.offsets_us.tolist(), strict=True)
            self.offsets_us[instant.t_s] = dict(offsets)

    def on_event(self, event: Event) -> None:
        if event.event == "state":
            nodes = self.entered_at_s.setdefault(event.details["state"], {})
            nodes.setdefault(event.node, event.t_s)


class Observation(NamedTuple):
    summary: Summary
    trace: Trace


class Spread(NamedTuple):
    """A figure over a few seeds. Where they differ tenfold, an interval would reach below zero."""

    mean: float
    low: float
    high: float

    def __str__(self) -> str:
        ends = (self.low, self.high)
        is_count = all(isinstance(end, int) for end in ends)
        texts = (f"{end:,.{0 if is_count else decimals_for(end)}f}" for end in ends)
        return "–".join(dict.fromkeys(texts))


class Findings:
    """What the trials showed, by case and contender."""

    def __init__(self) -> None:
        self.failures: list[str] = []
        self._seen: dict[tuple[str, str], list[Observation]] = defaultdict(list)

    def add(self, trial: Trial, outcome: Observation | Failure) -> None:
        """Take one trial's outcome."""
        if isinstance(outcome, Failure):
            name = f"{trial.contender} on {trial.case}, seed {trial.scenario.seed}"
            self.failures.append(f"{name} failed: {outcome.reason}")
        else:
            self._seen[trial.case, trial.contender].append(outcome)

    def of(self, case: str, contender: str) -> list[Observation]:
        """In order of seed."""
        return sorted(self._seen.get((case, contender), ()), key=lambda each: each.summary.seed)

    def values(self, case: str, contender: str, figure: Figure) -> dict[int, float]:
        """One figure by seed, from the runs that have it."""
        found = ((summary.seed, figure(summary)) for summary, _ in self.of(case, contender))
        return {seed: value for seed, value in found if value is not None}

    def mean(self, case: str, contender: str, figure: Figure) -> Estimate | None:
        """One figure's mean over the seeds."""
        values = list(self.values(case, contender, figure).values())
        return estimate(values) if values else None

    def spread(self, case: str, contender: str, figure: Figure) -> Spread | None:
        """One figure's mean, lowest and highest over the seeds."""
        values = self.values(case, contender, figure).values()
        return Spread(fmean(values), min(values), max(values)) if values else None

    def ratio(self, case: str, one: str, rival: str, figure: Figure) -> Estimate | None:
        """One contender's figure over another's, seed by seed: a seed fixes the crystals."""
        ours, theirs = (self.values(case, contender, figure) for contender in (one, rival))
        ratios = [value / theirs[seed] for seed, value in ours.items() if theirs.get(seed)]
        return estimate(ratios) if ratios else None

    def summaries(self) -> list[dict[str, object]]:
        """Every run's summary, as plain data."""
        return [
            {"case": case, "contender": contender, "summary": summary.model_dump(mode="json")}
            for case, contender in sorted(self._seen)
            for summary, _ in self.of(case, contender)
        ]


def neighbour_error_us(summary: Summary) -> float | None:
    return summary.neighbour_error_us.mean


def worst_neighbour_error_us(summary: Summary) -> float | None:
    return summary.neighbour_error_us.max


def power_mw(summary: Summary) -> float | None:
    return summary.power_mw.mean


def as_cell(value: object) -> str | None:
    """A table's cell for an estimate or a published figure, if there is one."""
    return None if value is None else str(value)


def with_whiskers(name: str, x: Sequence[float], spreads: Sequence[Spread | None]) -> Series:
    """A line through the means."""
    means, lows, highs = ([each[part] if each else None for each in spreads] for part in range(3))
    return Series(name, x, means, lows, highs)


def run_trials(trials: Sequence[Trial], workers: int | None, progress: OnProgress) -> Findings:
    """Carry out every trial."""
    findings = Findings()
    progress(0, len(trials))
    with closing(run_jobs(_observe, trials, workers)) as outcomes:
        for done, (trial, outcome) in enumerate(outcomes, 1):
            findings.add(trial, outcome)
            progress(done, len(trials))
    return findings


def _observe(trial: Trial) -> Observation:
    scenario = trial.scenario
    last_ns = scenario.duration - scenario.sample_every
    trace = Trace(trial.traced, scenario.warmup / SECOND, last_ns / SECOND)
    return Observation(simulate(scenario, observer=trace), trace)

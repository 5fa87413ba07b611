"""One run of a batch, reduced to the numbers that go into its row."""

from typing import Final, NamedTuple

from csyncd.experiments.plans import Variant
from csyncd.experiments.pool import Failure
from csyncd.results import Summary
from csyncd.results.batches import BatchRun
from csyncd.scenario import Scenario
from csyncd.scenario.expect import flatten
from csyncd.sim import simulate
from csyncd.view.answer import caveats

# Wall time is left out, so that one sweep gives one table wherever it runs.
_NOT_METRICS: Final = {"format", "seed", "wall_s", "complete", "expect", "warnings"}
_TABLES: Final = {"per_node", "error_by_hops"}
_MOST_FAULTS: Final = 10
_FAULT_METRICS: Final = ("worst_error_us", "detect_s", "blacklist_s", "recover_s", "affected")


class Job(NamedTuple):
    """One variant with one seed."""

    variant: Variant
    seed: int

    @property
    def scenario(self) -> Scenario:
        return self.variant.scenario.model_copy(update={"seed": self.seed})

    def record(self, outcome: Summary | Failure) -> BatchRun:
        """The line of the batch's journal that says how this job went."""
        settings, _, fingerprint = self.variant
        run = BatchRun(settings=settings, seed=self.seed, fingerprint=fingerprint)
        if isinstance(outcome, Failure):
            run.error = outcome.reason
        else:
            run.metrics = _metrics(outcome)
            run.unmet = [each.field for each in outcome.expect if not each.passed]
            run.warnings = caveats(outcome)
        return run


def run_job(job: Job) -> Summary:
    """Simulate, and write nothing."""
    return simulate(job.scenario)


def _metrics(summary: Summary) -> dict[str, float | None]:
    figures = summary.model_dump(exclude=_NOT_METRICS | _TABLES)
    figures["faults"] = {
        str(number): {name: fault[name] for name in _FAULT_METRICS}
        for number, fault in enumerate(figures["faults"][:_MOST_FAULTS])
    }
    return {
        name: len(value) if isinstance(value, list) else value
        for name, value in flatten(figures)
        if not isinstance(value, str)
    }

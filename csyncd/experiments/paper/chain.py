"""The paper's chain of 13 nodes: the error to the local center, by hops, against η·τ·δ."""

from collections import defaultdict
from statistics import fmean
from typing import Final

from csyncd.experiments.paper.published import bound_us
from csyncd.experiments.paper.trials import Findings
from csyncd.results.summary import HopFigures
from csyncd.view.document import Chart, Section, Series, Table

CASE: Final = "chain"


def section(findings: Findings) -> Section:
    """Over all seeds."""
    by_hops: dict[int, list[HopFigures]] = defaultdict(list)
    for summary, _ in findings.of(CASE, "csync"):
        for figures in summary.error_by_hops:
            by_hops[figures.hops].append(figures)
    hops = sorted(by_hops.keys() - {0})
    groups = [by_hops[each] for each in hops]
    columns = {
        "Mean": [fmean([f.mean_us for f in group], [f.samples for f in group]) for group in groups],
        "Worst": [max(figures.max_us for figures in group) for group in groups],
    }
    bounds = [bound_us(each) for each in hops]
    categories = [str(each) for each in hops]
    series = [Series(name, categories, errors, style="bars") for name, errors in columns.items()]
    series.append(Series("η·τ·δ, paper", categories, bounds, style="bars", dashed=True))
    return Section(
        "Error to the local center on a chain",
        "C-sync on 13 nodes in a line. The paper bounds the error by hops × 14 slots × 1.9 µs, "
        "and measures it below that bound.",
        [
            Table(
                ["Hops to the center", "Mean (µs)", "Worst (µs)", "η·τ·δ, paper (µs)"],
                list(zip(categories, *columns.values(), bounds, strict=True)),
            ),
            Chart(
                "Error by hops", "Hops to the center", "Error to the center (µs)", series, wide=True
            ),
        ],
    )

"""A comparison over time: each protocol's error, and what each fault did to it."""

from collections.abc import Sequence
from itertools import zip_longest

from csyncd.results.backdrop import Backdrop, PlannedFault
from csyncd.results.batches import Group
from csyncd.results.wording import NOTHING, clock_text, error_text, span_text
from csyncd.view.batch_answer import name_of
from csyncd.view.document import Cell, Chart, Marker, Series, Table
from csyncd.view.limit_lines import limit_lines


def error_over_time(backdrop: Backdrop, groups: Sequence[Group]) -> Chart | None:
    """None for a batch that kept no such record."""
    series = [_worst_over_time(group, backdrop.duration_s) for group in groups]
    warm_us = [
        y
        for one in series
        for end_s, y in zip([float(x) for x in one.x], one.y, strict=True)
        if y is not None and end_s > backdrop.warmup_s
    ]
    if not warm_us:
        return None
    lines = limit_lines(backdrop.limits, {"neighbour_error_us.max": ""})
    return Chart(
        "Worst neighbour error over time",
        "Time (min:s)" if backdrop.duration_s < 3600 else "Time (h:min:s)",
        "Error (µs)",
        series,
        log_y=True,
        markers=[Marker(each.start_s, each.end_s, each.kind) for each in backdrop.faults],
        limit_lines=lines,
        run_time=True,
        y_max=1.5 * max(1, *warm_us, *(line.value for line in lines)),
        wide=True,
        caption="At each moment, the worst of all seeds. The errors of the boot run off the top.",
    )


def fault_table(backdrop: Backdrop, groups: Sequence[Group]) -> Table | None:
    """A row for each fault and protocol, from the worst of its seeds."""
    rows = [
        [
            f"{fault.kind} at {clock_text(fault.start_s)}",
            name_of(group.settings),
            *_did(fault, group),
        ]
        for fault in backdrop.faults
        if any(f"faults.{fault.number}.affected" in each.estimates for each in groups)
        for group in groups
    ]
    columns = ["Fault", "Protocol", "Worst error", "Nodes upset", "Detected after"]
    caption = (
        "The worst of all seeds. A correct node is upset if it loses sync, or gets past the bound "
        "from a neighbour. Faults that overlap are each charged with all that happens."
    )
    return Table([*columns, "In step again after"], rows, caption) if rows else None


def _worst_over_time(group: Group, duration_s: float) -> Series:
    parts = list(zip_longest(*(run.worst_error_us for run in group.runs)))
    ends_s = [round(duration_s * number / len(parts), 3) for number in range(1, len(parts) + 1)]
    worst_us = [max((us for us in part if us is not None), default=None) for part in parts]
    return Series(name_of(group.settings), ends_s, worst_us)


def _did(fault: PlannedFault, group: Group) -> list[Cell]:
    def values(name: str) -> list[float]:
        return list(group.values(f"faults.{fault.number}.{name}").values())

    if not (upset := values("affected")):
        return [NOTHING, NOTHING, NOTHING, "it did not strike"]

    def longest(spans_s: list[float]) -> str:
        if missing := len(upset) - len(spans_s):
            return f"never, on {missing} of {len(upset)} runs" if spans_s else "never"
        return span_text(max(spans_s))

    recovery = values("recover_s")
    return [
        error_text(max(values("worst_error_us"), default=None)),
        int(max(upset)),
        longest(values("detect_s")),
        "always in step" if recovery == [0] * len(upset) else longest(recovery),
    ]

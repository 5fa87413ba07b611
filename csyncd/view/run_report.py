"""The report of one run, finished or cut short."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Final

from csyncd.results import RunFolder, Summary
from csyncd.results.summary import FaultOutcome
from csyncd.results.wording import clock_text, error_text, life_text, number, power_text, span_text
from csyncd.scenario.keys.expect import Limit, limits_of
from csyncd.scenario.wording import counted
from csyncd.units import SECOND
from csyncd.view import answer
from csyncd.view.curves import Curves, bound_line
from csyncd.view.document import Chart, Document, Marker, RunView, Section, Series, Table
from csyncd.view.limit_lines import limit_lines
from csyncd.view.replay import replay_data
from csyncd.view.sentences import fault_name

_CLOSE_UPS: Final = 4
_CLOSE_UPS_FROM_S: Final = 300
"""In a shorter run, the chart of the whole is close enough."""
_FIRST_FLAT: Final = 5


def run_title(folder: RunFolder) -> str:
    """The heading of a run's report, and of its dashboard."""
    name = "C-sync" if folder.info.protocol == "csync" else folder.info.protocol
    return f"{name} on {counted(len(folder.nodes), 'node')}"


def run_document(folder: RunFolder) -> Document:
    """The answer, then the map and the charts, then the details."""
    summary = folder.summary()
    run = replay_data(folder, summary)
    sections = []
    if summary.faults:
        sections.append(Section("What each fault did", blocks=[answer.fault_table(summary)]))
    if run:
        sections += _over_time(folder, summary, run["markers"])
    sections.append(_figures(summary, limits_of(folder.info.expect)))
    if run:
        text = "At the moment that the time slider shows."
        sections.append(Section("Nodes and events", text, [RunView("tables")]))
    lead = answer.lead(summary)
    warnings = [each for each in summary.warnings if each not in lead]
    if not summary.complete and not (summary.failures and summary.runtime == "sim"):
        planned = span_text(folder.info.duration_ns / SECOND)
        reached = f"{span_text(summary.duration_s)} of the {planned} planned"
        warnings.insert(
            0, f"This run was cut short, or is still going: the report covers {reached}."
        )
    how = "live" if summary.runtime == "live" else "simulated"
    facts = [
        folder.path.resolve().name,
        folder.info.source,
        f"{span_text(summary.duration_s)} {how}",
    ]
    facts += [f"{span_text(summary.warmup_s)} warm-up", f"seed {summary.seed}"]
    return Document(
        title=run_title(folder),
        subtitle=" · ".join(facts),
        lead=lead,
        warnings=warnings,
        tiles=answer.tiles(summary),
        sections=sections,
        run=run,
    )


def _over_time(folder: RunFolder, summary: Summary, markers: Sequence[Marker]) -> list[Section]:
    fine, coarse = Curves(1000, summary.bound_us), Curves(240)
    limits = limits_of(folder.info.expect)
    faults = _worth_a_close_up(summary)
    close_ups = [(_window_s(fault), Curves(400, summary.bound_us)) for fault in faults]
    for row in folder.series():
        fine.add(row)
        coarse.add(row)
        for (start_s, end_s), curves in close_ups:
            if start_s <= row.t_s <= end_s:
                curves.add(row)
    caption = "Click a chart to take the map to that moment."
    # With a node that boots late, the rest were synced long before `synced_at_s`.
    settled_s = summary.synced_at_s and min(summary.synced_at_s, summary.warmup_s or math.inf)
    if settled_s is not None:
        caption += " The errors of the cold boot run off the top."
    if fine.samples_a_point > 1:
        caption += f" A point is the mean or the worst of {fine.samples_a_point:,} samples."
    errors = replace(fine.error_chart(markers, settled_s, limits), wide=True, caption=caption)
    charts = [errors, coarse.power_chart(markers, limits), fine.synced_chart(markers)]
    sections = [Section("The run over time", blocks=[RunView("map"), *charts])]
    if faults:
        closer = [
            replace(curves.error_chart(markers, settled_s, limits), title=_title(fault))
            for fault, (_, curves) in zip(faults, close_ups, strict=True)
        ]
        text = f"The {len(faults)} with the largest errors." * (len(summary.faults) > len(faults))
        sections.append(Section("Faults, close up", text, closer))
    return sections


def _worth_a_close_up(summary: Summary) -> list[FaultOutcome]:
    if summary.duration_s <= _CLOSE_UPS_FROM_S:
        return []
    by_harm = sorted(summary.faults, key=lambda fault: -(fault.worst_error_us or 0))
    return sorted(by_harm[:_CLOSE_UPS], key=lambda fault: fault.start_s)


def _window_s(fault: FaultOutcome) -> tuple[float, float]:
    over_s = max(fault.end_s or 0, fault.start_s + max(fault.recover_s or 0, 50))
    margin_s = max(20, (over_s - fault.start_s) / 10)
    return fault.start_s - margin_s, over_s + 2 * margin_s


def _title(fault: FaultOutcome) -> str:
    return f"Around the {fault_name(fault.kind)} at {clock_text(fault.start_s)}"


def _figures(summary: Summary, limits: Sequence[Limit]) -> Section:
    blocks: list[Table | Chart] = []
    if summary.expect:
        rows = [
            [each.field, each.wanted, each.value, "✓ held" if each.passed else "✕ broken"]
            for each in summary.expect
        ]
        blocks.append(Table(["Expected", "Limit", "Measured", "Verdict"], rows))
    blocks += [_error_table(summary), _frame_table(summary)]
    charts = (draw(summary, limits) for draw in (_hops_chart, _power_chart, _battery_chart))
    blocks += [chart for chart in charts if chart]
    if summary.battery_days is not None:
        blocks.append(_first_flat(summary))
    text = "Errors and power leave out the warm-up. Errors are between running, correct nodes."
    if summary.rate_error_ppm is not None:
        text += f" Network time ran within {number(summary.rate_error_ppm)} ppm of true time."
    return Section("The figures", text, blocks)


def _error_table(summary: Summary) -> Table:
    kinds = {
        "Between neighbours": summary.neighbour_error_us,
        "To the local center": summary.center_error_us,
        "Across the network": summary.network_error_us,
    }
    if summary.reference_error_us:
        kinds["To true time"] = summary.reference_error_us
    rows = [[name, *map(error_text, (of.mean, of.p99, of.max))] for name, of in kinds.items()]
    return Table(["Error", "Mean", "99th percentile", "Worst"], rows, wide=False)


def _frame_table(summary: Summary) -> Table:
    counts = summary.frames.model_dump()
    caption = "Frames over the whole run. All but sent and unsent count once for each receiver."
    return Table([name.title() for name in counts], [list(counts.values())], caption, wide=False)


def _hops_chart(summary: Summary, limits: Sequence[Limit]) -> Chart | None:
    if not (rows := summary.error_by_hops):
        return None
    hops = [row.hops for row in rows]
    series = [
        Series("mean", hops, [row.mean_us for row in rows]),
        Series("worst", hops, [row.max_us for row in rows]),
    ]
    title = "Error to the local center, by distance"
    lines = limit_lines(limits, {"center_error_us.mean": "mean", "center_error_us.max": "worst"})
    bound = {} if lines else bound_line(summary.bound_us)
    return Chart(
        title, "Radio hops", "Error (µs)", series, log_y=True, limits=bound, limit_lines=lines
    )


def _power_chart(summary: Summary, limits: Sequence[Limit]) -> Chart | None:
    powers = sorted((node.power_mw for node in summary.per_node if node.power_mw), reverse=True)
    if not powers:
        return None
    series = _ranked("power", powers)
    across = "Nodes, from the one that draws most"
    lines = limit_lines(limits, {"power_mw.max": "", "per_node.power_mw": ""})
    wide = not summary.error_by_hops
    return Chart("Power by node", across, "Power (mW)", [series], wide=wide, limit_lines=lines)


def _battery_chart(summary: Summary, limits: Sequence[Limit]) -> Chart | None:
    """Only where there is a limit to hold it against."""
    lines = limit_lines(limits, {"battery_days": "", "per_node.battery_days": ""})
    lives = sorted(node.battery_days for node in summary.per_node if node.battery_days)
    if not lines or not lives:
        return None
    series = _ranked("battery life", lives)
    across = "Nodes, from the one that runs flat first"
    return Chart("Battery life by node", across, "Days", [series], wide=True, limit_lines=lines)


def _ranked(name: str, values: Sequence[float]) -> Series:
    ranks = sorted({*range(1, len(values), 1 + len(values) // 500), len(values)})
    return Series(name, ranks, [values[rank - 1] for rank in ranks])


def _first_flat(summary: Summary) -> Table:
    on_battery = (node for node in summary.per_node if node.battery_days is not None)
    nodes = sorted(on_battery, key=lambda node: node.battery_days or 0)[:_FIRST_FLAT]
    rows = [
        [
            f"Node {node.id}",
            power_text(node.power_mw),
            life_text(node.battery_days),
            error_text(node.mean_error_us),
            error_text(node.max_error_us),
        ]
        for node in nodes
    ]
    columns = ["First to run flat", "Power", "Battery life", "Mean error", "Worst error"]
    return Table(columns, rows, "Battery life includes the boot, and no self-discharge.")

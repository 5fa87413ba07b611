"""The report of a comparison or a sweep, complete or not."""

import math
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from typing import Final

from csyncd.results.batches import HEADLINE_METRICS, Batch, BatchPlan, Group
from csyncd.scenario.wording import counted, listing
from csyncd.units import MS, SECOND, parse_duration
from csyncd.view.document import Cell, Chart, Document, Section, Series, Table, Tile
from csyncd.view.wording import NOTHING, error_text, power_text

_ERROR: Final = "neighbour_error_us.mean"
_POWER: Final = "power_mw.mean"
_CONTESTS: Final = {
    _ERROR: ("mean neighbour error", error_text),
    "neighbour_error_us.max": ("worst neighbour error", error_text),
    _POWER: ("mean power", power_text),
}
_LINES_A_CHART: Final = 6
_MOST_PANELS: Final = 8
_LOG_FROM_RATIO: Final = 20


def batch_document(batch: Batch) -> Document:
    """Which settings did best, the table, then a chart for each headline figure."""
    plan, groups = batch.plan, batch.groups()
    seeds = counted(len(plan.seeds), "seed")
    note = f"{seeds_note(plan)} Lower is better throughout."
    sections = [Section("Results", note, [_table(plan, groups)])]
    if any(group.estimates for group in groups):
        sections += _charts(plan, groups)
    if problems := _problems(batch):
        sections.append(Section("Runs that failed or broke a limit", blocks=[problems]))
    warnings = []
    if len(batch.runs) < plan.size:
        warnings.append(f"Only {len(batch.runs):,} of the {plan.size:,} runs have ended.")
    if failed := sum(run.error is not None for run in batch.runs):
        warnings.append(f"{counted(failed, 'run')} failed: see the end of this page.")
    swept = listing(plan.axes, most=4) or "seeds"
    what = "Protocols compared" if plan.kind == "compare" else f"Sweep of {swept}"
    lead, tiles = _verdicts(groups)
    return Document(
        title=f"{what} on {plan.scenario}",
        subtitle=" · ".join([counted(plan.size, "simulated run"), seeds, *plan.fixed]),
        lead=lead,
        warnings=warnings,
        tiles=tiles,
        sections=sections,
    )


def seeds_note(plan: BatchPlan) -> str:
    """What the figures of a batch's table are."""
    if len(plan.seeds) == 1:
        return "One seed, so there are no confidence intervals."
    return f"Means over {len(plan.seeds):,} seeds, with 95 % confidence intervals."


def figure_text(group: Group, metric: str) -> str:
    """A mean with its interval, and how many of the runs it rests on if not all."""
    if (found := group.estimates.get(metric)) is None:
        return NOTHING
    runs = len(group.runs)
    return str(found) if found.runs == runs else f"{found} ({found.runs} of {runs})"


def _name(settings: dict[str, str]) -> str:
    parts = (value if key == "protocol" else f"{key} = {value}" for key, value in settings.items())
    return ", ".join(parts) or "the scenario"


def _verdicts(groups: Sequence[Group]) -> tuple[str, list[Tile]]:
    sentences, tiles = [], []
    for metric, (title, text) in _CONTESTS.items():
        measured = (group for group in groups if metric in group.estimates)
        if not (ranked := sorted(measured, key=lambda group: group.estimates[metric].mean)):
            continue
        best, winner = ranked[0].estimates[metric], _name(ranked[0].settings)
        tiles.append(Tile(f"Lowest {title}", text(best.mean), winner))
        if metric not in (_ERROR, _POWER):
            continue
        if len(ranked) == 1:
            sentences.append(f"The {title} of {winner} is {text(best.mean)}.")
            continue
        second = ranked[1].estimates[metric]
        sentence = (
            f"The lowest {title} is {text(best.mean)} with {winner}; next is "
            f"{text(second.mean)} with {_name(ranked[1].settings)}"
        )
        margins = (best.margin or 0) + (second.margin or 0)
        unclear = second.mean - best.mean <= margins
        sentences.append(sentence + (", and their intervals overlap." if unclear else "."))
    return " ".join(sentences), tiles


def _table(plan: BatchPlan, groups: Sequence[Group]) -> Table:
    rows: list[list[Cell]] = []
    for group in groups:
        done = sum(run.error is None for run in group.runs)
        figures = [figure_text(group, metric) for metric in HEADLINE_METRICS]
        rows.append([*group.settings.values(), done, *figures])
    return Table([*plan.axes, "Runs", *HEADLINE_METRICS.values()], rows)


def _problems(batch: Batch) -> Table | None:
    seeds: defaultdict[tuple[str, str], list[str]] = defaultdict(list)
    for run in batch.runs:
        if run.error or run.unmet:
            what = run.error or f"broke the limit on {', '.join(run.unmet)}"
            seeds[_name(run.settings), what].append(str(run.seed))
    rows = [[name, what, listing(each, most=12)] for (name, what), each in seeds.items()]
    return Table(["Settings", "What happened", "Seeds"], rows) if rows else None


def _charts(plan: BatchPlan, groups: Sequence[Group]) -> list[Section]:
    """The setting that makes the best x axis runs across; each mix of the others is a line."""
    across = max(plan.axes, key=lambda key: _fitness(plan.axes[key]), default="")
    lines: defaultdict[str, list[Group]] = defaultdict(list)
    for group in groups:
        others = {key: value for key, value in group.settings.items() if key != across}
        lines[_name(others) if others else "mean"].append(group)
    names = list(lines)
    panels = [names[at : at + _LINES_A_CHART] for at in range(0, len(names), _LINES_A_CHART)]
    sections = []
    for number, panel in enumerate(panels[:_MOST_PANELS], start=1):
        shown = {name: lines[name] for name in panel}
        charts = [_chart(plan, across, shown, metric) for metric in HEADLINE_METRICS]
        heading = f"By {across or 'seed'}" + f" ({number} of {len(panels)})" * (len(panels) > 1)
        text = "The table has the rest." if number == _MOST_PANELS < len(panels) else ""
        sections.append(Section(heading, text, charts))
    return [_trade_off(lines), *sections]


def _fitness(values: Sequence[str]) -> tuple[bool, int]:
    return len(values) > 1 and _as_numbers(values) is not None, len(values)


def _as_numbers(values: Sequence[str]) -> tuple[list[float], str] | None:
    """A setting's values as numbers, and their unit, if all are numbers or all are times."""
    with suppress(ValueError):
        numbers = [float(value) for value in values]
        return (numbers, "") if all(map(math.isfinite, numbers)) else None
    with suppress(ValueError):
        times_ns = [parse_duration(value) for value in values]
        size, unit = (SECOND, " (s)") if max(times_ns) >= SECOND else (MS, " (ms)")
        return [time_ns / size for time_ns in times_ns], unit
    return None


def _chart(plan: BatchPlan, across: str, lines: dict[str, list[Group]], metric: str) -> Chart:
    values = plan.axes.get(across, ["all seeds"])
    numeric = _as_numbers(values) if len(values) > 1 else None
    if numeric:
        numbers, unit = numeric
        order = sorted(range(len(numbers)), key=numbers.__getitem__)
        x_label = across + unit
        series = [
            _series(name, sorted(numbers), [groups[at] for at in order], metric)
            for name, groups in lines.items()
        ]
    elif len(lines) == 1 and len(values) <= _LINES_A_CHART:
        # A series for each bar gives it the colour that it has in the trade-off.
        x_label, (groups,) = across, lines.values()
        pairs = zip(values, groups, strict=True)
        series = [_series(value, [value], [group], metric) for value, group in pairs]
    else:
        x_label = across
        series = [_series(name, values, groups, metric) for name, groups in lines.items()]
    title, _, y_unit = HEADLINE_METRICS[metric].removesuffix(")").partition(" (")
    log_y = _spans_decades([y for one in series for y in one.y if y is not None])
    return Chart(
        title,
        "" if across == "protocol" else x_label,
        y_unit + ", log scale" * log_y,
        series,
        log_x=numeric is not None and _spans_decades(numeric[0]),
        log_y=log_y,
    )


def _series(name: str, x: list[float] | list[str], groups: Sequence[Group], metric: str) -> Series:
    found = [group.estimates.get(metric) for group in groups]

    def ends(way: int) -> list[float | None]:
        return [each.mean + way * each.margin if each and each.margin else None for each in found]

    means = [each.mean if each else None for each in found]
    return Series(name, x, means, ends(-1), ends(1), "bars" if isinstance(x[0], str) else "line")


def _trade_off(lines: dict[str, list[Group]]) -> Section:
    """Each run's error against its power, told apart as in the charts that follow."""
    everything = [group for groups in lines.values() for group in groups]
    kinds = lines if len(lines) > 1 else {_name(group.settings): [group] for group in everything}
    if len(kinds) > _LINES_A_CHART:
        kinds = {"all runs": everything}
    series = []
    for name, groups in kinds.items():
        points = [
            (power, error)
            for group in groups
            for run in group.runs
            if (power := run.metrics.get(_POWER)) is not None
            and (error := run.metrics.get(_ERROR)) is not None
        ]
        series.append(Series(name, [x for x, _ in points], [y for _, y in points], style="points"))
    chart = Chart(
        "Error against power",
        HEADLINE_METRICS[_POWER],
        HEADLINE_METRICS[_ERROR],
        series,
        log_x=_spans_decades([float(x) for one in series for x in one.x]),
        log_y=_spans_decades([y for one in series for y in one.y if y is not None]),
        caption="Each point is one run. The best are at the lower left.",
    )
    return Section("The trade-off", blocks=[chart])


def _spans_decades(values: Sequence[float]) -> bool:
    return bool(values) and min(values) > 0 and max(values) / min(values) >= _LOG_FROM_RATIO

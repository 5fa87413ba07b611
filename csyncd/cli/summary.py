"""A run's summary on the terminal: the answer, then the figures, the faults and the limits."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Final

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from csyncd.cli.output import EXIT_FAILED, log_line, plain, print_json, shell_word, warn
from csyncd.cli.tables import plain_console, plain_table
from csyncd.results.cautions import crash_warning
from csyncd.results.summary import FaultOutcome, Summary
from csyncd.results.verdict import with_limits
from csyncd.results.wording import NOTHING, clock_text, life_text, number, power_text, span_text
from csyncd.scenario.wording import counted, listing

_MOST_FAULTS: Final = 20

Names = Mapping[int, int | str]


def show_summary(
    summary: Summary, folder: Path | None = None, *, as_json: bool = False, told: Sequence[str] = ()
) -> int:
    """Print a summary and the warnings not yet `told`, and return the exit status it calls for."""
    if as_json:
        print_json(summary.model_dump(mode="json"))
    else:
        console = plain_console()
        for part in _parts(summary):
            console.print(part, soft_wrap=isinstance(part, Text))
            console.print()
        if folder is not None:
            console.print(f"Results: {plain(folder)}", soft_wrap=True)
            console.print(f"Report:  csyncd report {shell_word(folder)}", soft_wrap=True)
    verdict = with_limits(summary).text
    if as_json and summary.failures:
        log_line(verdict, err=True)
    shown = {*told, *map(partial(crash_warning, ids=summary.ids), summary.failures[:1])}
    for warning in summary.warnings:
        if warning not in shown and (as_json or warning not in verdict):
            warn(warning)
    return 0 if summary.passed else EXIT_FAILED


def _parts(summary: Summary) -> Iterable[RenderableType]:
    names = summary.ids
    yield _headline(summary)
    if summary.failures and summary.runtime == "sim":
        return  # The run stopped there, so its figures say little.
    yield _errors(summary)
    yield _costs(summary, names)
    if summary.faults:
        yield _faults(summary.faults, names, summary.bound_us)
    if summary.expect:
        yield _limits(summary)


def _headline(summary: Summary) -> Text:
    how = "live" if summary.runtime == "live" else "simulated"
    span = span_text(summary.duration_s) + ("" if summary.complete else " (cut short)")
    text = Text(f"{plain(summary.protocol)} on {counted(summary.nodes, 'node')}", style="bold")
    text.append(f", {span} {how} in {span_text(summary.wall_s)}, seed {summary.seed}\n", "not bold")
    verdict = with_limits(summary)
    colour = "green" if verdict.good else "yellow" if summary.passed else "red"
    return text.append(plain(verdict.text), colour)


def _errors(summary: Summary) -> Table:
    table = plain_table(f"Error after {span_text(summary.warmup_s)}, µs", "mean", "p99", "max")
    for label, figures in (
        ("between neighbours", summary.neighbour_error_us),
        ("to the local center", summary.center_error_us),
        ("across the network", summary.network_error_us),
        ("to true time", summary.reference_error_us),
    ):
        if figures is not None:
            table.add_row(label, *map(number, (figures.mean, figures.p99, figures.max)))
    return table


def _costs(summary: Summary, names: Names) -> Table:
    table = Table.grid(padding=(0, 2))
    power, frames = summary.power_mw, summary.frames
    if power.mean is not None:
        hungriest = next(each for each in summary.per_node if each.power_mw == power.max)
        most = f"{power_text(power.max)} at node {plain(hungriest.id)}"
        table.add_row("Power", Text(f"mean {power_text(power.mean)}, max {most}"))
    if first := summary.first_flat:
        life = f"{life_text(first.battery_days)} at node {plain(first.id)}, which runs flat first"
        table.add_row("Battery", Text(life))
    if summary.rate_error_ppm is not None:
        table.add_row("Rate", f"within {number(summary.rate_error_ppm)} ppm of true time")
    counts = {name: count for name, count in frames if count or name in ("sent", "received")}
    table.add_row("Frames", ", ".join(f"{count:,} {name}" for name, count in counts.items()))
    if summary.blacklisted:
        text = Text(_nodes(summary.blacklisted, names, most=10))
        if len(summary.faults) == 1 and (after_s := summary.faults[0].blacklist_s) is not None:
            text.append(f" ({span_text(after_s)} after the fault began)")
        if summary.wrongly_blacklisted:
            wrongly = _nodes(summary.wrongly_blacklisted, names, most=10)
            text.append(f" (though correct: {wrongly})", "red")
        table.add_row("Blacklisted", text)
    return table


def _faults(faults: Sequence[FaultOutcome], names: Names, bound_us: float) -> Table:
    columns = ("at", "detected", "recovered", "worst, µs", "affected")
    table = plain_table("Fault", "on", *columns, left=2)
    for fault in faults[:_MOST_FAULTS]:
        is_past_bound = (fault.worst_error_us or 0) > bound_us
        table.add_row(
            Text(plain(fault.kind.rpartition(":")[2])),
            Text(_nodes(fault.nodes, names, most=3)),
            clock_text(fault.start_s),
            _after(fault.detect_s),
            _recovery(fault),
            Text(number(fault.worst_error_us), "red" if is_past_bound else ""),
            f"{len(fault.affected):,}",
        )
    if len(faults) > _MOST_FAULTS:
        table.caption = f"and {len(faults) - _MOST_FAULTS:,} more in summary.json"
    return table


def _after(seconds: float | None) -> str:
    return NOTHING if seconds is None else f"+{span_text(seconds)}"


def _recovery(fault: FaultOutcome) -> Text:
    if fault.recover_s is None:
        return Text("not yet", "red")
    if fault.recover_after_end_s:
        return Text(f"end {_after(fault.recover_after_end_s)}")
    return Text(_after(fault.recover_s) if fault.recover_s else "no upset")


def _limits(summary: Summary) -> Table:
    table = plain_table("Expected", "limit", "measured", "")
    for each in summary.expect:
        value = "no value" if each.value is None else f"{each.value:,g}"
        verdict = Text("ok", "green") if each.passed else Text("FAILED", "bold red")
        table.add_row(Text(plain(each.field)), each.wanted, value, verdict)
    return table


def _nodes(nodes: Sequence[int], names: Names, most: int) -> str:
    return plain(listing((names.get(node, node) for node in nodes), most))

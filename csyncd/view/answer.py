"""What a run's report leads with: the verdict in words, the headline figures, and each fault."""

from csyncd.results import Summary
from csyncd.results.summary import FaultOutcome, Standing, Verdict
from csyncd.results.verdict import with_limits
from csyncd.results.wording import (
    NOTHING,
    clock_text,
    error_text,
    life_text,
    nodes_text,
    power_text,
    span_text,
)
from csyncd.scenario.wording import counted
from csyncd.view.document import Cell, Table, Tile
from csyncd.view.document import Verdict as Sign
from csyncd.view.sentences import fault_name


def lead(summary: Summary) -> str:
    """The answer in a few sentences."""
    sentences = [with_limits(summary).text]
    errors = summary.neighbour_error_us
    if errors.mean is not None:
        power_mw = summary.power_mw.mean
        cost = "" if power_mw is None else f", for {power_text(power_mw)} a node"
        mean = f"{error_text(errors.mean)} apart on average"
        sentences.append(f"After the warm-up, neighbours' clocks were {mean}{cost}.")
    if summary.faults:
        sentences.append(_on_faults(summary.faults))
    if caught := sorted({*summary.blacklisted} - {*summary.wrongly_blacklisted}):
        sentences.append(f"Correct nodes blacklisted {_names(summary, caught)}.")
    return " ".join(sentences)


def caveats(summary: Summary) -> list[str]:
    """All that a reader of the figures must be warned of."""
    return list(summary.warnings)


def _on_faults(faults: list[FaultOutcome]) -> str:
    harmful = [fault for fault in faults if fault.affected]
    lasting = sum(fault.recover_s is None for fault in harmful)
    subject = "The fault" if len(faults) == 1 else f"The {len(faults):,} faults"
    if not harmful:
        return f"{subject} upset no correct node."
    if len(harmful) < len(faults):
        subject = f"Of the {len(faults):,} faults, {len(harmful):,}"
    nodes = counted(len({node for fault in harmful for node in fault.affected}), "correct node")
    ending = "had not recovered by the end" if lasting else "recovered"
    return f"{subject} upset {nodes}, and the network {ending}."


def tiles(summary: Summary) -> list[Tile]:
    """The headline figures."""
    near, whole, power = summary.neighbour_error_us, summary.network_error_us, summary.power_mw
    found = [
        time_base_tile(summary.at_end, summary.verdict, "Time bases at the end"),
        Tile("Mean neighbour error", error_text(near.mean), f"worst {error_text(near.max)}"),
        Tile("Mean network error", error_text(whole.mean), f"worst {error_text(whole.max)}"),
        Tile("Mean power", power_text(power.mean), f"worst node {power_text(power.max)}"),
        _battery_tile(summary),
    ]
    if true := summary.reference_error_us:
        worst = f"worst {error_text(true.max)}"
        found.insert(3, Tile("Mean error to true time", error_text(true.mean), worst))
    if summary.expect:
        held = f"{sum(each.passed for each in summary.expect)} of {len(summary.expect)}"
        all_held = all(each.passed for each in summary.expect)
        found.append(Tile("Limits held", held, "from expect", "good" if all_held else "bad"))
    return found


def time_base_tile(standing: Standing | None, verdict: Verdict | None, label: str) -> Tile:
    """It has a tick only where the verdict is good."""
    if standing is None:
        return Tile(label, NOTHING)
    correct = sum(len(each.nodes) for each in standing.time_bases)
    note = f"{correct - len(standing.unsynced):,} of {correct:,} synced"
    if absent := len(standing.down) + len(standing.unbooted):
        note += f"; {absent:,} down"
    count = len(standing.time_bases)
    sign: Sign = "good" if verdict and verdict.good else "" if count == 1 else "bad"
    return Tile(label, f"{count:,}", note, sign)


def _battery_tile(summary: Summary) -> Tile:
    note = f"node {first.id}" if (first := summary.first_flat) else ""
    return Tile("Shortest battery life", life_text(summary.battery_days), note)


def fault_table(summary: Summary) -> Table:
    """What each fault did."""
    columns = ["Fault", "On", "From", "To", "Detected after", "Blacklisted after"]
    columns += ["Worst error", "Correct nodes upset", "All in step again"]
    caption = (
        "A correct node is upset if it loses sync, or gets more than "
        f"{error_text(summary.bound_us)} from a correct neighbour. Times count from the fault's "
        "start. Faults that overlap are each charged with all that happens."
    )
    return Table(columns, [_fault_row(summary, fault) for fault in summary.faults], caption)


def _fault_row(summary: Summary, fault: FaultOutcome) -> list[Cell]:
    return [
        fault_name(fault.kind),
        "all nodes" if len(fault.nodes) == summary.nodes else _names(summary, fault.nodes),
        clock_text(fault.start_s),
        NOTHING if fault.end_s is None else clock_text(fault.end_s),
        span_text(fault.detect_s),
        span_text(fault.blacklist_s),
        error_text(fault.worst_error_us),
        _names(summary, fault.affected),
        _recovery(fault),
    ]


def _recovery(fault: FaultOutcome) -> str:
    if fault.recover_s is None:
        return "not by the end of the run"
    if fault.recover_after_end_s:
        return f"{span_text(fault.recover_after_end_s)} after it ended"
    return f"after {span_text(fault.recover_s)}" if fault.recover_s else "never out of step"


def _names(summary: Summary, addresses: list[int]) -> str:
    wanted = set(addresses)
    return nodes_text([str(node.id) for node in summary.per_node if node.node in wanted], most=3)

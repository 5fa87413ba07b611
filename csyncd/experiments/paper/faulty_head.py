"""The paper's fault experiment: of three clusters in a row, the middle one's head lies by 10 ms."""

from collections.abc import Collection, Sequence
from typing import Final

from csyncd.experiments.paper.contenders import TITLES
from csyncd.experiments.paper.published import LIE_US
from csyncd.experiments.paper.trials import Findings, Observation, Trial
from csyncd.results import BOUND_US
from csyncd.scenario import build_network, load_scenario
from csyncd.view.document import Cell, Chart, Marker, Section, Series, Table

CASE: Final = "faulty head"
_SCENARIO: Final = "demo"
_UNDEFENDED: Final = "C-sync, defence off"
_SETTINGS: Final = ("duration=3min", "warmup=1min", "sample_every=300ms", "faults.0.at=90s")


def trials(protocols: Sequence[str], seed: int) -> list[Trial]:
    """One run for each protocol, and one in which C-sync trusts every frame."""
    changes = {TITLES[each]: f"protocol={each}" for each in protocols}
    changes[_UNDEFENDED] = "protocol.defence=false"
    return [
        Trial(CASE, name, load_scenario(_SCENARIO, overrides=[*_SETTINGS, change], seed=seed), True)
        for name, change in changes.items()
    ]


def section(findings: Findings, protocols: Sequence[str]) -> Section:
    """What the lie did to the correct nodes."""
    names = [*(TITLES[each] for each in protocols), _UNDEFENDED]
    runs = {name: run for name in names for run in findings.of(CASE, name)}
    if not runs:
        return Section("A faulty head")
    fault = next(iter(runs.values())).summary.faults[0]
    network = build_network(load_scenario(_SCENARIO))
    cluster = set(network.links[fault.nodes[0]])
    parts = {"The liar's cluster": cluster, "The other clusters": set(network.addresses) - cluster}
    markers = [Marker(fault.start_s, None, "the head starts to lie")]

    def chart(title: str, series: Sequence[Series]) -> Chart:
        y_label = "Worst neighbour error (µs)"
        limits = {"η·τ·δ": BOUND_US}
        return Chart(
            title,
            "Time",
            y_label,
            series,
            log_y=True,
            markers=markers,
            limits=limits,
            run_time=True,
            wide=True,
        )

    columns = ["Protocol", "Worst error (µs)", "Nodes past 133 µs", "Blacklisted after (s)"]
    in_paper: list[Cell] = ["C-sync, paper", LIE_US, None, None]
    by_part = [
        _worst(label, runs[name], nodes)
        for label, nodes in parts.items()
        if (name := TITLES["csync"]) in runs
    ]
    by_protocol = [_worst(name, run, network.addresses) for name, run in runs.items()]
    return Section(
        "A faulty head",
        "Three clusters in a row, whose middle head starts to send a time that is 10,000 µs off. "
        "In the paper its cluster adopts the lie, and an agreement takes it back within the slot. "
        "Under the other protocols, the same node lies.",
        [
            Table(columns, [*(_row(name, run) for name, run in runs.items()), in_paper]),
            chart("C-sync, by cluster", by_part),
            chart("All correct nodes, by protocol", by_protocol),
        ],
    )


def _row(name: str, run: Observation) -> list[Cell]:
    fault = run.summary.faults[0]
    return [name, fault.worst_error_us, len(fault.affected), fault.blacklist_s]


def _worst(name: str, run: Observation, nodes: Collection[int]) -> Series:
    samples = run.trace.worst_by_node_us
    times = [t_s for t_s in samples if t_s >= run.summary.warmup_s]
    errors = [
        max((error for node, error in samples[t_s].items() if node in nodes), default=None)
        for t_s in times
    ]
    return Series(name, times, errors)

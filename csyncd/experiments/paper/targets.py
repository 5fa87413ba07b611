"""C-sync against the baselines, and against the project's targets, which go past the paper."""

from collections.abc import Iterator, Mapping, Sequence
from random import Random
from typing import Final

from csyncd.experiments.paper import published
from csyncd.experiments.paper.contenders import GTSP_ALL, NOTE, TITLES, running, with_both_gtsps
from csyncd.experiments.paper.networks import ERROR, POWER, Quantity
from csyncd.experiments.paper.published import NETWORKS
from csyncd.experiments.paper.reproduction import CAVEAT
from csyncd.experiments.paper.trials import (
    Figure,
    Findings,
    Trial,
    as_cell,
    worst_neighbour_error_us,
)
from csyncd.results import BOUND_US, Summary
from csyncd.results.estimates import Estimate
from csyncd.scenario import Scenario, build_network, load_scenario
from csyncd.view.document import Document, Section, Table

_MOST_ERROR_US: Final = 3.8
_MOST_POWER_MW: Final = 0.30
_MOST_CENTER_ERROR_US: Final = 30
_CHAINS: Final = {"chain of 13": 13, "chain of 201": 201}
_LIAR: Final = "one liar"

Row = list[str | None]


def trials(
    own_networks: Mapping[str, Scenario],
    protocols: Sequence[str],
    seeds: Sequence[int],
    duration: str | None,
) -> list[Trial]:
    """Each protocol on the paper's networks, the user's own, two chains, and with one liar."""
    cases = {
        name: load_scenario("chain", overrides=[f"topology.nodes={nodes}"], duration=duration)
        for name, nodes in _CHAINS.items()
    }
    cases |= {name: load_scenario(name, duration=duration) for name in NETWORKS}
    length = cases["full"].duration
    cases |= {name: load_scenario(each, duration=length) for name, each in own_networks.items()}
    return [
        Trial(case, protocol, running(protocol, scenario, seed, None))
        for seed in seeds
        for case, scenario in {**cases, _LIAR: _with_a_liar(cases["full"], seed)}.items()
        for protocol in (protocols if case in (*_CHAINS, _LIAR) else with_both_gtsps(protocols))
    ]


def _with_a_liar(scenario: Scenario, seed: int) -> Scenario:
    """The seed picks the liar, so that no choice of ours favours one protocol."""
    liar = Random(seed).choice(build_network(scenario).addresses)
    fault = f"{{at: {scenario.duration // 2}ns, kind: spike, node: {liar}, offset: 10ms}}"
    return load_scenario(scenario, overrides=[f"faults={fault}"])


def document(
    findings: Findings, own_networks: Sequence[str], protocols: Sequence[str], subtitle: str
) -> Document:
    """One table for each figure. A target is met when C-sync's mean is at or below it."""
    names = [*NETWORKS, *own_networks]
    tables = _Tables(findings, protocols)
    error_ratios = dict.fromkeys(names, 1.0)
    power_ratios = {each: published.ratio_to_gtsp(POWER.published, each) for each in NETWORKS}
    return Document(
        "C-sync against its targets",
        lead=CAVEAT,
        subtitle=subtitle,
        warnings=findings.failures,
        sections=[
            Section(
                "Error and power",
                f"Means over the seeds, with 95 % intervals. Ratios are taken seed by seed. {NOTE}",
                [
                    tables.means(ERROR, names, _MOST_ERROR_US),
                    tables.ratios(ERROR, names, error_ratios),
                    tables.means(POWER, names, _MOST_POWER_MW),
                    tables.ratios(POWER, names, power_ratios),
                ],
            ),
            Section(
                "Chains",
                "The worst of any node, sample and seed. The center of FTSP, PulseSync and TSCH is "
                "their root, and GTSP has none.",
                [tables.chains()],
            ),
            Section(
                "One node lying by 10 ms",
                "On the full network, from halfway on. Each seed picks another liar, and a liar "
                "from which no node takes its time does no harm.",
                [tables.liar()],
            ),
        ],
    )


class _Tables:
    def __init__(self, findings: Findings, protocols: Sequence[str]) -> None:
        self._findings, self._protocols = findings, protocols
        self._titles = [TITLES[each] for each in protocols]

    def means(self, quantity: Quantity, networks: Sequence[str], target: float) -> Table:
        contenders = with_both_gtsps(self._protocols)
        rows = []
        for network in networks:
            in_paper = quantity.published.get((network, "csync"))
            means = {
                each: self._findings.mean(network, each, quantity.figure) for each in contenders
            }
            cells = [in_paper and in_paper.mean, *means.values()]
            rows.append([network, *map(as_cell, cells), _verdict(means["csync"], target)])
        titles = [TITLES[each] for each in contenders]
        return Table([f"{quantity.title} ({quantity.unit})", "Paper", *titles, "Target"], rows)

    def ratios(
        self, quantity: Quantity, networks: Sequence[str], targets: Mapping[str, float]
    ) -> Table:
        rows = []
        for each in networks:
            in_paper = each in NETWORKS and published.ratio_to_gtsp(quantity.published, each)
            row = [each, as_cell(in_paper or None)]
            for rival in ("gtsp", GTSP_ALL):
                ratio = self._findings.ratio(each, "csync", rival, quantity.figure)
                row += [as_cell(ratio), _verdict(ratio, targets[each]) if each in targets else None]
            rows.append(row)
        columns = ["Paper", "Over GTSP", "Target", "Over GTSP-all", "Target"]
        return Table([f"{quantity.title}, C-sync's", *columns], rows)

    def chains(self) -> Table:
        return Table(["Worst error (µs)", "Paper", *self._titles, "Target"], list(self._chains()))

    def _chains(self) -> Iterator[Row]:
        for chain, nodes in _CHAINS.items():
            to_center = self._worst(chain, lambda summary: summary.center_error_us.max)
            verdict = _verdict(to_center.get("csync"), _MOST_CENTER_ERROR_US)
            in_paper = f"≤ {BOUND_US:g}" if nodes == 13 else None
            yield [f"{chain}, to the center", in_paper, *map(as_cell, to_center.values()), verdict]
            to_neighbour = self._worst(chain, worst_neighbour_error_us).values()
            yield [f"{chain}, to a neighbour", None, *map(as_cell, to_neighbour), None]

    def liar(self) -> Table:
        errors = [self._findings.values(_LIAR, each, _worst_lie_us) for each in self._protocols]
        past = [f"{sum(e > BOUND_US for e in each.values())} of {len(each)}" for each in errors]
        worst = self._worst(_LIAR, _worst_lie_us).values()
        rows: list[Row] = [
            ["Worst error (µs)", *map(as_cell, worst)],
            [f"Seeds past {BOUND_US:g} µs", *past],
        ]
        return Table(["Between correct neighbours", *self._titles], rows)

    def _worst(self, case: str, figure: Figure) -> dict[str, Estimate | None]:
        values = {each: self._findings.values(case, each, figure) for each in self._protocols}
        return {
            protocol: Estimate(max(by_seed.values()), None, len(by_seed)) if by_seed else None
            for protocol, by_seed in values.items()
        }


def _worst_lie_us(summary: Summary) -> float | None:
    return summary.faults[0].worst_error_us if summary.faults else None


def _verdict(value: Estimate | None, target: float) -> str | None:
    return value and f"≤ {target:g}: {'met' if value.mean <= target else 'MISSED'}"

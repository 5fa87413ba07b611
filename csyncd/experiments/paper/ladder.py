"""Exhibit 3: from `csync-paper` to `csync`, one change at a time."""

from collections.abc import Sequence
from typing import Final, NamedTuple

from csyncd.experiments.paper import ladder_cases as cases
from csyncd.experiments.paper.contenders import AS_PUBLISHED
from csyncd.experiments.paper.reduced import Mechanism
from csyncd.experiments.paper.trials import (
    Figure,
    Findings,
    Trial,
    as_cell,
    neighbour_error_us,
    power_mw,
    with_whiskers,
    worst_neighbour_error_us,
)
from csyncd.results import Summary
from csyncd.scenario import load_scenario
from csyncd.view.document import Chart, Document, Section, Table


class Step(NamedTuple):
    """A protocol and its switches."""

    mark: str
    name: str
    protocol: str
    settings: tuple[str, ...] = ()


class Probe(NamedTuple):
    """A figure that shows what the main table's means cannot, in two steps."""

    title: str
    condition: str
    figure: Figure
    marks: tuple[str, str]


def _without(*mechanisms: Mechanism) -> tuple[str, ...]:
    return (f"without=[{', '.join(mechanisms)}]",)


_ONE_ROOT: Final = "csyncd.experiments.paper.one_root:OneRoot"
_REDUCED: Final = "csyncd.experiments.paper.reduced:Reduced"
_OURS: Final = (
    "link_filter=true",
    "compensate=true",
    "blacklist_silence=false",
    "agreement=false",
)
_TO_COME: Final[tuple[Mechanism, ...]] = ("failover", "blacklist", "allowance", "search")
_TRUSTING: Final = "defence=false"

_ON_THE_PAPER: Final = (
    Step("1", "as published", AS_PUBLISHED),
    Step("1a", "no Equations 2, 3", AS_PUBLISHED, ("neighbour_averaging=false",)),
    Step("1b", "no center averaging", AS_PUBLISHED, ("center_averaging=false",)),
    Step("1c", "silence pardoned", AS_PUBLISHED, ("blacklist_silence=false",)),
    Step("2", "link filter", AS_PUBLISHED, _OURS[:1]),
    Step("3", "compensation", AS_PUBLISHED, _OURS[:2]),
    Step("4", "silence pardoned", AS_PUBLISHED, _OURS[:3]),
    Step("5", "no agreement", AS_PUBLISHED, _OURS),
    Step("6", "one root", _ONE_ROOT, _OURS),
)
_ON_CSYNC: Final = (
    Step("7", "one tree", _REDUCED, (_TRUSTING, *_without(*_TO_COME))),
    Step("8", "fail-over", _REDUCED, (_TRUSTING, *_without(*_TO_COME[1:]))),
    Step("9", "vouchers", _REDUCED, _without(*_TO_COME[1:])),
    Step("10", "agreed blacklist", _REDUCED, _without(*_TO_COME[2:])),
    Step("11", "allowance", _REDUCED, _without(*_TO_COME[3:])),
    Step("12", "search: csync", "csync"),
    Step("12a", "no elections", _REDUCED, _without("elections")),
    Step("12b", "no bridges", _REDUCED, _without("bridges")),
    Step("12c", "no agreement", _REDUCED, _without("agreement")),
    Step("12d", "no compensation", "csync", ("compensate=false",)),
    Step("12e", "election by energy", "csync", ("election=energy",)),
)
STEPS: Final = (*_ON_THE_PAPER, *_ON_CSYNC)
_LADDER: Final = tuple(step for step in STEPS if step.mark.isdigit())


def _hungriest_mw(summary: Summary) -> float | None:
    return summary.power_mw.max


def _wrongly_blacklisted(summary: Summary) -> float:
    return len(summary.wrongly_blacklisted)


def _blacklisted_after_s(summary: Summary) -> float | None:
    return summary.faults[0].blacklist_s if summary.faults else None


def _time_bases(summary: Summary) -> float | None:
    return summary.time_bases


_PROBES: Final = (
    Probe("Innocents blacklisted under loss", cases.LOSS, _wrongly_blacklisted, ("1", "1c")),
    Probe("Worst µs, heated orphans", cases.HOT_ORPHANS, worst_neighbour_error_us, ("7", "8")),
    Probe("Mean mW, lying center", cases.CENTER, power_mw, ("9", "10")),
    Probe("mW of a node cut off", cases.CUT_OFF, _hungriest_mw, ("10", "11")),
    Probe("Time bases after two pairs meet", cases.STRANGERS, _time_bases, ("11", "12")),
    Probe("Mean mW on dense", cases.DRAINING, power_mw, ("12", "12a")),
    Probe("Seconds to blacklist a head", cases.HEAD, _blacklisted_after_s, ("12", "12c")),
    Probe("Hungriest mW, small batteries", cases.DRAINING, _hungriest_mw, ("12", "12e")),
)


def trials(seeds: Sequence[int], duration: str | None) -> list[Trial]:
    """Every step under the main conditions, and the probes' steps under theirs."""
    probed = {(probe.condition, mark) for probe in _PROBES for mark in probe.marks}
    return [
        Trial(
            condition,
            step.mark,
            load_scenario(scenario, seed=seed, overrides=_switches(step, condition)),
        )
        for condition, scenario in cases.scenarios(duration).items()
        for step in STEPS
        if condition in cases.FOR_EVERY_STEP or (condition, step.mark) in probed
        for seed in seeds
    ]


def _switches(step: Step, condition: str) -> list[str]:
    settings = (*step.settings, *cases.SETTINGS.get(condition, ()))
    return [f"protocol={step.protocol}", *(f"protocol.{each}" for each in settings)]


def document(findings: Findings, subtitle: str) -> Document:
    """Tables of all the steps, and charts of those that lead from one protocol to the other."""
    text = (
        "Each numbered step makes one change to the one before, and a lettered row to the step of "
        "its number. Errors are means between neighbours, and cells and whiskers span the seeds. "
        "Loss is 20 %, and two relays die. Liars are 10 ms off. In the sun, half of the nodes warm "
        "and cool, and the period is 30 s. Heated orphans warm towards 60 °C as the relay before "
        "them dies. docs/results.md defines the steps."
    )
    blocks: list[Table | Chart] = [
        _steps(findings, AS_PUBLISHED, _ON_THE_PAPER),
        _steps(findings, "csync", _ON_CSYNC),
        _chart(findings, "buys", "Mean neighbour error (µs)", neighbour_error_us, log_y=True),
        _chart(findings, "costs", "Mean power (mW)", power_mw, log_y=False),
        _probes(findings),
    ]
    return Document(
        "From csync-paper to csync",
        lead="These figures come from emulation.",
        subtitle=subtitle,
        warnings=findings.failures,
        sections=[Section("One change at a time", text, blocks)],
    )


def _steps(findings: Findings, program: str, steps: Sequence[Step]) -> Table:
    columns = {each: (each, neighbour_error_us) for each in cases.FOR_EVERY_STEP}
    columns |= {"mW": (cases.CALM, power_mw), "mW with loss": (cases.LOSS, power_mw)}
    rows = [
        [
            f"{step.mark} {step.name}",
            *(as_cell(findings.spread(case, step.mark, each)) for case, each in columns.values()),
        ]
        for step in steps
    ]
    return Table([f"{program}: µs", *columns], rows)


def _probes(findings: Findings) -> Table:
    rows = [
        [
            f"{probe.marks[1]}: {probe.title}",
            *(as_cell(findings.spread(probe.condition, at, probe.figure)) for at in probe.marks),
        ]
        for probe in _PROBES
    ]
    return Table(["What the means hide", "Before", "After"], rows)


def _chart(findings: Findings, verb: str, label: str, figure: Figure, *, log_y: bool) -> Chart:
    numbers = [int(step.mark) for step in _LADDER]
    series = [
        with_whiskers(each, numbers, [findings.spread(each, step.mark, figure) for step in _LADDER])
        for each in cases.FOR_EVERY_STEP
    ]
    return Chart(
        f"What each step {verb}",
        f"Step, from csync-paper (1) to csync ({numbers[-1]})",
        label,
        series,
        log_y=log_y,
        caption="; ".join(f"{step.mark}: {step.name}" for step in _LADDER),
        tall=True,
    )

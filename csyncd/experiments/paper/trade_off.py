"""Exhibit 1: error against power for every protocol, as the period varies."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Final

from csyncd.experiments.paper.contenders import EVERY_PROTOCOL, TITLES
from csyncd.experiments.paper.trials import Findings, Trial, neighbour_error_us, with_whiskers
from csyncd.results import Summary
from csyncd.results.wording import number
from csyncd.scenario import load_scenario
from csyncd.units import MINUTE, parse_duration
from csyncd.view.document import Chart, Document, Section, Table

_NETWORK: Final = "full"
_MOTES: Final = {"tmote-sky": "Tmote Sky", "cc2650": "CC2650"}
_PERIODS: Final = ("2s", "4.2s", "16s", "60s")
_WARMUP_ROUNDS: Final = 32
_ROUNDS: Final = 100
"""With these, each C-sync pays for one re-clustering."""
_SAMPLES_A_ROUND: Final = 2.7
"""No whole number, so that samples fall in every part of a round."""


def trials(seeds: Sequence[int], duration: str | None) -> list[Trial]:
    """Every protocol at every period, on both motes."""
    return [
        Trial(
            _case(mote, period),
            protocol,
            load_scenario(
                _NETWORK,
                protocol=protocol,
                seed=seed,
                overrides=[f"hardware={mote}", *_timing(period, duration)],
            ),
        )
        for protocol in reversed(EVERY_PROTOCOL)
        for mote in _MOTES
        for period in _PERIODS
        for seed in seeds
    ]


def document(findings: Findings, subtitle: str) -> Document:
    """A table and a chart for each mote."""
    return Document(
        "Error against power",
        lead="Each protocol's period sets what it spends. Lower and further left is better. The "
        "sleep floor is what a mote draws when it does nothing, and no protocol can change it. "
        "These figures come from emulation.",
        subtitle=subtitle,
        warnings=findings.failures,
        sections=[_section(findings, mote) for mote in _MOTES],
    )


def _case(mote: str, period: str) -> str:
    return f"{mote} at {period}"


def _timing(period: str, duration: str | None) -> list[str]:
    period_ns = parse_duration(period)
    keys = [f"protocol.period={period}"]
    if duration:
        return [*keys, f"duration={duration}"]
    warmup_ns = max(2 * MINUTE, _WARMUP_ROUNDS * period_ns)
    return [
        *keys,
        f"warmup={warmup_ns}ns",
        f"duration={warmup_ns + _ROUNDS * period_ns}ns",
        f"sample_every={round(period_ns / _SAMPLES_A_ROUND)}ns",
    ]


def _section(findings: Findings, mote: str) -> Section:
    floor_mw = _sleep_floor_mw(mote)

    def above_floor_uw(summary: Summary) -> float | None:
        mean_mw = summary.power_mw.mean
        return None if mean_mw is None else 1000 * (mean_mw - floor_mw)

    rows, series = [], []
    for protocol in EVERY_PROTOCOL:
        points = {}
        for period in _PERIODS:
            error = findings.spread(_case(mote, period), protocol, neighbour_error_us)
            power = findings.spread(_case(mote, period), protocol, above_floor_uw)
            if error and power:
                points[period] = (power, error)
        cells = {at: f"{us} at {uw}" for at, (uw, us) in points.items()}
        title = TITLES[protocol]
        rows.append([title, *map(cells.get, _PERIODS)])
        powers, errors = [uw.mean for uw, _ in points.values()], [us for _, us in points.values()]
        series.append(replace(with_whiskers(title, powers, errors), labels=list(points)))
    name, floor = _MOTES[mote], f"{number(1000 * floor_mw)} µW"
    return Section(
        name,
        f"Mean neighbour error in µs, at mean power in µW above the sleep floor of {floor}. Each "
        f"line runs from a period of {_PERIODS[-1]} on the left to {_PERIODS[0]} on the right. "
        "Cells and whiskers span the seeds.",
        [
            Table([f"{name}: µs at µW above {floor}", *_PERIODS], rows),
            Chart(
                f"Error against power, {name}",
                f"{name}: µW above the sleep floor",
                "Mean neighbour error (µs)",
                series,
                log_x=True,
                log_y=True,
                wide=True,
                tall=True,
            ),
        ],
    )


def _sleep_floor_mw(mote: str) -> float:
    power = load_scenario(_NETWORK, overrides=[f"hardware={mote}"]).power
    return power.sleep_ma * power.volts

"""The report of a search for attacks: what was found, from where, and how the search went."""

from collections.abc import Sequence
from typing import Final

import numpy as np

from csyncd.results.attack import HARMS, AttackReport, Harm, Place
from csyncd.results.wording import NOTHING, clock_text, span_text
from csyncd.scenario.wording import counted
from csyncd.view import placement
from csyncd.view.document import Chart, Document, Section, Series, Table, Tile

_MOST_NAMED: Final = 150
_MOST_LINKS: Final = 3_000
_MOST_ROWS: Final = 500
_FAR_PAST: Final = 10


def attack_document(report: AttackReport) -> Document:
    """The answer first: each harm against its limit."""
    sections = [
        Section(
            "Findings",
            "The worst case for each limit that was broken. A file named finding is shrunk to what"
            " its harm needs. Run it with csyncd sim, or csyncd attack --replay for these figures.",
            [_findings(report)],
        ),
        Section(
            "From each node",
            "The worst harm that the search did with a liar at each node, which is a lower bound."
            " Where several lied together, each is charged with all of it.",
            [_map(report), _by_node(report)],
        ),
        Section(
            "The search",
            "The worst so far, by case. While a line still climbs, more cases will find more.",
            [_progress(report, harm) for harm in report.records if report.limits.get(harm)],
        ),
    ]
    took = f"{span_text(report.simulated_s)} simulated in {span_text(report.cpu_s)} of CPU time"
    return Document(
        title=f"Attacks on {report.protocol} in {report.scenario}",
        subtitle=f"{counted(len(report.places), 'node')} · {report.rules} · {took}",
        lead=report.verdict,
        warnings=[*report.warnings, *["The search was interrupted."] * (not report.complete)],
        tiles=[_tile(report, harm) for harm in HARMS],
        sections=sections if report.findings else sections[1:],
    )


def _tile(report: AttackReport, harm: Harm) -> Tile:
    label, text = HARMS[harm]
    value = report.worst[harm].value if harm in report.worst else 0
    limit = report.passed_when_calm.get(harm, report.limits.get(harm))
    if limit is None:
        return Tile(label, text(value), "no limit")
    note = f"limit {text(limit)}"
    if cases := report.violations_by_harm.get(harm):
        note += f", broken in {counted(cases, 'case')}"
    return Tile(label, text(value), note, "bad" if value > limit else "good")


def _findings(report: AttackReport) -> Table:
    rows = [
        [
            HARMS[each.harm].label,
            " ".join(each.story).replace("`", ""),
            f"At {clock_text(each.t_s)}, {each.detail}.",
            each.scenario,
        ]
        for each in report.findings
    ]
    return Table(["Harm", "Who sent what", "What it did", "File"], rows)


def _times_past(report: AttackReport, place: Place) -> float:
    """Its worst harm, as a multiple of the limit. Past a limit of nothing is far past it."""
    shares = (
        value / report.limits[harm] if report.limits[harm] else _FAR_PAST * 2 * bool(value)
        for harm, value in place.worst.items()
        if harm in report.limits
    )
    return max(shares, default=0)


def _map(report: AttackReport) -> Chart:
    places = report.places
    points = np.array([place.position or (0.0, 0.0, 0.0) for place in places]).reshape(-1, 3)
    in_metres = bool(len(points) and np.ptp(points[:, :2], axis=0).any())
    if not in_metres and places:
        points = placement.from_links(len(places), dict.fromkeys(report.links, 1.0))

    def series(name: str, indices: Sequence[int], **looks: object) -> Series:
        x, y = ([float(points[index, axis]) for index in indices] for axis in (0, 1))
        return Series(name, x, y, **looks)  # type: ignore[arg-type]

    within, past, far = "within every limit", "past a limit", "far past a limit"
    groups: dict[str, list[int]] = {within: [], past: [], far: [], "not tried": []}
    for index, place in enumerate(places):
        times = _times_past(report, place)
        name = far if times > _FAR_PAST else past if times > 1 else within
        groups[name if place.cases else "not tried"].append(index)
    ends = [end for link in report.links[:_MOST_LINKS] for end in link]
    drawn = [
        series(
            name,
            indices,
            style="points",
            labels=[str(places[index].id) for index in indices[:_MOST_NAMED]],
            emphasis=name == far,
            dashed=name == "not tried",
            colour_of={far: past, "not tried": within}.get(name),
        )
        for name, indices in groups.items()
        if indices or name in (within, past)  # So that each keeps its colour.
    ]
    links = series("link", ends, style="links", colour_of=within)
    unit = " (m)" if in_metres else ""
    caption = "Seen from above." if in_metres else "Laid out from its links."
    caption += f" Far past is over {_FAR_PAST} times a limit, a blacklisting or a crash."
    return Chart(
        "What a liar can do from here",
        f"x{unit}",
        f"y{unit}",
        [links, *drawn],
        caption=caption,
        wide=True,
        tall=True,
        to_scale=True,
    )


def _by_node(report: AttackReport) -> Table:
    ranked = sorted(report.places, key=lambda place: -_times_past(report, place))
    rows = [
        [
            str(place.id),
            f"{place.cases:,}",
            *(
                text(place.worst[h]) if h in place.worst else NOTHING
                for h, (_, text) in HARMS.items()
            ),
        ]
        for place in ranked[:_MOST_ROWS]
    ]
    return Table(["Liar", "Cases", *(measure.label for measure in HARMS.values())], rows)


def _progress(report: AttackReport, harm: Harm) -> Chart:
    records = report.records[harm]
    ends = [*(number for number, _ in records[1:]), report.cases]
    x = [at for (number, _), end in zip(records, ends, strict=False) for at in (number, end)]
    y = [value for _, value in records for _ in range(2)]
    unit = {"us": "µs", "mw": "mW"}.get(suffix := harm.partition("_")[2], suffix)
    return Chart(
        HARMS[harm].label,
        "case",
        unit,
        [Series("worst so far", x, y)],
        log_y=True,
        limits={"limit": report.limits[harm]},
    )

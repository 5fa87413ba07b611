"""From a run's readings and events to its summary: as it goes, or again from its folder."""

import math
from collections import deque
from collections.abc import Mapping, Sequence, Set
from typing import Final

import numpy as np

from csyncd.results.energy import Usage
from csyncd.results.expect import judge
from csyncd.results.gauge import Gauge
from csyncd.results.neighbours import PairChange
from csyncd.results.outcomes import FaultLedger
from csyncd.results.readings import Readings
from csyncd.results.records import Event, Floats, Instant
from csyncd.results.summary import Frames, NodeFigures, PowerFigures, RunInfo, Summary
from csyncd.results.totals import ErrorTotals
from csyncd.units import SECOND

_MOST_WARNINGS: Final = 20
_SECONDS_A_DAY: Final = 86_400


class Metrics:
    """Events and changes of neighbours wait for the first sample that is not before them.

    Live, a sample is complete only some time after its instant, when later events have come.
    """

    def __init__(self, info: RunInfo, ids: Mapping[int, int | str]) -> None:
        self._info, self._ids = info, ids
        self._gauge = Gauge(list(ids))
        self.index = self._gauge.index
        self._totals = ErrorTotals(len(ids))
        self._ledger = FaultLedger(info.warmup_ns)
        self._events: list[Event] = []
        self._pair_changes: deque[PairChange] = deque()
        self._not_yet_booted = set(ids)
        self._synced_at_ns: int | None = None
        self._warnings: dict[str, None] = {}
        self._warm_usage: Usage | None = None
        self._last_usage: Usage | None = None
        self.latest: Instant | None = None

    def on_event(self, event: Event) -> None:
        """Take an event."""
        self._events.append(event)

    def on_pairs(self, changes: Sequence[PairChange]) -> None:
        """Take changes of neighbours, in order of time."""
        self._pair_changes.extend(changes)

    def on_usage(self, usage: Usage) -> None:
        """Take the energy totals: at least at the end of the warm-up, and last."""
        if self._warm_usage is None and usage.t_ns >= self._info.warmup_ns:
            self._warm_usage = usage
        self._last_usage = usage

    def on_sample(self, t_ns: int, readings: Readings, faulty: Set[int] | None = None) -> Instant:
        """Take one instant. Who is faulty follows from the events, unless it is given."""
        while self._pair_changes and self._pair_changes[0].t_ns <= t_ns:
            self._gauge.relink(self._pair_changes.popleft())
        if self._events:
            self._take_events(t_ns)
        faulty = self._ledger.faulty if faulty is None else faulty
        instant = self.latest = self._gauge.measure(t_ns, readings, faulty)
        if self._synced_at_ns is None and self._all_are_synced(readings, faulty):
            self._synced_at_ns = t_ns
        if t_ns >= self._info.warmup_ns:
            self._totals.add(instant)
        self._ledger.on_instant(instant)
        return instant

    def _all_are_synced(self, readings: Readings, faulty: Set[int]) -> bool:
        """Whether every correct node has booted, and those that still run are synced."""
        if self._not_yet_booted:
            self._not_yet_booted.difference_update(readings.nodes)
        return (
            all(each.status.synced or each.node in faulty for each in readings)
            and any(node not in faulty for node in readings.nodes)
            and self._not_yet_booted <= faulty
        )

    def _take_events(self, until_ns: float) -> None:
        due = [event for event in self._events if event.t_ns <= until_ns]
        self._events = [event for event in self._events if event.t_ns > until_ns]
        for event in sorted(due, key=lambda event: event.t_ns):
            details = event.details
            self._ledger.on_event(event, network_synced=self._synced_at_ns is not None)
            if event.event == "fault" and details.get("kind") in ("kill", "start"):
                if event.node in self.index:
                    self._gauge.went_down(event.node)
                    self._not_yet_booted.discard(event.node)
            elif event.event == "fault_skipped":
                what = f"The {details.get('kind')} at {event.t_s:g} s"
                self._warn(f"{what} did not happen: {details.get('reason')}.")
            elif event.event == "battery_empty":
                self._warn("Nodes stopped on an empty battery: see battery_empty in events.jsonl.")
            elif event.event == "warning":
                self._warn(str(details.get("text")))

    def _warn(self, text: str) -> None:
        if len(self._warnings) < _MOST_WARNINGS:
            self._warnings[text] = None

    def summary(self, end_ns: int, frames: Frames, wall_s: float) -> Summary:
        """The figures up to now. Asking does not disturb a run that goes on."""
        self._take_events(end_ns)
        info, readings = self._info, self.latest.readings if self.latest else ()
        power_mw = np.full(len(self._ids), np.nan)
        boot_mj = None
        if self._warm_usage and self._last_usage:
            power_mw = self._last_usage.power_mw_since(self._warm_usage)
            boot_mj = _mean(self._warm_usage.energy_mj[self._warm_usage.running_s > 0])
        known_mw = power_mw[~np.isnan(power_mw)]
        most_mw = float(known_mw.max()) if len(known_mw) else math.nan
        warnings = list(self._warnings)
        if self.latest is None or self.latest.t_ns <= info.warmup_ns:
            warnings.append("No sample was taken after the warm-up, so some figures are missing.")
        neighbour_us, network_us, center_us = self._totals.overall()
        summary = Summary(
            runtime=info.runtime,
            protocol=info.protocol,
            seed=info.seed,
            nodes=len(self._ids),
            duration_s=end_ns / SECOND,
            warmup_s=info.warmup_ns / SECOND,
            complete=end_ns >= info.duration_ns,
            synced_at_s=None if self._synced_at_ns is None else self._synced_at_ns / SECOND,
            synced_nodes=sum(reading.status.synced for reading in readings),
            running_nodes=len(readings),
            wall_s=round(wall_s, 3),
            neighbour_error_us=neighbour_us,
            network_error_us=network_us,
            center_error_us=center_us,
            power_mw=PowerFigures(mean=_mean(known_mw), max=_figure(most_mw)),
            boot_energy_mj=boot_mj,
            battery_days=self._battery_days(most_mw),
            frames=frames,
            blacklisted=sorted(self._ledger.blacklisted),
            wrongly_blacklisted=sorted(self._ledger.wrongly_blacklisted),
            faults=self._ledger.outcomes(),
            warnings=warnings,
            error_by_hops=self._totals.by_hops(),
            per_node=self._per_node(power_mw),
        )
        return judge(summary, info.expect)

    def _per_node(self, power_mw: Floats) -> list[NodeFigures]:
        means_us, maxima_us = self._totals.by_node()
        return [
            NodeFigures(
                node=node,
                id=own_id,
                mean_error_us=_figure(means_us[place]),
                max_error_us=_figure(maxima_us[place]),
                power_mw=_figure(power_mw[place]),
                battery_days=self._battery_days(power_mw[place]),
            )
            for place, (node, own_id) in enumerate(self._ids.items())
        ]

    def _battery_days(self, power_mw: float) -> float | None:
        return _figure(self._info.battery_mj / power_mw / _SECONDS_A_DAY) if power_mw > 0 else None


def _figure(value: float) -> float | None:
    return None if math.isnan(value) else round(float(value), 4)


def _mean(values: Floats) -> float | None:
    return _figure(values.mean()) if len(values) else None

"""Follows a run folder as it is written, and says what the dashboard should show."""

from collections import deque
from itertools import chain
from pathlib import Path
from threading import Lock
from typing import Any, Final

from csyncd.faults.spec import KINDS, FaultBase
from csyncd.results import Event, RunFolder
from csyncd.results.folder import Replay
from csyncd.results.rows import SeriesRow
from csyncd.results.wording import error_text, nodes_text, power_text, span_text
from csyncd.scenario.keys.expect import limits_of
from csyncd.scenario.wording import counted
from csyncd.units import SECOND
from csyncd.view.answer import time_base_tile
from csyncd.view.chronicle import Chronicle
from csyncd.view.curves import Curves
from csyncd.view.document import Tile
from csyncd.view.frames import POWER_WINDOW_NS, Flag, Frame, RecentPower, make_frame
from csyncd.view.network import map_network
from csyncd.view.page import encode
from csyncd.view.run_report import run_title
from csyncd.view.walkers import Walkers

_EVENTS_A_RANK: Final = 150


class Feed:
    """Does no work until it is asked, and each piece once, however many browsers ask."""

    def __init__(self, path: Path) -> None:
        self._folder = folder = RunFolder(path, follow=True)
        self._replay = Replay(RunFolder(path))
        self._network = map_network(folder)
        self._chronicle = Chronicle(self._network, _EVENTS_A_RANK)
        self._walkers = Walkers(self._network, folder.tracks)
        self._power = RecentPower(len(folder.nodes))
        self._errors, self._powers = Curves(400, folder.info.bound_us), Curves(160)
        self._limits = limits_of(folder.info.expect)
        samples = max(1, POWER_WINDOW_NS // folder.info.sample_every_ns)
        self._recent: deque[SeriesRow] = deque(maxlen=samples)
        self._synced_at_s: float | None = None
        self._early_events: list[Event] = []
        self._version = ""
        self._news = encode(None)
        self._lock = Lock()
        self.introduction = encode(
            {
                "title": run_title(folder),
                "subtitle": f"{path.name} · {folder.info.source} · seed {folder.info.seed}",
                "network": self._network,
                "kinds": _fault_forms(),
                "clustered": folder.info.protocol in ("csync", "csync-paper"),
            }
        )
        """What never changes, as JSON."""

    def news(self, after: str) -> bytes:
        """The latest state as JSON, or null if its version is still `after`."""
        with self._lock:
            self._catch_up()
            return encode(None) if after == self._version else self._news

    def _catch_up(self) -> None:
        latest = None
        for latest in self._folder.series():
            self._errors.add(latest)
            self._powers.add(latest)
            self._recent.append(latest)
            if self._synced_at_s is None and latest.synced == latest.running > 0:
                self._synced_at_s = latest.t_s
        if latest is None:
            return
        latest_ns = round(latest.t_s * SECOND)
        self._take_events(latest_ns)
        for usage in self._folder.energy():
            self._power.add(usage)
        instant = next(self._replay.read(lambda t_ns: t_ns >= latest_ns), None)
        if instant is None:
            return
        frame = make_frame(instant, self._chronicle, self._power, self._walkers)
        markers = self._chronicle.markers(latest.t_s)
        self._version = str(latest_ns)
        charts = [
            self._errors.error_chart(markers, self._synced_at_s, self._limits),
            self._powers.power_chart(markers, self._limits),
        ]
        standing = self._replay.metrics.standing()
        verdict = self._replay.metrics.verdict(standing)
        tiles = [time_base_tile(standing, verdict, "Time bases"), *self._tiles(frame, latest)]
        log = self._chronicle.log()
        self._news = encode(
            {
                "version": self._version,
                "verdict": verdict.model_dump(),
                "frame": frame,
                "tiles": tiles,
                "charts": charts,
                "log": log,
            }
        )

    def _take_events(self, until_ns: int) -> None:
        """Events are written ahead of samples. They wait, so that the page shows one moment."""
        early, self._early_events = self._early_events, []
        for event in chain(early, self._folder.events()):
            if event.t_ns <= until_ns:
                self._chronicle.add(event)
            else:
                self._early_events.append(event)

    def _tiles(self, frame: Frame, row: SeriesRow) -> list[Tile]:
        powers = [each.power_mw for each in self._recent if each.power_mw is not None]
        window_s = len(powers) * self._folder.info.sample_every_ns / SECOND
        heads = frame.role.count("head")
        centers = sum(center == place for place, center in enumerate(frame.center))
        faulty, blacklisted = (
            [
                name
                for name, flags in zip(self._network.names, frame.flags, strict=True)
                if flags & flag
            ]
            for flag in (Flag.FAULTY.value, Flag.BLACKLISTED.value)
        )
        astray = row.synced > 0 and (row.neighbour_max_us or 0) > self._folder.info.bound_us
        return [
            Tile(
                "Mean neighbour error",
                error_text(row.neighbour_mean_us),
                f"worst {error_text(row.neighbour_max_us)}",
                "bad" if astray else "",
            ),
            Tile("Network error", error_text(row.network_us), "latest clock less earliest"),
            Tile(
                "Mean power",
                power_text(sum(powers) / len(powers) if powers else None),
                f"over the last {span_text(window_s)}",
            ),
            Tile("Clusters", f"{heads:,}", counted(centers, "local center")),
            Tile(
                "Faulty nodes",
                f"{len(faulty):,}",
                f"blacklisted: {nodes_text(blacklisted, most=1)}",
            ),
        ]


def _fault_forms() -> dict[str, dict[str, Any]]:
    """Each kind of fault that the Inject button offers, with its keys and their defaults."""
    return {
        kind: {"help": (model.__doc__ or "").replace("`", ""), "options": _defaults(model)}
        for kind, model in KINDS.items()
        if kind not in ("kill", "start")
    }


def _defaults(model: type[FaultBase]) -> dict[str, Any]:
    own_keys = [key for key in model.model_fields if key not in FaultBase.model_fields]
    required = {"to": (0, 0)} if "to" in own_keys else {}
    written = model.model_validate({"node": 1, **required}).as_written()
    return {key: written[key] for key in own_keys if key in written}

"""Notices when the host, and not the protocol, is shaping a run's figures, and says so."""

import time
from collections import deque
from collections.abc import Callable, Mapping
from typing import Final

from csyncd.live.channel import Report
from csyncd.live.stage import LiveStage
from csyncd.live.timeline import Timeline

_LATE_SHARE: Final = 0.01
_FEWEST_LATE: Final = 5
"""Early in a small run, one late frame is already over the share."""
_CHECKS_IN_WINDOW: Final = 30
_TOLERATED_BEHIND_S: Final = 1.0
_LONGEST_STALL_S: Final = 4.0


class Watch:
    """Each kind of trouble gives one warning, which goes to the log, the status and the summary."""

    def __init__(
        self,
        stage: LiveStage,
        timeline: Timeline,
        ids: Mapping[int, int | str],
        speed: float,
        log: Callable[[str], None],
    ) -> None:
        self._stage, self._timeline, self._ids, self._log = stage, timeline, ids, log
        self._advice = f"Lower --speed (now {speed:g}), or use fewer nodes or a quieter host."
        self._totals: deque[tuple[int, int]] = deque([(0, 0)], maxlen=_CHECKS_IN_WINDOW)
        self._on_time_s = time.monotonic()
        self._silent: set[int] = set()
        self.warnings: dict[str, str] = {}
        self.any_crashed = False
        self.most_behind_s = 0.0

    def check_lateness(self) -> None:
        """Call about once a second. A long run's good hours must not hide a bad minute."""
        counts = self._stage.counts()
        judged = counts["received"] + counts["lost"] + counts["collided"] + counts["rejected"]
        self._totals.append((counts["late"], judged))
        late, judged = (
            new - old for new, old in zip(self._totals[-1], self._totals[0], strict=True)
        )
        if late >= _FEWEST_LATE and late > _LATE_SHARE * judged:
            self._warn(
                "late",
                f"The host is overloaded: {late:,} of the last {max(judged, late):,} frames came "
                f"late, so the figures may be wrong. {self._advice}",
            )

    def check_pace(self, *, at_the_end: bool = False) -> None:
        """Daemons in step lose time to a busy host, not frames. A passing stall harms nothing."""
        behind_s = self._stage.behind_s()
        self.most_behind_s = max(self.most_behind_s, behind_s)
        if behind_s <= _TOLERATED_BEHIND_S:
            self._on_time_s = time.monotonic()
        elif at_the_end or time.monotonic() - self._on_time_s > _LONGEST_STALL_S:
            self._warn(
                "behind",
                "The host is overloaded: the run fell behind real time, and went on as fast as it "
                f"could. {self._advice}",
            )

    def check_silences(self) -> None:
        """Note the nodes that have stopped answering, and those that answer again."""
        for node, seat in self._stage.seats.items():
            is_silent = seat.process is not None and seat.process.peer.silent
            if is_silent and node not in self._silent:
                self._silent.add(node)
                self._note(node, "unreachable", "does not answer, so the record goes on without it")
            elif not is_silent and node in self._silent:
                self._silent.remove(node)
                if seat.process:
                    self._note(node, "reachable", "answers again")

    def read(self, node: int, report: Report) -> None:
        """Look through a daemon's report."""
        if any(event == "frozen" for _, event, _ in report.events):
            self._warn(
                "frozen",
                f"The daemon of node {self._ids[node]} did not run for seconds, and was frozen "
                f"meanwhile. Unless you paused it, the host is overloaded. {self._advice}",
            )

    def crashed(self, node: int, trace: str) -> None:
        """A daemon's protocol or application has raised an exception."""
        cause = trace.strip().rpartition("\n")[2]
        self._timeline.event(self._stage.catch_up(), node, "crash", error=cause)
        if not self.any_crashed:
            self._log(trace.rstrip())
        self.any_crashed = True
        self._warn("crash", f"Node {self._ids[node]} crashed: {cause}")

    def _note(self, node: int, event: str, text: str) -> None:
        self._timeline.event(self._stage.catch_up(), node, event)
        self._log(f"node {self._ids[node]} {text}")

    def _warn(self, kind: str, text: str) -> None:
        if kind not in self.warnings:
            self.warnings[kind] = text
            self._timeline.event(max(self._timeline.released_ns, 0), None, "warning", text=text)
            self._log(f"warning: {text}")

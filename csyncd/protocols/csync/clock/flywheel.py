"""The last vouched time, carried forward at a rate that vouched times bear out."""

from collections import deque
from typing import Final

from csyncd.protocols.csync.clock.logical import MAX_RATE, Line, clamp
from csyncd.protocols.csync.clock.margins import ROOT_PPM_PER_S, Margins
from csyncd.units import NS_PER_TICK, TICKS_PER_SECOND, Ticks

_MEASURED_OVER: Final = 4 * TICKS_PER_SECOND
"""From here on, vouched times pin the rate to within a few ppm."""
_YOUNG_DOUBT: Final = 4
_MAX_LINES: Final = 128


class Flywheel:
    """Keeps the line as it stood after each vouched time of the last rate window."""

    def __init__(self, margins: Margins, first: Line) -> None:
        self._margins = margins
        self.restart(first)

    def restart(self, first: Line, room: float = 2 * MAX_RATE) -> None:
        """Forget the past. The rate of `first` is wrong by at most `room`."""
        self.line, self._measured, self._most_room = first, first.rate, room
        self._lines = deque([first], _MAX_LINES)
        self.since = first.ticks
        self.span = 0
        """The ticks that the rate is measured over."""
        self.youth = 1.0
        """The share of the rate window that is still empty."""

    @property
    def is_measured(self) -> bool:
        """Whether the rate rests on vouched times, and not on a sender's word."""
        return self.span >= _MEASURED_OVER

    def add(self, stamp: Ticks, time_ns: float) -> None:
        """Take in a vouched time, if it is newer than the last."""
        if stamp <= self.line.ticks:
            return
        lines, window = self._lines, self._margins.rate_window()
        while len(lines) > 1 and lines[1].ticks <= stamp - window:
            lines.popleft()
        self.span = stamp - lines[0].ticks
        self.youth = max(min(1 - self.span / window, self.youth), 0)
        self._measured = clamp((time_ns - lines[0].ns) / (self.span * NS_PER_TICK) - 1, MAX_RATE)
        self.line, self._most_room = Line(stamp, time_ns, self._measured), 2 * MAX_RATE
        lines.append(self.line)

    def hear_rate(self, told: float, *, vouched: bool) -> None:
        """Until the window is full, the rate that a sender tells is the better estimate.

        It counts as far as the vouched times leave room for it. If they leave much, it must have
        been vouched for itself.
        """
        if not self.youth:
            return
        span = self.span if vouched else max(self.span, _MEASURED_OVER)
        room = self._unsure_ns() / (span * NS_PER_TICK + 1)
        rate = self._measured + clamp(told - self._measured, min(room, self._most_room))
        self.line = self._lines[-1] = self.line._replace(rate=rate)
        if vouched and not self.is_measured:
            self._measured = rate

    def shift(self, offset_ns: float) -> None:
        """Move to another time base, and keep the rate."""
        moved = [line._replace(ns=line.ns + offset_ns) for line in self._lines]
        self.line, self._lines = moved[-1], deque(moved, _MAX_LINES)

    def line_before(self, ticks: float) -> Line:
        """The line as it stood at `ticks`, or the oldest that is kept."""
        for line in reversed(self._lines):
            if line.ticks <= ticks:
                break
        return line

    def lines_since(self, ticks: float) -> list[Line]:
        """Those that were drawn from `ticks` on, and the newest in any case."""
        return [line for line in self._lines if line.ticks >= ticks] or [self.line]

    def doubt_ns(self, now: float) -> float:
        """How far apart two nodes may be that have held over since the last vouched time.

        A root that strayed while they were young has left them with different rates.
        """
        return self.stray_ns(now - self.line.ticks, ROOT_PPM_PER_S) * (
            1 + _YOUNG_DOUBT * self.youth
        )

    def stray_ns(self, span: float, ppm_per_s: float) -> float:
        """How far network time can have left one of these lines, `span` after it was drawn."""
        drift_ns = self._margins.drift_ns(span, ppm_per_s, self.span)
        if not self.youth:
            return drift_ns
        return drift_ns + self._unsure_ns() * max(span / max(self.span, _MEASURED_OVER), 1)

    def _unsure_ns(self) -> float:
        return self._margins.tolerance_ns * self._margins.spread * self.youth

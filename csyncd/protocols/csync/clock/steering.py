"""How a follower's clock is corrected (rule 2, "follow").

The clock is the last vouched time carried forward, plus the newest beacon's difference from that,
clamped. So a beacon that nobody has vouched for yet can pull the clock only a little, and small
lies do not add up.
"""

from typing import Final

from csyncd.protocols.csync.clock.flywheel import Flywheel
from csyncd.protocols.csync.clock.logical import Line, LogicalClock, clamp
from csyncd.protocols.csync.clock.margins import FOLLOWER_PPM_PER_S, Margins
from csyncd.units import NS_PER_TICK, TICKS_PER_SECOND, US, Ticks

_GATE_SIGMAS: Final = 4
_YOUNG_GUARD_NS: Final = 200 * US
_FAR_FROM_SPREAD: Final = 2
_OPEN_FOR_BEATS: Final = 3
"""The gate opens no further after this long, or a liar would gain by withholding its voucher."""


class Steering:
    """Owns the logical clock."""

    def __init__(self, margins: Margins, boot: Ticks) -> None:
        self._margins = margins
        self.clock = LogicalClock(boot)
        self.flywheel = Flywheel(margins, Line(boot, 0.0, 0.0))
        self.monotonic = False
        """Set once applications have read a synced time."""
        self.steered_at = self.upset_at = boot
        self.is_booting = True
        self.moved_ns = 0.0
        """The latest corrections, which a child that missed a beacon has not made yet."""
        self.agrees = True
        """Whether the latest beacon was within the gate."""

    def step(self, now: Ticks, to: Line) -> None:
        """Leave the time that we have kept for another."""
        self.upset_at = now
        self.set(now, to.at(now), to.rate)

    def let_go(self, now: Ticks, most_rate: float) -> None:
        """Drop whatever an unvouched beacon has added, before we lead others."""
        line = self.flywheel.line
        if self.flywheel.span < TICKS_PER_SECOND:  # Then the rate is only somebody's word.
            self.flywheel.restart(line := Line(now, line.at(now), clamp(line.rate, most_rate)))
        self.set(now, line.at(now), line.rate)
        self.moved_ns = 0.0

    def set(self, now: Ticks, time_ns: float, rate: float, ease: float = 0) -> None:
        """Tell this time from now on."""
        offset_ns = time_ns - self.clock.at(now)
        self.clock.correct(now, offset_ns, rate, monotonic=self.monotonic, ease=ease)

    @property
    def leeway_ns(self) -> float:
        """On top of the gate, during the boot: rates are still being learnt, all along the path."""
        return self.is_booting * self._margins.tolerance_ns * self._margins.spread

    def gate_ns(self, now: float, beat: float) -> float:
        """How far the clock may be from the flywheel."""
        line = self.flywheel.line
        span = min(max(now - line.ticks, 0), _OPEN_FOR_BEATS * beat)
        stray_ns = self.flywheel.stray_ns(span, FOLLOWER_PPM_PER_S)
        # Far out, corrections keep their sign for some rounds, and so add up between vouchers.
        spread = self._margins.spread + self._far_out() * max(span / beat - 1, 0)
        return _GATE_SIGMAS * self._margins.noise_ns * spread + stray_ns

    def doubt_ns(self, now: Ticks, beat: float) -> float:
        """How far the next beacon of a correct neighbour may be from where we expect it."""
        span = max(now - self.steered_at, beat)
        young_ns = _YOUNG_GUARD_NS * self.flywheel.youth
        deep_ns = 2 * _GATE_SIGMAS * self._margins.noise_ns * (self._margins.spread - 1)
        return self.flywheel.stray_ns(span, FOLLOWER_PPM_PER_S) + self.moved_ns + young_ns + deep_ns

    def follow(self, now: Ticks, newest: Line, beat: float) -> None:
        """Go as far towards the parent's `newest` time as the gate allows."""
        carried = self.flywheel.line
        carried_ns = carried.at(now)
        pull_ns, gate_ns = newest.at(now) - carried_ns, self.gate_ns(now, beat)
        self.agrees = abs(pull_ns) <= gate_ns
        if not self.agrees:
            self._margins.warmth.check(urgent=True)
            gate_ns = self.gate_ns(now, beat)
        gate_ns += self.leeway_ns
        turn = clamp(newest.rate - carried.rate, gate_ns / (2 * beat * NS_PER_TICK))
        time_ns = carried_ns + clamp(pull_ns, gate_ns)
        self.moved_ns = max(abs(time_ns - self.clock.at(now)), self.moved_ns / 2)
        self.set(now, time_ns, carried.rate + turn, self._ease(beat))
        self.steered_at = now

    def hold_over(self, now: Ticks, beat: float) -> None:
        """With no beacon, keep the clock within the gate."""
        carried = self.flywheel.line
        pull_ns, gate_ns = self.clock.at(now) - carried.at(now), self.gate_ns(now, beat)
        if abs(pull_ns) > gate_ns + self.leeway_ns:
            self.set(now, carried.at(now) + clamp(pull_ns, gate_ns), carried.rate, self._ease(beat))

    def _far_out(self) -> float:
        return max(self._margins.spread - _FAR_FROM_SPREAD, 0)

    def _ease(self, beat: float) -> float:
        """Far out, corrections are large and take a round to reach the next region.

        So that no two neighbours have all of one between them, applications get it bit by bit.
        """
        return self.monotonic * beat * min(self._far_out(), _OPEN_FOR_BEATS)

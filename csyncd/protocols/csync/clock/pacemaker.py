"""How a root's clock is corrected: to true time if it has that, and otherwise kept steady."""

from math import copysign, sqrt
from typing import Final

from csyncd.protocols.api import Host
from csyncd.protocols.csync.clock.link import LinkFilter
from csyncd.protocols.csync.clock.logical import Line, clamp
from csyncd.protocols.csync.clock.margins import ROOT_PPM_PER_S, Margins
from csyncd.protocols.csync.clock.steering import Steering
from csyncd.units import MS, NS_PER_TICK, TICKS_PER_SECOND, US

_SLEW_PPM_PER_S: Final = 0.8 * ROOT_PPM_PER_S
_SOUND_AFTER_FIXES: Final = 4
_MAX_SLEW_PPM: Final = 20.0
_STEP_PAST_NS: Final = 10 * MS
"""A slew of this much takes over half an hour."""


class Pacemaker:
    """Moves the clock no faster than the root's witness will vouch for."""

    def __init__(self, host: Host, margins: Margins, steering: Steering) -> None:
        self._host = host
        self._margins = margins
        self._steering = steering
        self._fixes: LinkFilter | None = None
        self._paced_at = host.now()
        self._pinned: tuple[LinkFilter, Line, float, float] | None = None
        self.true_time: Line | None = None
        """From a reference's latest fix, or None without one."""

    @property
    def is_steady(self) -> bool:
        """Whether our crystal would make a good root."""
        return not self._margins.warmth.is_felt

    def read_reference(self) -> None:
        """Take in the newest fix. True time is filtered as a neighbour's clock is."""
        fix = self._host.reference_time()
        if fix is None:
            self.true_time = None
            return
        stamp, true_ns = fix
        ticks = round(true_ns / NS_PER_TICK)
        if self._fixes is None:
            self._fixes = LinkFilter(self._margins.least_noise_ns, stamp, ticks)
        fixes = self._fixes
        fixes.update(stamp, ticks)
        # A clock that is in use can be turned only slowly, so it waits for a good rate.
        if fixes.frames > (_SOUND_AFTER_FIXES if self._steering.monotonic else 1):
            smooth_ns = ticks * NS_PER_TICK + fixes.phase_us * US
            self.true_time = Line(stamp, smooth_ns, fixes.rate_ppm * 1e-6)

    def step_due(self, *, has_led: bool) -> Line | None:
        """True time, if we have it and cannot slew there: only a clock that has kept it can."""
        now, true_time = self._host.now(), self.true_time
        if true_time is None:
            return None
        is_near = abs(true_time.at(now) - self._steering.clock.at(now)) < _STEP_PAST_NS
        return None if has_led and is_near else Line(now, true_time.at(now), true_time.rate)

    def pace(self, beat: float) -> None:
        """Once a beat: slew towards true time."""
        now, clock = self._host.now(), self._steering.clock
        elapsed_s = min(now - self._paced_at, beat) / TICKS_PER_SECOND
        self._paced_at = now
        if (true_time := self.true_time) is None:
            return
        if not self._steering.monotonic:
            self._steering.set(now, true_time.at(now), true_time.rate)
            return
        error_us = (true_time.at(now) - clock.at(now)) / US
        # As fast as we can still brake from, and at the last a third of the gap in a beat.
        braking_ppm = sqrt(_SLEW_PPM_PER_S * abs(error_us))
        closing_ppm = abs(error_us) * TICKS_PER_SECOND / (3 * beat)
        slew = copysign(min(braking_ppm, closing_ppm, _MAX_SLEW_PPM), error_us) * 1e-6
        # Our own crystal's changes are no change of network time, so they pass freely.
        most = (_SLEW_PPM_PER_S + self._margins.warmth.ppm_per_s) * elapsed_s * 1e-6
        rate = clock.rate + clamp(true_time.rate + slew - clock.rate, most)
        self._steering.set(now, clock.at(now), rate)

    def lean_on(self, link: LinkFilter) -> None:
        """While our own crystal changes temperature, keep time by the witness's."""
        steering, now = self._steering, self._host.now()
        clock, warmth = steering.clock, self._margins.warmth
        if self._pinned is not None and self._pinned[0] is link and link.frames > 2:
            _, line, gained_us, rate_ppm = self._pinned
            span = link.stamp - line.ticks
            moved_ns = (link.gained_us - gained_us - rate_ppm * span / TICKS_PER_SECOND) * US
            if abs(moved_ns) > self._margins.noise_ns:
                warmth.check(urgent=True)
            if warmth.is_felt and self.true_time is None:
                most_ns = self._margins.noise_ns + self._margins.drift_ns(span, 0, 4 * span)
                turn = clamp((link.rate_ppm - rate_ppm) * 1e-6, most_ns / (span * NS_PER_TICK + 1))
                steering.set(now, clock.at(now) + clamp(moved_ns, most_ns), clock.rate + turn)
        line = Line(link.stamp, clock.at(link.stamp), clock.rate)
        self._pinned = (link, line, link.gained_us, link.rate_ppm)

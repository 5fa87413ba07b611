"""How far two correct clocks can be apart. Every tolerance of the protocol derives from here.

Nothing that one neighbour sends can widen a margin. They follow the node's own thermometer, and
the noise of its quieter links.
"""

from collections.abc import Iterable
from math import sqrt
from typing import Final

from csyncd.protocols.api import DataSheet
from csyncd.protocols.csync.clock.link import LinkFilter
from csyncd.protocols.csync.clock.warmth import Warmth
from csyncd.units import NS_PER_TICK, TICKS_PER_SECOND, US

ROOT_PPM_PER_S: Final = 0.01
"""How fast a root may change the rate of network time. Crystals that wander ten times as much as
the data sheet says stay within it."""
FOLLOWER_PPM_PER_S: Final = 2 * ROOT_PPM_PER_S
"""Followers allow more than the root's witness does, so that they never part over the root."""

_ROUNDINGS: Final = 3
"""A DCO is counted, captured and scaled, each time to a whole step."""
_TOLERANCE_SIGMAS: Final = 8
_SHALLOW_HOPS: Final = 4
"""Their corrections add up to one link's noise."""
_HOPS_PER_NOISE: Final = 10
_MEASURED_AFTER_FRAMES: Final = 4


def link_noise_ns(sheet: DataSheet, stamp_noise_ns: float) -> float:
    """One standard deviation of the difference between a frame's two timestamps."""
    rounding = sheet.stamp_step_ns**2 + (_ROUNDINGS - 1) * NS_PER_TICK**2
    return sqrt(2 * (stamp_noise_ns**2 + rounding / 12))


def crystals_apart(sheet: DataSheet) -> float:
    """The most that two crystals' rates differ by, with 10 ppm for temperature."""
    return (2 * sheet.drift_ppm + 10) * 1e-6


class Margins:
    """One node's margins. Spans are in ticks, and margins in nanoseconds."""

    def __init__(self, warmth: Warmth, least_noise_ns: float, least_tolerance_ns: int) -> None:
        self.warmth = warmth
        self.least_noise_ns = self.noise_ns = least_noise_ns
        self.least_tolerance_ns = least_tolerance_ns
        self.spread = 1.0
        """How much more than near the root honest corrections add up to, along our path."""
        self.measure(())

    def measure(self, links: Iterable[LinkFilter]) -> None:
        """Take the noise from the lower quarter of the links, so that liars cannot inflate it."""
        noises = sorted(each.noise_ns for each in links if each.frames >= _MEASURED_AFTER_FRAMES)
        if noises:
            self.noise_ns = noises[len(noises) // 4]
        self.scatter_ns = _TOLERANCE_SIGMAS * self.noise_ns
        """What noise alone can put between two clocks."""
        self.tolerance_ns = max(self.least_tolerance_ns, self.scatter_ns)

    def set_depth(self, depth: int) -> None:
        """It is the vouched length of the path, which a liar cannot overstate."""
        # Far out, time is several rounds old, and errors of rate add up to more than noise does.
        self.spread = max(1, sqrt(depth / _SHALLOW_HOPS), depth / _HOPS_PER_NOISE)

    def drift_ns(self, span: float, ppm_per_s: float = ROOT_PPM_PER_S, window: float = 0) -> float:
        """How far a clock strays in `span`, at a rate that was measured over `window` before it."""
        seconds2 = span * (span + window) / TICKS_PER_SECOND**2
        return (ppm_per_s + self.warmth.ppm_per_s) * seconds2 / 2 * US

    def holdover_ns(self, span: float, walk_ppm: float) -> float:
        """Three deviations of a clock that is left alone for `span`, and all that heat can add."""
        seconds = span / TICKS_PER_SECOND
        rate_ppm = self.noise_ns / US * TICKS_PER_SECOND / self.rate_window()
        wander_us = walk_ppm * sqrt(2 * seconds**3 / 3)
        return 3 * (rate_ppm * seconds + wander_us) * US + self.drift_ns(span, 0)

    def rate_room(self, span: float) -> float:
        """The rate that adds up to the tolerance over `span`, of at least a second."""
        span = max(span, TICKS_PER_SECOND)
        return (self.tolerance_ns + 2 * self.drift_ns(span)) / (span * NS_PER_TICK)

    def rate_window(self) -> float:
        """The best span to measure a rate over: a shorter one magnifies lies, a longer one lags."""
        ppm_per_s = FOLLOWER_PPM_PER_S + self.warmth.ppm_per_s
        return 2 * sqrt(self.tolerance_ns / US / ppm_per_s) * TICKS_PER_SECOND

"""The watch crystal: a fixed error, a random walk, and a parabola in temperature.

Its rate is constant within each segment of about a second. A segment depends only on the seed and
on the segments before it, so it makes no difference when, or whether, the clock is read.
"""

import math
from collections.abc import Callable
from typing import Final

from csyncd.mote.settings import ClockSettings
from csyncd.mote.streams import normal_draws, uniform
from csyncd.units import NS_PER_TICK, SECOND

Temperature = Callable[[int], float]
"""Degrees Celsius around a node at a true time."""

Segment = tuple[int, float, float]
"""Its start in true time, the phase there, and its rate in ticks a nanosecond."""

LOOKAHEAD_NS: Final = 6 * SECOND
"""How far ahead the crystal is settled. Heat cannot act sooner, so timers that are set hold."""

THERMAL_TIME_CONSTANT_NS: Final = 60 * SECOND

_SEGMENT_BITS: Final = 30
SEGMENT_NS: Final = 1 << _SEGMENT_BITS
_SEGMENTS_KEPT: Final = 12
_THERMAL_STEP: Final = 1 - math.exp(-SEGMENT_NS / THERMAL_TIME_CONSTANT_NS)
_WALK_UNIT_PPM: Final = 1e-9


class Crystal:
    """Maps true time to phase: the ticks that a perfectly corrected timer would count from 0."""

    __slots__ = (
        "_ambient",
        "_error_ppm",
        "_excess_celsius",
        "_heat_celsius",
        "_heat_changes",
        "_next_index",
        "_next_phase",
        "_segments",
        "_settings",
        "_walk",
    )

    def __init__(
        self, settings: ClockSettings, seed: int, address: int, ambient: Temperature | None = None
    ) -> None:
        self._settings = settings
        self._ambient = ambient
        self._error_ppm = settings.drift_ppm * (2 * uniform(seed, "drift", address) - 1)
        step_ppm = settings.walk_ppm * math.sqrt(SEGMENT_NS / SECOND)
        self._walk = normal_draws(step_ppm / _WALK_UNIT_PPM, seed, "walk", address)
        self._heat_changes: dict[int, float | None] = {}
        self._heat_celsius: float | None = None
        self._excess_celsius = 0.0
        self._segments: dict[int, Segment] = {}
        self._next_index = 0
        self._next_phase = 0.0

    def phase_at(self, true_ns: int) -> float:
        """The phase at a time from a few seconds ago to LOOKAHEAD_NS from now."""
        start_ns, phase, rate = self.segment_at(true_ns)
        return phase + (true_ns - start_ns) * rate

    def segment_at(self, true_ns: int) -> Segment:
        """The segment that holds such a time."""
        index = true_ns >> _SEGMENT_BITS
        return self._segments.get(index) or self._extend_to(index)

    def heat(self, celsius: float | None, at_ns: int) -> None:
        """From `at_ns`, draw the crystal towards `celsius`, or with None back to its ambient."""
        self._heat_changes[((at_ns + LOOKAHEAD_NS) >> _SEGMENT_BITS) + 1] = celsius

    def _extend_to(self, index: int) -> Segment:
        segments = self._segments
        while self._next_index <= index or not segments:
            newest, error_ppm = self._next_index, self._error_ppm
            self._error_ppm = error_ppm + next(self._walk) * _WALK_UNIT_PPM
            if self._ambient or self._heat_changes:
                error_ppm += self._thermal_ppm(newest)
            rate = (1.0 + error_ppm * 1e-6) / NS_PER_TICK
            segments[newest] = newest << _SEGMENT_BITS, self._next_phase, rate
            segments.pop(newest - _SEGMENTS_KEPT, None)
            self._next_phase += rate * SEGMENT_NS
            self._next_index = newest + 1
        # For a time before all that are kept, the oldest stands in.
        return segments.get(index) or segments[min(segments)]

    def _thermal_ppm(self, index: int) -> float:
        """Advance the crystal's temperature through one segment, and give its effect."""
        turnover = self._settings.turnover_celsius
        middle_ns = (index << _SEGMENT_BITS) + SEGMENT_NS // 2
        ambient = self._ambient(middle_ns) if self._ambient else turnover
        self._heat_celsius = self._heat_changes.get(index, self._heat_celsius)
        pull = 0.0 if self._heat_celsius is None else self._heat_celsius - ambient
        self._excess_celsius += (pull - self._excess_celsius) * _THERMAL_STEP
        return self._settings.ppm_per_celsius2 * (ambient + self._excess_celsius - turnover) ** 2

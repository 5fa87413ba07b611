"""The watch crystal: a fixed error, a random walk, and a parabola in temperature.

Its rate is constant within each segment of about a second. A segment depends only on the seed and
on the segments before it, so it makes no difference when, or whether, the clock is read.
Segments are worked out a block at a time.
"""

import math
from array import array
from collections.abc import Callable
from functools import lru_cache
from typing import Final, NamedTuple

import numpy as np

from csyncd.mote.settings import ClockSettings
from csyncd.mote.streams import NormalDraws, uniform
from csyncd.units import NS_PER_TICK, SECOND

Temperature = Callable[[int], float]
"""Degrees Celsius around a node at a true time."""

Segment = tuple[int, float, float]
"""Its start in true time, the phase there, and its rate in ticks a nanosecond."""

LOOKAHEAD_NS: Final = 6 * SECOND
"""How far ahead the crystal is settled. Heat cannot act sooner, so timers that are set hold."""

THERMAL_TIME_CONSTANT_NS: Final = 60 * SECOND

SEGMENT_BITS: Final = 30
SEGMENT_NS: Final = 1 << SEGMENT_BITS

_BLOCK: Final = 64
_KEPT_BEFORE_BLOCK: Final = 12
_THERMAL_STEP: Final = 1 - math.exp(-SEGMENT_NS / THERMAL_TIME_CONSTANT_NS)
_WALK_UNIT_PPM: Final = 1e-9


@lru_cache(maxsize=64)
def _start_ns(segment: int) -> int:
    """One object for all crystals, so that it is in the CPU's cache at every timestamp."""
    return segment << SEGMENT_BITS


class _Start(NamedTuple):
    """The crystal's state where a block begins."""

    segment: int
    phase: float
    heat_celsius: float | None
    excess_celsius: float


class Crystal:
    """Maps true time to phase: the ticks that a perfectly corrected timer would count from 0."""

    __slots__ = (
        "_ambient",
        "_block",
        "_errors_ppm",
        "_first",
        "_heat_changes",
        "_next_block",
        "_phases",
        "_rates",
        "_settings",
        "_walk",
    )

    def __init__(
        self, settings: ClockSettings, seed: int, address: int, ambient: Temperature | None = None
    ) -> None:
        self._settings = settings
        self._ambient = ambient
        step_ppm = settings.walk_ppm * math.sqrt(SEGMENT_NS / SECOND)
        self._walk = NormalDraws(step_ppm / _WALK_UNIT_PPM, seed, "walk", address)
        self._errors_ppm = np.array(
            [settings.drift_ppm * (2 * uniform(seed, "drift", address) - 1)]
        )
        """Without the temperature's part: in each segment of the block, and in the one after."""
        self._heat_changes: dict[int, float | None] = {}
        self._block = self._next_block = _Start(0, 0.0, None, 0.0)
        self._first = 0
        """The segment that `_phases` and `_rates` begin with."""
        self._phases, self._rates = array("d"), array("d")

    def phase_at(self, true_ns: int) -> float:
        """The phase at a time from a few seconds ago to LOOKAHEAD_NS from now."""
        start_ns, phase, rate = self.segment_at(true_ns)
        return phase + (true_ns - start_ns) * rate

    def segment_at(self, true_ns: int) -> Segment:
        """The segment that holds such a time. Before all that are kept, the oldest stands in."""
        segment = true_ns >> SEGMENT_BITS
        while segment >= self._first + len(self._rates) or not self._rates:
            self._begin_block()
        if segment < self._first:
            segment = self._first
        place = segment - self._first
        return _start_ns(segment), self._phases[place], self._rates[place]

    def heat(self, celsius: float | None, at_ns: int) -> None:
        """From `at_ns`, draw the crystal towards `celsius`, or with None back to its ambient."""
        self._heat_changes[((at_ns + LOOKAHEAD_NS) >> SEGMENT_BITS) + 1] = celsius
        if self._rates:
            del self._phases[-_BLOCK:], self._rates[-_BLOCK:]
            self._settle_block()

    def _begin_block(self) -> None:
        del self._phases[:-_KEPT_BEFORE_BLOCK], self._rates[:-_KEPT_BEFORE_BLOCK]
        self._block = self._next_block
        self._first = self._block.segment - len(self._rates)
        steps_ppm = self._walk.take(_BLOCK) * _WALK_UNIT_PPM
        self._errors_ppm = np.concatenate((self._errors_ppm[-1:], steps_ppm)).cumsum()
        self._settle_block()

    def _settle_block(self) -> None:
        """Append the block's segments, by what is known of heat so far."""
        first, phase, heat, excess = self._block
        errors_ppm = self._errors_ppm[:-1]
        if self._ambient or self._heat_changes:
            turnover, thermal_ppm = self._settings.turnover_celsius, []
            for segment in range(first, first + _BLOCK):
                middle_ns = segment * SEGMENT_NS + SEGMENT_NS // 2
                ambient = self._ambient(middle_ns) if self._ambient else turnover
                heat = self._heat_changes.get(segment, heat)
                excess += ((0.0 if heat is None else heat - ambient) - excess) * _THERMAL_STEP
                off_peak = ambient + excess - turnover
                thermal_ppm.append(self._settings.ppm_per_celsius2 * off_peak**2)
            errors_ppm = errors_ppm + thermal_ppm
        rates = (1.0 + errors_ppm * 1e-6) / NS_PER_TICK
        phases = np.concatenate(([phase], rates * SEGMENT_NS)).cumsum()
        self._rates.frombytes(rates.tobytes())
        self._phases.frombytes(phases[:-1].tobytes())
        self._next_block = _Start(first + _BLOCK, float(phases[-1]), heat, excess)

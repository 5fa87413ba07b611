"""Takes the data sheet's parabola out of the crystal's phase, by the thermometer's readings.

It works below the timer, so it adds no rounding and any protocol can have it. A reading changes
the rate from its own instant on, and never the phase. It is worked out up to LOOKAHEAD_NS early,
which stands in for a mote that moves its pending timers after each reading.
"""

import math
from collections import deque
from typing import Final

from csyncd.mote.crystal import SEGMENT_NS, Crystal, Segment
from csyncd.mote.thermometer import Thermometer
from csyncd.protocols.api import DataSheet
from csyncd.units import MINUTE, SECOND

_FASTEST_CELSIUS_PER_S: Final = 10 / (MINUTE / SECOND)
"""The sun comes out on a mote outdoors."""
_UNSEEN_US: Final = 10.0
"""The most that such a change may put the clock off before the next reading sees it."""
_STEP_PPM: Final = 0.05
"""While the temperature moves, readings come often enough to correct by about this much each."""
_LONGEST_PAUSE: Final = 16
"""At the turnover the parabola is flat, but a change that goes unseen grows with its square."""
_LEAST_GAIN: Final = 1 / 8
_KEPT: Final = 24
"""With a reading in every segment, still from several seconds ago to past the lookahead."""


_Piece = tuple[int, float, float, float]
"""The correction from one reading to the next: its start, the raw and the corrected phase there,
and its scale."""


class CompensatedCrystal:
    """A crystal as one boot's timer sees it. Only this may read the crystal during that boot."""

    __slots__ = (
        "_celsius",
        "_crystal",
        "_next_ns",
        "_noise_celsius",
        "_pause",
        "_pieces",
        "_readings",
        "_sheet",
        "_thermometer",
    )

    def __init__(
        self, crystal: Crystal, thermometer: Thermometer, sheet: DataSheet, boot_ns: int
    ) -> None:
        self._crystal, self._thermometer, self._sheet = crystal, thermometer, sheet
        rounding = sheet.thermometer_step_celsius / math.sqrt(12)
        self._noise_celsius = 3 * math.hypot(sheet.thermometer_noise_celsius, rounding)
        start_ns, phase, _ = crystal.segment_at(boot_ns)
        self._celsius = thermometer.read(crystal.sensor_celsius_at(boot_ns), boot_ns)
        self._pieces = deque[_Piece]([(start_ns, phase, phase, self._scale())], _KEPT)
        self._readings = self._pause = 1
        self._next_ns = start_ns + SEGMENT_NS

    def segment_at(self, true_ns: int) -> Segment:
        """As the crystal's, but corrected."""
        while self._next_ns <= true_ns:
            self._take_reading()
        start_ns, raw_phase, rate = self._crystal.segment_at(true_ns)
        from_ns, raw_from, phase_from, scale = self._pieces[-1]
        if from_ns > start_ns:
            for piece in reversed(self._pieces):
                if piece[0] <= start_ns:
                    break
            _, raw_from, phase_from, scale = piece
        return start_ns, phase_from + (raw_phase - raw_from) * scale, rate * scale

    def readings_until(self, now_ns: int) -> int:
        """How many readings it has taken by now."""
        while self._next_ns <= now_ns:
            self._take_reading()
        count = self._readings
        if self._pieces[-1][0] <= now_ns:
            return count
        for piece in reversed(self._pieces):
            if piece[0] <= now_ns:
                break
            count -= 1
        return count

    def _take_reading(self) -> None:
        at_ns = self._next_ns
        _, last_raw_phase, last_phase, last_scale = self._pieces[-1]
        _, raw_phase, _ = self._crystal.segment_at(at_ns)
        change = self._thermometer.read(self._crystal.sensor_celsius_at(at_ns), at_ns)
        change -= self._celsius
        # A change within the noise is averaged, and a real one is followed at once.
        self._celsius += change * max(change**2 / (change**2 + self._noise_celsius**2), _LEAST_GAIN)
        scale = self._scale()
        phase = last_phase + (raw_phase - last_raw_phase) * last_scale
        self._pieces.append((at_ns, raw_phase, phase, scale))
        self._readings += 1
        moved_ppm = abs(scale - last_scale) * 1e6 if abs(change) > self._noise_celsius else 0.0
        if moved_ppm > _STEP_PPM:
            self._pause = max(int(self._pause * _STEP_PPM / moved_ppm), 1)
        else:
            self._pause = min(self._pause + self._pause // 2 + 1, self._safe_pause())
        self._next_ns = at_ns + self._pause * SEGMENT_NS

    def _scale(self) -> float:
        off_peak = self._celsius - self._sheet.turnover_celsius
        return 1 / (1 + self._sheet.ppm_per_celsius2 * off_peak**2 * 1e-6)

    def _safe_pause(self) -> int:
        """In segments. It is shorter where the parabola is steep."""
        off_peak = abs(self._celsius - self._sheet.turnover_celsius)
        us_per_s2 = abs(self._sheet.ppm_per_celsius2) * off_peak * _FASTEST_CELSIUS_PER_S
        pause_s = math.sqrt(_UNSEEN_US / us_per_s2) if us_per_s2 else math.inf
        return max(int(min(pause_s * SECOND / SEGMENT_NS, _LONGEST_PAUSE)), 1)

"""The paper's "Hardware clock": a fast, inaccurate DCO, corrected against the crystal.

Every 4096 nominal ticks the crystal's interrupt captures the DCO's counter. Counts since the last
capture are scaled by the drift factor: 4096 over the counts between the last two captures. Only
differences of the 32-bit counter are used, which is also what carries the clock past its wrap.
"""

from math import ceil, floor
from typing import Final

from csyncd.mote.crystal import Crystal
from csyncd.units import Ticks

CORRECTION_TICKS: Final = 4096
COUNTER_MASK: Final = 2**32 - 1


class Timer:
    """One boot's hardware clock."""

    __slots__ = ("_boot_phase", "_crystal", "_dco_ratio", "_first_count")

    def __init__(
        self, crystal: Crystal, boot_ns: int, dco_ratio: float, first_count: int = 0
    ) -> None:
        self._crystal = crystal
        self._boot_phase = crystal.phase_at(boot_ns)
        self._dco_ratio = dco_ratio
        self._first_count = first_count

    def ticks_at(self, true_ns: int) -> Ticks:
        """The corrected clock."""
        phase = self._crystal.phase_at(true_ns) - self._boot_phase
        ratio = self._dco_ratio
        interrupt = floor(phase) & -CORRECTION_TICKS
        capture = floor(interrupt * ratio)
        per_interrupt = capture - floor((interrupt - CORRECTION_TICKS) * ratio)
        first = self._first_count
        counter = (first + floor(phase * ratio)) & COUNTER_MASK
        since = ((counter - first - capture) & COUNTER_MASK) * CORRECTION_TICKS // per_interrupt
        if since >= CORRECTION_TICKS:  # this interval holds one count more than the last
            since = CORRECTION_TICKS - 1
        return first + interrupt + since  # type: ignore[return-value]

    def time_of(self, ticks: int, now_ns: int) -> int:
        """The true time at which the corrected clock first reads `ticks` or more."""
        ratio = self._dco_ratio
        elapsed = ticks - self._first_count
        interrupt = elapsed & -CORRECTION_TICKS
        capture = floor(interrupt * ratio)
        per_interrupt = capture - floor((interrupt - CORRECTION_TICKS) * ratio)
        phase = (capture + ceil((elapsed - interrupt) * per_interrupt / CORRECTION_TICKS)) / ratio
        if phase < interrupt:
            phase = interrupt
        elif phase > interrupt + CORRECTION_TICKS:
            phase = interrupt + CORRECTION_TICKS
        return self._crystal.time_at(self._boot_phase + phase, now_ns)

"""The paper's "Hardware clock": a fast, inaccurate DCO, corrected against the crystal.

Every 4096 nominal ticks the crystal's interrupt captures the DCO's counter. Counts since the last
capture are scaled by the drift factor: 4096 over the counts between the last two captures. Only
differences of the 32-bit counter are used, so its wrap drops out, and the clock runs on past it.
"""

from math import floor
from typing import Final

from csyncd.mote.crystal import LOOKAHEAD_NS, SEGMENT_BITS, Crystal
from csyncd.units import Ticks

CORRECTION_TICKS: Final = 4096
COUNTER_MASK: Final = 2**32 - 1

_WHOLE_INTERRUPTS: Final = -CORRECTION_TICKS
_CLEAR_OF_ROUNDING_NS: Final = 2


class Timer:
    """One boot's hardware clock."""

    __slots__ = (
        "_boot_phase",
        "_crystal",
        "_dco_ratio",
        "_first_count",
        "_phase",
        "_rate",
        "_segment_ns",
    )

    def __init__(
        self, crystal: Crystal, boot_ns: int, dco_ratio: float, first_count: int = 0
    ) -> None:
        self._crystal = crystal
        self._boot_phase = crystal.phase_at(boot_ns)
        self._dco_ratio = dco_ratio
        self._first_count = first_count
        self._enter_segment(boot_ns)

    def ticks_at(self, true_ns: int) -> Ticks:
        """The corrected clock."""
        offset_ns = true_ns - self._segment_ns
        if offset_ns >> SEGMENT_BITS:  # Before the segment at hand, or past it.
            offset_ns = self._enter_segment(true_ns)
        phase = self._phase + offset_ns * self._rate
        ratio = self._dco_ratio
        interrupt = floor(phase) & _WHOLE_INTERRUPTS
        capture = floor(interrupt * ratio)
        per_interrupt = capture - floor((interrupt - CORRECTION_TICKS) * ratio)
        since = (floor(phase * ratio) - capture) * CORRECTION_TICKS // per_interrupt
        if since >= CORRECTION_TICKS:  # This interval holds one count more than the last.
            since = CORRECTION_TICKS - 1
        return self._first_count + interrupt + since  # type: ignore[return-value]

    def time_of(self, ticks: int, now_ns: int) -> int:
        """When the corrected clock first reads `ticks` or more. Past LOOKAHEAD_NS, an estimate."""
        ratio = self._dco_ratio
        elapsed = ticks - self._first_count
        interrupt = elapsed & _WHOLE_INTERRUPTS
        capture = floor(interrupt * ratio)
        per_interrupt = capture - floor((interrupt - CORRECTION_TICKS) * ratio)
        if elapsed == interrupt:
            phase: float = interrupt
        else:
            phase = (capture - (interrupt - elapsed) * per_interrupt // CORRECTION_TICKS) / ratio
            if phase - interrupt > CORRECTION_TICKS:
                phase = interrupt + CORRECTION_TICKS

        if (now_ns - self._segment_ns) >> SEGMENT_BITS:
            self._enter_segment(now_ns)
        offset_ns = floor((phase - self._phase) / self._rate)
        true_ns = self._segment_ns + offset_ns
        if offset_ns >> SEGMENT_BITS > 0 and true_ns - now_ns <= LOOKAHEAD_NS:
            start_ns, start_phase, rate = self._crystal.segment_at(true_ns)
            true_ns = start_ns + floor((phase - (start_phase - self._boot_phase)) / rate)
        return true_ns + _CLEAR_OF_ROUNDING_NS

    def _enter_segment(self, true_ns: int) -> int:
        """Keep the crystal's segment at hand, and give the offset of `true_ns` in it."""
        self._segment_ns, phase, self._rate = self._crystal.segment_at(true_ns)
        self._phase = phase - self._boot_phase
        return true_ns - self._segment_ns

"""The hardware clock. `Timer` is the paper's: a fast DCO, corrected against the crystal.

Every 4096 nominal ticks the crystal's interrupt captures the DCO's counter. Counts since the last
capture are scaled by the drift factor: 4096 over the counts between the last two captures. Only
differences of the 32-bit counter are used, so its wrap drops out, and the clock runs on past it.
"""

from math import floor
from typing import Final

from csyncd.mote.crystal import LOOKAHEAD_NS, SEGMENT_BITS, Oscillator, Segment
from csyncd.units import TICKS_PER_SECOND, Ticks

CORRECTION_TICKS: Final = 4096
COUNTER_MASK: Final = 2**32 - 1

_WHOLE_INTERRUPTS: Final = -CORRECTION_TICKS
_CLEAR_OF_ROUNDING_NS: Final = 2
_COARSE_PHASE: Final = 2.0**41
"""From this phase on, 48 days after a boot, each such span coarsens a float by a nanosecond."""
_MOST_AHEAD: Final = (LOOKAHEAD_NS >> SEGMENT_BITS) + 2


class Timer:
    """One boot's hardware clock."""

    __slots__ = (
        "_ahead",
        "_boot_phase",
        "_crystal",
        "_dco_ratio",
        "_first_count",
        "_margin_ns",
        "_phase",
        "_rate",
        "_segment_ns",
    )

    def __init__(
        self, crystal: Oscillator, boot_ns: int, dco_ratio: float, first_count: int = 0
    ) -> None:
        self._crystal = crystal
        self._ahead: dict[int, Segment] = {}
        """By number, the segments that timers and windows lie in, until the clock gets there."""
        start_ns, phase, rate = crystal.segment_at(boot_ns)
        self._boot_phase = phase + (boot_ns - start_ns) * rate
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

    stamp_at = ticks_at
    """A MAC timestamp."""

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
        return self._time_of_phase(phase, now_ns)

    opening_of = time_of
    """When a window opens that must take in the frames from `ticks` on."""

    def _time_of_phase(self, phase: float, now_ns: int) -> int:
        if (now_ns - self._segment_ns) >> SEGMENT_BITS:
            self._enter_segment(now_ns)
        offset_ns = floor((phase - self._phase) / self._rate)
        true_ns = self._segment_ns + offset_ns
        if offset_ns >> SEGMENT_BITS > 0 and true_ns - now_ns <= LOOKAHEAD_NS:
            segment = self._ahead.get(true_ns >> SEGMENT_BITS)
            start_ns, start_phase, rate = segment or self._look_ahead(true_ns)
            true_ns = start_ns + floor((phase - (start_phase - self._boot_phase)) / rate)
        return true_ns + self._margin_ns

    def _look_ahead(self, true_ns: int) -> Segment:
        if len(self._ahead) >= _MOST_AHEAD:  # Some passed without a reading of the clock.
            self._ahead.clear()
        segment = self._ahead[true_ns >> SEGMENT_BITS] = self._crystal.segment_at(true_ns)
        return segment

    def _enter_segment(self, true_ns: int) -> int:
        """Keep the crystal's segment at hand, and give the offset of `true_ns` in it."""
        segment = self._ahead.pop(true_ns >> SEGMENT_BITS, None)
        self._segment_ns, phase, self._rate = segment or self._crystal.segment_at(true_ns)
        self._phase = phase - self._boot_phase
        self._margin_ns = _CLEAR_OF_ROUNDING_NS
        if self._phase > _COARSE_PHASE:
            self._margin_ns += 4 * int(self._phase / _COARSE_PHASE)
        return true_ns - self._segment_ns


class CrystalTimer(Timer):
    """A sleep timer that counts the crystal, and a timer for stamps that is kept in line with it.

    Wake-ups fall on the sleep timer's edges. Readings and stamps are as fine as the other timer,
    or as a tick if that is coarser.
    """

    __slots__ = ("_stamp_ticks", "_step", "_timer_hz")

    def __init__(
        self, crystal: Oscillator, boot_ns: int, timer_hz: int, stamp_hz: int, first_count: int = 0
    ) -> None:
        super().__init__(crystal, boot_ns, 1.0, first_count)
        self._timer_hz = timer_hz
        self._stamp_ticks = TICKS_PER_SECOND / stamp_hz
        self._step = max(TICKS_PER_SECOND // stamp_hz, 1)

    def ticks_at(self, true_ns: int) -> Ticks:
        ticks = floor(self._phase_at(true_ns))
        return self._first_count + ticks - ticks % self._step  # type: ignore[return-value]

    def stamp_at(self, true_ns: int) -> Ticks:
        # To the nearest count, so that a frame sent on an edge is no later than one that is heard.
        counts = round(self._phase_at(true_ns) / self._stamp_ticks)
        return self._first_count + round(counts * self._stamp_ticks)  # type: ignore[return-value]

    def time_of(self, ticks: int, now_ns: int) -> int:
        edge = -((self._first_count - ticks) * self._timer_hz // TICKS_PER_SECOND)
        return self._time_of_phase(edge * TICKS_PER_SECOND / self._timer_hz, now_ns)

    def opening_of(self, ticks: int, now_ns: int) -> int:
        edge = (ticks - self._first_count) * self._timer_hz // TICKS_PER_SECOND
        return self._time_of_phase(edge * TICKS_PER_SECOND / self._timer_hz, now_ns)

    def _phase_at(self, true_ns: int) -> float:
        offset_ns = true_ns - self._segment_ns
        if offset_ns >> SEGMENT_BITS:
            offset_ns = self._enter_segment(true_ns)
        return self._phase + offset_ns * self._rate

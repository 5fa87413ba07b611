"""How a neighbour's hardware clock runs against ours.

Filtering the two hardware clocks, and not the logical ones, keeps each link's filter out of the
path of every other: corrections pass down a long chain unamplified.
"""

from math import sqrt
from typing import Final

from csyncd.protocols.csync.messages import STAMP_BITS
from csyncd.units import NS_PER_TICK, SECOND, TICKS_PER_SECOND, US, Ticks

_WRAP: Final = 1 << STAMP_BITS
_US_PER_TICK: Final = NS_PER_TICK / US

# Lower than two crystals' 5e-5: along a path the wander of the middle nodes cancels, the noise not.
_CALM_WANDER_PPM2_PER_S: Final = 2e-5
_RESTLESS_WANDER_PPM2_PER_S: Final = 2e-2
_MAX_WANDER_PPM2_PER_S: Final = 0.5
_SURPRISE_SIGMAS: Final = 4.5
_TREND_SIGMAS: Final = 2.1
_ROUNDINGS: Final = 3
"""The DCO is counted, captured and scaled, each time to a whole tick."""
_JUMP_US: Final = 5.0
_RESTART_US: Final = 150.0
_CRYSTAL_SPREAD_PPM: Final = 100.0
_SYNCED_SPREAD_PPM: Final = 0.2
_KNOWN_SPREAD_PPM: Final = 2.0


class LinkFilter:
    """A Kalman filter for phase (µs) and rate (ppm), which speeds up when a crystal heats."""

    __slots__ = (
        "_assumed",
        "_cross",
        "_noise",
        "_phase_var",
        "_rate_var",
        "_theirs",
        "_trend",
        "_wander",
        "jumps",
        "phase_us",
        "rate_ppm",
        "stamp",
        "surprised",
    )

    def __init__(self, jitter_ns: int, stamp: Ticks, theirs: int, known_ppm: float | None) -> None:
        self._noise = 2 * ((jitter_ns / US) ** 2 + _ROUNDINGS * _US_PER_TICK**2 / 12)
        self.jumps = 0
        """How many frames were further from the prediction than any crystal could be."""
        self._restart(stamp, theirs, known_ppm)

    def _restart(self, stamp: Ticks, theirs: int, known_ppm: float | None) -> None:
        self.stamp = stamp
        """Our clock at the latest frame."""
        self.phase_us = 0.0
        """What the neighbour's clock really read then, less the noisy stamp that it sent."""
        self.rate_ppm = known_ppm or 0.0
        """h_s / h_r − 1."""
        self.surprised = False
        self._assumed = known_ppm is not None
        self._theirs = theirs
        self._phase_var = self._noise
        self._cross = 0.0
        self._rate_var = (_CRYSTAL_SPREAD_PPM if known_ppm is None else _SYNCED_SPREAD_PPM) ** 2
        self._wander = _CALM_WANDER_PPM2_PER_S
        self._trend = 0.0

    @property
    def has_rate(self) -> bool:
        """Whether the rate is good enough to sleep on."""
        return self._rate_var < _KNOWN_SPREAD_PPM**2

    @property
    def is_restless(self) -> bool:
        """Whether one of the two crystals is changing temperature fast."""
        return self._wander > _RESTLESS_WANDER_PPM2_PER_S

    @property
    def is_calm(self) -> bool:
        """Whether neither crystal has been changing."""
        return self._wander <= _CALM_WANDER_PPM2_PER_S

    def stir(self) -> None:
        """Expect the rate to move: our own crystal is warm, which this link has not shown yet."""
        self._wander = max(self._wander, _RESTLESS_WANDER_PPM2_PER_S)

    def uncertainty_ns(self, now: Ticks) -> float:
        """One standard deviation of a prediction for `now`."""
        seconds = (now - self.stamp) * NS_PER_TICK / SECOND
        variance = self._phase_var + seconds * (2 * self._cross + seconds * self._rate_var)
        return sqrt(abs(variance)) * US

    def _predict(self, stamp: Ticks, theirs: int) -> tuple[float, float, float, float]:
        elapsed = stamp - self.stamp
        dt = elapsed / TICKS_PER_SECOND
        gained = (theirs - self._theirs - elapsed + _WRAP // 2) % _WRAP - _WRAP // 2
        innovation = gained * _US_PER_TICK - self.phase_us - self.rate_ppm * dt
        coasted = self._phase_var + dt * (2 * self._cross + dt * self._rate_var)
        sigma = sqrt(abs(coasted + self._wander * dt * dt * dt / 3 + self._noise))
        return dt, innovation, coasted, sigma

    def update(self, stamp: Ticks, theirs: int, known_ppm: float | None) -> None:
        """Take in one frame. `known_ppm` is the rate to start over from, should that be needed."""
        dt, innovation, coasted, sigma = self._predict(stamp, theirs)
        if abs(innovation) > _JUMP_US + 5 * sqrt(abs(coasted + self._noise)):
            self.jumps += 1
        if abs(innovation) > _RESTART_US + 6 * sigma:
            if not self._assumed:
                self._restart(stamp, theirs, known_ppm)  # It rebooted: no crystal moves so far.
                return
            # It is the assumed rate that was wrong, so one of the two logical clocks is.
            self._rate_var = _CRYSTAL_SPREAD_PPM**2
            self._assumed = False
            self.update(stamp, theirs, known_ppm)
            return
        self._assumed = False

        self._adapt(innovation / sigma)
        phase_var = coasted + self._wander * dt * dt * dt / 3
        cross = self._cross + dt * (self._rate_var + self._wander * dt / 2)
        total = phase_var + self._noise
        keep = self._noise / total
        self.phase_us = -keep * innovation
        self.rate_ppm += cross / total * innovation
        self._rate_var += self._wander * dt - cross * cross / total
        self._phase_var = keep * phase_var
        self._cross = keep * cross
        self.stamp = stamp
        self._theirs = theirs

    def _adapt(self, sigmas: float) -> None:
        self._trend += 0.3 * (sigmas - self._trend)
        self.surprised = abs(sigmas) > _SURPRISE_SIGMAS
        if self.surprised:
            self._wander = min(self._wander * sigmas**4, _MAX_WANDER_PPM2_PER_S)
        elif abs(self._trend) > _TREND_SIGMAS:
            self._wander = min(self._wander * 6, _MAX_WANDER_PPM2_PER_S)
        elif self._wander > _CALM_WANDER_PPM2_PER_S:
            self._wander = max(self._wander * 0.8, _CALM_WANDER_PPM2_PER_S)

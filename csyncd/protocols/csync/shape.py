"""What moved two clocks apart, judged by how the gap between them grew.

A crystal's rate follows its temperature, which cannot jump, so heat opens a gap ever faster. A
spike opens it at once, and a ramp evenly. Each shape is fitted by least squares, at every onset.
"""

from collections.abc import Sequence
from math import copysign, hypot, sqrt
from operator import mul
from typing import Final, NamedTuple

_MAX_ACCELERATION_PPM_PER_S: Final = 1.5
"""A watch crystal at 60 °C nearly reaches this when it cools with a time constant of a minute."""
_SPIKE: Final = 0.0
_RAMP: Final = 1.0
_HEAT: Final = (2.0, 2.7)
"""Powers of time: a square away from the crystal's turnover temperature, nearly a cube from it."""
_ONSETS: Final = 32
_BASELINE_NOISES: Final = 2.0
_BASELINE_PER_S: Final = 0.075
"""These two: how far the clock that the gaps are measured against may be off, in noises."""
_MODEL_ERROR: Final = 0.02
_WEATHER_PPM_PER_S: Final = 0.04
"""How a climate chamber starts. Ramps of up to about 1.5 ppm look the same."""
_SLACK_NOISES: Final = 1.7
_LEAST_PPM: Final = 1.1


class Gap(NamedTuple):
    """Another clock less ours."""

    t_s: float
    us: float


def odds_of_heat(gaps: Sequence[Gap], noise_us: float) -> float:
    """How much better heat fits than a lie, as a difference in χ². `gaps` are in order of time."""
    if len(gaps) < 3:
        return 0.0
    fit = _Fitter(gaps, hypot(noise_us, _MODEL_ERROR * gaps[-1].us))
    plausible = 10 + 2 * len(gaps)
    lie = min(fit.best(_SPIKE), fit.best(_RAMP), plausible)
    return lie - min(map(fit.best, _HEAT))


def could_be_weather(gaps: Sequence[Gap], noise_us: float) -> bool:
    """Whether the last gap has opened as gently as a change in the air would open it."""
    *earlier, last = gaps
    slack_us = _SLACK_NOISES * noise_us
    for gap in earlier:
        before_us = abs(gap.us) if gap.us * last.us > 0 else 0.0
        growth = sqrt(_WEATHER_PPM_PER_S / 2) * (last.t_s - gap.t_s)
        if abs(last.us) > (sqrt(before_us + slack_us) + growth) ** 2 + slack_us:
            return False
    return True


def widens_like_heat(before: Gap, after: Gap) -> bool:
    """Whether a gap is opening, at a speed that a crystal could have reached by its width."""
    speed_ppm = (after.us - before.us) / (after.t_s - before.t_s) * copysign(1, after.us)
    return _LEAST_PPM < speed_ppm < sqrt(2 * _MAX_ACCELERATION_PPM_PER_S * abs(after.us))


class _Fitter:
    """Fits one shape at a time, on top of a straight baseline."""

    def __init__(self, gaps: Sequence[Gap], noise_us: float) -> None:
        self._times = times = [gap.t_s for gap in gaps]
        self._variance = noise_us**2
        # Two more observations say that the baseline starts at zero, and is level.
        self._baseline: list[list[float]] = []
        for column in (
            [*(1.0 for _ in times), 1 / _BASELINE_NOISES, 0.0],
            [*(t_s - times[0] for t_s in times), 0.0, 1 / _BASELINE_PER_S],
        ):
            rest = self._off_baseline(column)
            self._baseline.append([each / sqrt(_dot(rest, rest)) for each in rest])
        self._gaps = self._off_baseline([*(gap.us for gap in gaps), 0.0, 0.0])

    def best(self, power: float) -> float:
        """The least χ² of size × (t − onset) ** power."""
        first_s, last_s = self._times[0], self._times[-1]
        total = _dot(self._gaps, self._gaps)
        best = total
        for step in range(1, _ONSETS + 1):
            # Closer together towards the end, where a small error in the onset matters most.
            age_s = 1.2 * (last_s - first_s) * (step / _ONSETS) ** 2
            onset_s = last_s - age_s
            shape = [(t_s - onset_s) ** power if t_s > onset_s else 0.0 for t_s in self._times]
            shape = self._off_baseline([*shape, 0.0, 0.0])
            overlap = _dot(shape, self._gaps)
            size = overlap / _dot(shape, shape)
            acceleration = abs(size) * power * (power - 1) * age_s ** (power - 2)
            if acceleration <= _MAX_ACCELERATION_PPM_PER_S:
                best = min(best, total - size * overlap)
        return best / self._variance

    def _off_baseline(self, values: list[float]) -> list[float]:
        for direction in self._baseline:
            share = _dot(values, direction)
            values = [value - share * each for value, each in zip(values, direction, strict=True)]
        return values


def _dot(first: list[float], second: list[float]) -> float:
    product: float = sum(map(mul, first, second))
    return product

"""The mean, the 99th percentile and the maximum of a stream, in constant memory."""

import math
from typing import Final

import numpy as np

from csyncd.results.records import Floats
from csyncd.results.summary import ErrorFigures

_LEAST_US: Final = 1e-3
_BIN_RATIO: Final = 1.001
_BINS: Final = 40_000  # From a nanosecond to over seven years.


class ErrorHistogram:
    """The mean and the maximum are exact. The percentile is at most 0.1 % too high."""

    def __init__(self) -> None:
        self._counts = np.zeros(_BINS, dtype=np.int64)
        self._sum_us = self._max_us = 0.0

    def add(self, errors_us: Floats) -> None:
        """Take more values: many at once, since numpy's cost is mostly per call."""
        if len(errors_us):
            self._sum_us += float(errors_us.sum())
            self._max_us = max(self._max_us, float(errors_us.max()))
            places = np.ceil(np.log(np.maximum(errors_us / _LEAST_US, 1)) / math.log(_BIN_RATIO))
            counts = np.bincount(np.minimum(places, _BINS - 1).astype(np.int64))
            self._counts[: len(counts)] += counts

    def figures(self) -> ErrorFigures:
        """The figures so far."""
        total = int(self._counts.sum())
        if not total:
            return ErrorFigures()
        place = int(np.searchsorted(self._counts.cumsum(), math.ceil(total * 0.99)))
        p99_us = _LEAST_US * _BIN_RATIO**place if place < _BINS - 1 else self._max_us
        return ErrorFigures(
            mean=round(self._sum_us / total, 4),
            p99=round(min(p99_us, self._max_us), 4),
            max=round(self._max_us, 4),
        )

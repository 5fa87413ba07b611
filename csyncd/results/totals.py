"""Errors added up over the instants after the warm-up: in all, by node and by hops."""

from typing import Final

import numpy as np

from csyncd.results.histogram import ErrorHistogram
from csyncd.results.records import Floats, Instant, Integers
from csyncd.results.summary import HopFigures

_MOST_HOPS: Final = 1023
_BATCH_VALUES: Final = 20_000


class GroupedErrors:
    """The count, the sum and the maximum of the errors in each of a fixed number of groups."""

    def __init__(self, groups: int) -> None:
        self._counts = np.zeros(groups, dtype=np.int64)
        self._sums_us = np.zeros(groups)
        self._maxima_us = np.full(groups, np.nan)
        self._batch: list[tuple[Integers, Floats]] = []
        self._batched = 0

    def add(self, groups: Integers, errors_us: Floats) -> None:
        """Take errors, each with the number of its group."""
        if len(groups):
            self._batch.append((groups, errors_us))
            self._batched += len(groups) + 20  # An array weighs about as much as that many values.
            if self._batched >= _BATCH_VALUES:
                self._take_batch()

    def figures(self) -> tuple[Integers, Floats, Floats]:
        """Each group's count, mean and maximum. An empty group's are 0, NaN and NaN."""
        self._take_batch()
        means_us = self._sums_us / np.where(self._counts > 0, self._counts, np.nan)
        return self._counts, means_us, self._maxima_us

    def _take_batch(self) -> None:
        if self._batch:
            groups, errors_us = (np.concatenate(part) for part in zip(*self._batch, strict=True))
            self._counts += np.bincount(groups, minlength=len(self._counts))
            self._sums_us += np.bincount(groups, errors_us, minlength=len(self._counts))
            np.fmax.at(self._maxima_us, groups, errors_us)
        self._batch.clear()
        self._batched = 0


class ErrorTotals:
    """Its size does not depend on how many instants it is given."""

    def __init__(self, index: dict[int, int]) -> None:
        self._index = index
        self.neighbour = ErrorHistogram()
        self.network = ErrorHistogram()
        self.center = ErrorHistogram()
        self.by_node = GroupedErrors(len(index))
        self._by_hops = GroupedErrors(_MOST_HOPS + 1)

    def add(self, instant: Instant) -> None:
        """Count one instant."""
        self.neighbour.add(instant.neighbour_us)
        for ends in instant.pairs:
            self.by_node.add(ends, instant.neighbour_us)
        if instant.network_us is not None:
            self.network.add(np.array([instant.network_us]))
        has_center = ~np.isnan(instant.center_us)
        center_us = instant.center_us[has_center]
        if len(center_us):
            self.center.add(center_us)
            index, stated = self._index, [0] * len(self._index)
            for node, _, status, _ in instant.readings:
                stated[index[node]] = status.hops or 0
            hops = np.array(stated, dtype=np.int64)[has_center]
            self._by_hops.add(np.minimum(np.maximum(hops, 0), _MOST_HOPS), center_us)

    def by_hops(self) -> list[HopFigures]:
        """The error to the center at each number of hops that a node has stated."""
        counts, means_us, maxima_us = (each.tolist() for each in self._by_hops.figures())
        return [
            HopFigures(
                hops=hops,
                samples=counts[hops],
                mean_us=round(means_us[hops], 4),
                max_us=round(maxima_us[hops], 4),
            )
            for hops in range(1, _MOST_HOPS + 1)
            if counts[hops]
        ]

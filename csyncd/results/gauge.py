"""Turns the readings of one instant into errors. This is where it is decided who counts."""

from collections.abc import Sequence, Set

import numpy as np

from csyncd.results.neighbours import PairChange
from csyncd.results.records import Floats, Instant, Integers, Reading
from csyncd.units import US


class Gauge:
    """Running, non-faulty nodes count, synced or not; but a rebooted one only once it syncs."""

    def __init__(self, addresses: Sequence[int]) -> None:
        self.addresses = np.array(addresses, dtype=np.int64)
        self.index = {address: place for place, address in enumerate(addresses)}
        self._linked: set[tuple[int, int]] = set()
        self._pairs: Integers | None = None
        self._running = np.zeros(len(addresses), dtype=bool)
        self._rebooted = np.zeros(len(addresses), dtype=bool)
        self._all_steady = False

    def relink(self, change: PairChange) -> None:
        """Join or part two neighbours."""
        pair = (self.index[change.a], self.index[change.b])
        if change.linked:
            self._linked.add(pair)
        else:
            self._linked.discard(pair)
        self._pairs = None

    def went_down(self, node: int) -> None:
        """Note a kill or a start, which may fall between two samples."""
        self._rebooted[self.index[node]] = True
        self._all_steady = False

    def measure(self, t_ns: int, readings: Sequence[Reading], faulty: Set[int]) -> Instant:
        """The errors at one instant."""
        index, size = self.index, len(self.addresses)
        # Subtracting first keeps nanoseconds exact in a float, whatever the clocks' epoch.
        base_ns = readings[0].clock_ns if readings else 0
        offsets = [np.nan] * (size + 1)  # The extra place stands for "no center".
        centers = [size] * size
        synced_flags = [False] * size
        for node, clock_ns, status, _ in readings:
            place = index[node]
            offsets[place] = (clock_ns - base_ns) / US
            synced_flags[place] = status.synced
            if status.center is not None and status.center != node:
                centers[place] = index.get(status.center, size)
        padded_us, synced = np.array(offsets), np.array(synced_flags, dtype=bool)
        offsets_us = padded_us[:size]

        # Most instants are spared this: every node runs, as it did before, and none is rebooting.
        if len(readings) < size or not self._all_steady:
            running = ~np.isnan(offsets_us)
            self._rebooted = (self._rebooted | (self._running & ~running)) & ~synced
            self._running = running
            self._all_steady = len(readings) == size and not self._rebooted.any()
            offsets_us[self._rebooted] = np.nan
        if faulty:
            offsets_us[[index[node] for node in faulty]] = np.nan

        if self._pairs is None:
            self._pairs = np.array(sorted(self._linked), dtype=np.int64).reshape(-1, 2).T.copy()
        pairs = self._pairs
        neighbour_us = np.abs(offsets_us[pairs[0]] - offsets_us[pairs[1]])
        counted_us = offsets_us
        if faulty or not self._all_steady:
            counted_us = offsets_us[~np.isnan(offsets_us)]
            counts = ~np.isnan(neighbour_us)
            pairs, neighbour_us = pairs[:, counts], neighbour_us[counts]
        return Instant(
            t_ns=t_ns,
            readings=readings,
            faulty=faulty,
            addresses=self.addresses,
            offsets_us=offsets_us,
            synced=synced,
            all_pairs=self._pairs,
            pairs=pairs,
            neighbour_us=neighbour_us,
            center_us=np.abs(offsets_us - padded_us[centers]),
            network_us=_spread_us(counted_us),
        )


def _spread_us(offsets_us: Floats) -> float | None:
    if len(offsets_us) < 2:
        return None
    return float(np.maximum.reduce(offsets_us) - np.minimum.reduce(offsets_us))

"""Each node's energy and running time, added up across its reboots."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from csyncd.results.records import Floats, Reading
from csyncd.units import SECOND


class Usage(NamedTuple):
    """What each node has used so far, and for how long it has run, in order of address."""

    t_ns: int
    energy_mj: Floats
    running_s: Floats

    def power_mw_since(self, earlier: "Usage") -> Floats:
        """Each node's mean power while it ran, or NaN if it did not."""
        seconds = self.running_s - earlier.running_s
        return (self.energy_mj - earlier.energy_mj) / np.where(seconds > 0, seconds, np.nan)


class EnergyMeter:
    """Time spent dead is left out, so that killing a node does not flatter the mean power."""

    def __init__(self, index: Mapping[int, int]) -> None:
        self._index = index
        self._last_mj = [0.0] * len(index)
        self._carried_mj = [0.0] * len(index)
        self._last_ns = [0] * len(index)
        self._down_ns = [0] * len(index)
        self._previous_ns = 0

    def started(self, node: int, t_ns: int) -> None:
        """The node has been down since its last reading."""
        self._was_down_until(self._index[node], t_ns)

    def read(self, t_ns: int, readings: Sequence[Reading]) -> float | None:
        """Take one instant's readings, and give the nodes' mean power since their last ones."""
        index, last_mj, last_ns = self._index, self._last_mj, self._last_ns
        used_mj, ran_ns = 0.0, 0
        for node, _, _, energy_mj in readings:
            place = index[node]
            if energy_mj < last_mj[place]:
                self._carried_mj[place] += last_mj[place]
                last_mj[place] = 0.0
                self._was_down_until(place, self._previous_ns)
            used_mj += energy_mj - last_mj[place]
            ran_ns += t_ns - last_ns[place]
            last_mj[place], last_ns[place] = energy_mj, t_ns
        self._previous_ns = t_ns
        return used_mj / ran_ns * SECOND if ran_ns > 0 else None

    def usage(self) -> Usage:
        """The totals at the latest readings, rounded as `energy.csv` holds them."""
        energy_mj = np.add(self._carried_mj, self._last_mj)
        running_s = np.subtract(self._last_ns, self._down_ns) / SECOND
        return Usage(self._previous_ns, energy_mj.round(4), running_s.round(6))

    def _was_down_until(self, place: int, t_ns: int) -> None:
        if t_ns > self._last_ns[place]:
            self._down_ns[place] += t_ns - self._last_ns[place]
            self._last_ns[place] = t_ns

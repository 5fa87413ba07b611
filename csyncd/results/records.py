"""The small records that pass between a runtime, the recorder and those who read a run."""

from collections.abc import Sequence, Set
from dataclasses import dataclass
from typing import Any, Final, NamedTuple

import numpy as np
from numpy.typing import NDArray

from csyncd.protocols.api import Status
from csyncd.units import SECOND

BOUND_US: Final = 133.0
"""The paper's bound η·τ·δ: 5 hops × 14 slots × 1.9 µs. A node past it has been led astray."""

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


class Reading(NamedTuple):
    """One running node at one true instant."""

    node: int
    clock_ns: int
    status: Status
    energy_mj: float = 0.0
    """All that it has used. The count may start again from zero at a reboot."""


class Event(NamedTuple):
    """One line of `events.jsonl`."""

    t_ns: int
    node: int | None
    event: str
    details: dict[str, Any]

    @property
    def t_s(self) -> float:
        return self.t_ns / SECOND


@dataclass(frozen=True, slots=True)
class Instant:
    """The whole network at one true instant. Arrays are in order of address; NaN is not counted."""

    t_ns: int
    readings: Sequence[Reading]
    faulty: Set[int]
    addresses: Integers
    offsets_us: Floats
    """Each clock, less that of one arbitrary node."""
    synced: NDArray[np.bool_]
    all_pairs: Integers
    """All neighbours, as two rows of indices into `addresses`. A new array if they change."""
    pairs: Integers
    """Those of them that count."""
    neighbour_us: Floats
    """The error of each of `pairs`."""
    center_us: Floats
    """Each node's error to its local center."""
    network_us: float | None

    @property
    def t_s(self) -> float:
        return self.t_ns / SECOND

    def pairs_past(self, limit_us: float) -> list[tuple[int, int, float]]:
        """The two addresses and the error of each pair that is further apart than the limit."""
        past = self.neighbour_us > limit_us
        first, second = self.addresses[self.pairs[:, past]].tolist()
        return list(zip(first, second, self.neighbour_us[past].tolist(), strict=True))

    def worst_by_node_us(self) -> Floats:
        """Each node's error to its furthest neighbour."""
        worst = np.full(len(self.addresses), np.nan)
        for ends in self.pairs:
            np.fmax.at(worst, ends, self.neighbour_us)
        return worst

"""What a node keeps of each neighbour: its clocks, and its place."""

from dataclasses import dataclass
from typing import Final

from csyncd.protocols.csync.clock.link import LinkFilter
from csyncd.protocols.csync.clock.logical import Line
from csyncd.protocols.csync.clustering.neighbours import Neighbour
from csyncd.protocols.csync_paper.messages import STAMP_BITS, Sync
from csyncd.units import TICKS_PER_SECOND, Ticks

_WRAP: Final = 1 << STAMP_BITS
_SHORTEST_SPAN: Final = 2 * TICKS_PER_SECOND
"""Over less, the noise of the timestamps is more than a ppm."""
_CRYSTALS_WITHIN_PPM: Final = 1_000
_SURE_IN_NOISES: Final = 3


class RateRatio:
    """Equations 4 to 6, on differences between two frames: Δh_s / Δh_r.

    The paper divides the clocks' values, and those hold offsets as well as rates.
    """

    phase_us: Final = 0.0
    """Each timestamp is taken as it is."""

    def __init__(self, stamp: Ticks, theirs: int) -> None:
        self.rate_ppm = 0.0
        self.has_rate = False
        self._ours, self._theirs = stamp, theirs

    def update(self, stamp: Ticks, theirs: int) -> None:
        """Take in a frame that began at `stamp` by our clock, and at `theirs` by the sender's."""
        elapsed = stamp - self._ours
        if elapsed < _SHORTEST_SPAN:
            return
        expected = self.rate_ppm * 1e-6 * elapsed
        surprise = (theirs - self._theirs - elapsed - expected + _WRAP / 2) % _WRAP - _WRAP / 2
        rate_ppm = (expected + surprise) / elapsed * 1e6
        self._ours, self._theirs = stamp, theirs
        self.has_rate = abs(rate_ppm) < _CRYSTALS_WITHIN_PPM  # Or else it has rebooted.
        self.rate_ppm = rate_ppm if self.has_rate else 0.0


class FilteredRate(LinkFilter):
    """`csync`'s filter, in the place of `RateRatio`."""

    @property
    def has_rate(self) -> bool:
        """Whether the rate is known about as well as `RateRatio` first knows it."""
        ahead_ns = self.uncertainty_ns(self.stamp + _SHORTEST_SPAN)
        return ahead_ns < _SURE_IN_NOISES * self.noise_ns


@dataclass(slots=True, eq=False)
class Peer(Neighbour):
    """A neighbour."""

    link: RateRatio | FilteredRate | None = None
    clock: Line | None = None
    """Its logical clock against our hardware clock, as of its latest frame."""
    offset_ns: float = 0.0
    """Its clock less ours, as that frame came."""
    announced: bool = False
    heads: tuple[int, ...] = ()
    """The clusters that it is in."""
    sync: Sync | None = None
    """Its latest, if it relays in this cycle."""
    silent_rounds: int = 0
    """Since that frame, the running round included."""

    @property
    def has_rate(self) -> bool:
        """Whether the rate of `clock` is measured."""
        return self.link is not None and self.link.has_rate

    @property
    def is_current(self) -> bool:
        """Whether `clock` is from this round or the last, with a measured rate."""
        return self.silent_rounds <= 1 and self.has_rate

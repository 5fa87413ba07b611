"""What a node remembers of the nodes that it hears."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Final

from csyncd.protocols.csync.link import LinkFilter
from csyncd.protocols.csync.messages import Beacon
from csyncd.protocols.csync.schedule import QUIET_SLOT, scatter
from csyncd.units import NS_PER_TICK, US, Ticks

MAX_NEIGHBOURS: Final = 32
"""Their addresses have to fit in one frame."""
TAINT_BEATS: Final = 10
WITNESS_BEATS: Final = 40
"""For how long a neighbour's agreement with us is ground to blame it for a jump."""
GOOD_QUALITY: Final = 0.7
NEVER: Final = -1_000_000

_NO_STAMP: Final = Ticks(0)
_STRONG_DBM: Final = -89.0
_MEMORY: Final = 0.95
_GONE_AFTER_MISSES: Final = 5


@dataclass(slots=True, eq=False)
class Neighbour:
    """One neighbour. Fields that end in `_at` or `_until` count the node's beats."""

    address: int
    rssi_dbm: float
    heard_at: int = NEVER
    tried_at: int = NEVER
    misses: int = 0
    absent_at: int = NEVER
    hits: float = 1.0
    chances: float = 1.2
    hears_us: bool = False

    beacon: Beacon | None = None
    beacon_at: int = NEVER
    stamp: Ticks = _NO_STAMP
    """Our hardware clock at its latest beacon."""
    relays: bool = False
    """Whether it last said that it sends in every round."""
    base_since: int = NEVER
    stepped_there: bool = False
    """Whether it came to its present root by a step that it announced."""
    slot: int = QUIET_SLOT
    offset_ns: float = 0.0
    """Its time less ours, at its latest beacon."""
    offset_before_ns: float = 0.0
    link: LinkFilter | None = None
    timed: Beacon | None = None
    """The latest beacon that `link` took in."""

    heard: tuple[int, ...] = ()
    """Its neighbours, as of the last election."""
    score: int = 0
    head: bool = False
    bridge: bool = False
    bridge_head: bool = False

    agreed_at: int = NEVER
    strikes: int = 0
    dissents: int = 0
    """How many of its hellos named our root and told another time, since one told ours."""
    lies: int = 0
    caught: bool = False
    """We saw for ourselves that its time is wrong, and have not seen it right since."""
    tainted_until: int = NEVER
    doubted_until: int = NEVER
    former_parent: int | None = None
    disowned_until: int = NEVER
    """Tainted because its time is not its parent's, which holds whatever our own clock does."""
    disowned_us_at: int = NEVER
    disowned_by: int | None = None
    """The parent on whose word alone we doubt it."""
    disowners: tuple[int, ...] = ()
    """The last parents to have disowned it."""

    @property
    def quality(self) -> float:
        """The share of its frames that we get."""
        return self.hits / self.chances

    @property
    def good(self) -> bool:
        """Whether the link is one on which silence means something."""
        return self.quality >= GOOD_QUALITY

    @property
    def alive(self) -> bool:
        """False once it has been silent for longer than its link explains."""
        return self.misses * self.quality < _GONE_AFTER_MISSES * 0.6

    @property
    def never_left(self) -> bool:
        """Whether it has kept our time, and has not fallen silent since."""
        return self.agreed_at > self.absent_at

    def sides_with(self, other: "Neighbour") -> bool:
        """Whether its time is off from ours in about the way that `other`'s is."""
        return 0.3 * other.offset_ns**2 < self.offset_ns * other.offset_ns < 2 * other.offset_ns**2

    def has_followed(self, address: int) -> bool:
        """Whether it names `address` as its parent, or did before its last change."""
        return self.beacon is not None and address in (self.beacon.parent, self.former_parent)

    def count_miss(self, beat: int) -> None:
        """A frame that was due did not come."""
        self.misses += 1
        if not self.alive:
            self.absent_at = beat

    def count_hit(self) -> None:
        """A frame came. The misses before it are only now put down to the link."""
        chances = min(self.misses, 2 * _GONE_AFTER_MISSES) + 1
        self.hits = self.hits * _MEMORY + 1
        self.chances = self.chances * _MEMORY + chances
        self.misses = 0

    def reset(self, *, hears_us: bool) -> None:
        """It is booting: what it said before no longer holds. Doubts about it do."""
        self.beacon = self.timed = self.link = None
        self.relays = self.head = self.bridge = self.bridge_head = False
        self.agreed_at = NEVER
        self.hears_us = hears_us
        self.misses = 0

    def track(self, jitter_ns: int, our_rate: float | None) -> None:
        """Feed its latest beacon to the link's filter. Synced clocks imply their link's rate."""
        beacon, stamp = self.beacon, self.stamp
        assert beacon is not None
        known_ppm = None if our_rate is None else our_rate * 1e6 - beacon.rate_ppb / 1e3
        if self.link is None:
            self.link = LinkFilter(jitter_ns, stamp, beacon.stamp, known_ppm)
        elif stamp > self.link.stamp:
            self.link.update(stamp, beacon.stamp, known_ppm)
        else:
            return
        self.timed = beacon

    def clock_at(self, now: Ticks) -> tuple[float, float]:
        """Its logical time, and l_rs − 1: that time's rate against our hardware clock."""
        link, beacon = self.link, self.timed
        assert link is not None and beacon is not None
        rate = (1 + beacon.rate_ppb * 1e-9) * (1 + link.rate_ppm * 1e-6)
        elapsed_ns = (now - link.stamp) * NS_PER_TICK
        return beacon.time_ns + link.phase_us * US + elapsed_ns * rate, rate - 1


class NeighbourTable:
    """At most MAX_NEIGHBOURS. In a crowd both ends of a link rank it alike, so both keep it."""

    def __init__(self, address: int) -> None:
        self._address = address
        self._entries: dict[int, Neighbour] = {}
        self.get = self._entries.get

    def __iter__(self) -> Iterator[Neighbour]:
        return iter(self._entries.values())

    def __len__(self) -> int:
        return len(self._entries)

    def admit(
        self, address: int, rssi_dbm: float, *, needed: bool, keep: Neighbour | None
    ) -> Neighbour | None:
        """Add a node if there is room, if it beats the worst entry, or if it is `needed`."""
        newcomer = Neighbour(address, rssi_dbm)
        if len(self._entries) >= MAX_NEIGHBOURS:
            worst = min((each for each in self if each is not keep), key=self._worth)
            if not needed and self._worth(worst) >= self._worth(newcomer):
                return None
            self.forget(worst)
        self._entries[address] = newcomer
        return newcomer

    def forget(self, neighbour: Neighbour) -> None:
        """Drop an entry."""
        del self._entries[neighbour.address]

    def _worth(self, neighbour: Neighbour) -> tuple[bool, bool, bool, int]:
        child = neighbour.beacon is not None and neighbour.beacon.parent == self._address
        tie = scatter(*sorted((self._address, neighbour.address)))
        return neighbour.alive, child, neighbour.rssi_dbm > _STRONG_DBM, tie

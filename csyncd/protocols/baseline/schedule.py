"""When a node sends its beacons. Whoever knows its address can work that out too."""

from typing import Final

from csyncd.units import MS, ticks_in

START_UP_BEACONS: Final = 32
_START_UP_INTERVAL: Final = ticks_in(500 * MS)
_DITHER: Final = ticks_in(64 * MS)


def scatter(address: int, number: int) -> float:
    """A fraction that looks random, and that every node computes alike."""
    mixed = (address * 0x9E3779B1 + number * 0x85EBCA77 + 1) & 0xFFFFFFFF
    mixed = (mixed ^ mixed >> 16) * 0x7FEB352D & 0xFFFFFFFF
    mixed = (mixed ^ mixed >> 15) * 0x846CA68B & 0xFFFFFFFF
    return (mixed ^ mixed >> 16) / 2**32


class BeaconSchedule:
    """Quick beacons after boot, then one an interval, dithered so that no collision repeats.

    Times are ticks of the sender's hardware clock since its schedule began. They do not depend on
    its logical clock, so neither a jump nor a lie makes a neighbour lose it.
    """

    def __init__(self, address: int, interval: int) -> None:
        self._address = address
        self._interval = interval
        self._quick = min(_START_UP_INTERVAL, interval)
        self._dither = min(_DITHER, interval // 4)
        self.start_up_length = START_UP_BEACONS * self._quick
        self._steady_from = self.start_up_length + int(scatter(address, -1) * interval)

    def time_of(self, beacon: int) -> int:
        """When the beacon with this number begins."""
        fraction = scatter(self._address, beacon)
        if beacon < START_UP_BEACONS:
            return int((beacon + 0.9 * fraction) * self._quick)
        steady = (beacon - START_UP_BEACONS) * self._interval
        return self._steady_from + steady + int(fraction * self._dither)

    def first_after(self, time: int) -> int:
        """The number of the first beacon that begins after `time`."""
        if time < self._steady_from:
            beacon = min(max(time, 0) // self._quick, START_UP_BEACONS)
        else:
            beacon = START_UP_BEACONS + (time - self._steady_from) // self._interval
        return beacon if self.time_of(beacon) > time else beacon + 1

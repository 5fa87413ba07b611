"""What the other neighbours say, when one of them is far from our time.

More than half of a node's neighbours are correct, so a majority of them has a correct node in it.
"""

from statistics import median
from typing import Final, NamedTuple

from csyncd.protocols.csync.neighbours import Neighbour
from csyncd.protocols.csync.node import Node
from csyncd.protocols.csync.route import Route
from csyncd.protocols.csync.schedule import QUIET_EVERY
from csyncd.protocols.csync.steering import Steering

_OFF_BANDS: Final = 0.8
# A backer's gap, as a share of the gap in question.
_LEAST_SHARE: Final = 0.45
_MOST_SHARE: Final = 2.0


class Poll(NamedTuple):
    """The neighbour in question counts among its own backers."""

    voters: int
    backers: int
    followers: int
    """Those that side with it, but only because they have followed it or its like."""
    opposers: int
    """Those that have kept our time."""
    fed_opposers: int
    """Those of them that have just had it from their parents."""

    @property
    def carried(self) -> bool:
        """Whether it is our clock that is wrong."""
        return self.backers >= 2 and 2 * self.backers > self.voters

    @property
    def refused(self) -> bool:
        """Whether it is not, if we count ourselves."""
        return self.opposers >= 1 and 2 * self.opposers >= self.voters


class Witnesses:
    """Reads the neighbours' latest beacons."""

    def __init__(self, node: Node, route: Route, steering: Steering) -> None:
        self._node = node
        self._route = route
        self._steering = steering

    def voters(self) -> list[Neighbour]:
        """All but those that we know to lie. If those are the most, it is we who do."""
        node = self._node
        heard = [
            each
            for each in node.neighbours
            if each.beacon is not None and each.alive and each.address not in node.blacklist
        ]
        sound = [each for each in heard if not (each.caught and each.disowned_until >= node.beat)]
        return sound if 2 * len(sound) >= len(heard) else heard

    def poll(self, about: Neighbour, *, since: int | None = None, wary: bool = False) -> Poll:
        """Count the sides: opposers only from beat `since`, and if `wary`, followers apart."""
        node, steering = self._node, self._steering
        gap_ns, off_ns = steering.gap_ns(about) or 1.0, _OFF_BANDS * self._route.band_ns
        oldest = node.beat - QUIET_EVERY
        if abs(gap_ns) < steering.reach_ns():
            oldest = max(oldest, steering.moved_at)
        voters = self.voters()
        sure = unsure = followers = opposers = fed_opposers = 0
        for each in voters:
            beacon = each.beacon
            if beacon is None or each.beacon_at < oldest:
                continue
            theirs_ns, child = steering.gap_ns(each), beacon.parent == node.address
            off = abs(theirs_ns) > off_ns
            with_us = not off and abs(theirs_ns) < abs(gap_ns) / 2
            if with_us and not child and since is not None and each.beacon_at >= since:
                opposers += 1
                fed_opposers += beacon.fresh and beacon.is_sure
            if not self._backs(each, theirs_ns / gap_ns):
                continue
            if child:
                # It is a witness only if it is not following us, or if we are a root.
                sure += off and (self._route.parent is None or not beacon.fresh)
            elif beacon.displaced and wary:
                followers += beacon.is_sure
            elif beacon.is_sure:
                sure += off
            else:
                unsure += off
        # Time that comes from a root outranks any number of nodes in holdover.
        backers = 0 if about not in voters else sure if fed_opposers else sure + unsure
        return Poll(len(voters), backers, followers, opposers, fed_opposers)

    def consensus_ns(self) -> float:
        """The median offset of the plausible times that we heard in this round, or 0."""
        heard = filter(self._tells_the_time, self._node.neighbours)
        gaps_ns = [self._steering.gap_ns(each) for each in heard]
        # One voice counts for no more than our own.
        return median(gaps_ns if len(gaps_ns) > 1 else [*gaps_ns, 0.0])

    def _backs(self, witness: Neighbour, share: float) -> bool:
        beat, beacon = self._node.beat, witness.beacon
        if self._node.merged_until >= beat and beacon and beacon.root != self._route.base[1]:
            return False
        if witness.disowners and witness.disowned_until >= beat:
            return False
        # A gap that heat opens was smaller when earlier witnesses spoke.
        return _LEAST_SHARE / (1 + (beat - witness.beacon_at) / QUIET_EVERY) < share < _MOST_SHARE

    def _tells_the_time(self, neighbour: Neighbour) -> bool:
        node, steering, beacon = self._node, self._steering, neighbour.beacon
        if beacon is None or neighbour.beacon_at != node.beat or not node.trusts(neighbour):
            return False
        gap_ns = abs(steering.gap_ns(neighbour))
        if beacon.parent == node.address:
            return self._route.tolerance_ns / 2 < gap_ns < steering.reach_ns()  # Or it is an echo.
        return beacon.is_sure and gap_ns < steering.reach_ns()

"""The path by which time reaches a node, and the local centers along it.

Every time base has one root, a local center that counts `pulse` up. A node takes a new parent only
if that parent has a newer pulse, or the same pulse at a lower cost, so no path can loop. Heads
become local centers wherever a path would otherwise grow past `max_hops`.
"""

from math import sqrt
from typing import Final

from csyncd.protocols.csync.costs import cost_through
from csyncd.protocols.csync.messages import PULSE_BITS, Base, Beacon
from csyncd.protocols.csync.neighbours import GOOD_QUALITY, Neighbour
from csyncd.protocols.csync.node import Node
from csyncd.protocols.csync.schedule import MAX_SLOTS, QUIET_EVERY, QUIET_SLOT

DISCOVERY_STANDING: Final = 64
ANNOUNCED_STANDING: Final = 96
CENTER_STANDING: Final = 160
_MAX_STANDING: Final = 255

_HYSTERESIS: Final = 2

_SLACK_NS_PER_COST: Final = 25
_BAND_NOISES: Final = 1.2
_SHORT_PATH_COST: Final = 45
_LONG_PATH_COST: Final = 130
"""These two: about 10 and 30 hops. A very weak link costs as much."""

_HOLD_BEATS: Final = 4
_DISCREET_BEATS: Final = 2
_BOOT_PATIENCE_BEATS: Final = 3
_WARM_PATIENCE: Final = 2
_NEW_ROOT_BEATS: Final = 5
_ESTABLISHED_BEATS: Final = 20
_UNHEARD_BEATS: Final = 1
_IGNORED_BEATS: Final = 20
_LIFT_BEATS: Final = 100
_STALE_BEATS: Final = 16
_BARRIER_BEATS: Final = 40
_MAX_BARRIERS: Final = 8


def _newer_by(pulse: int, other: int) -> int:
    half = 1 << (PULSE_BITS - 1)
    return (pulse - other + half) % (2 * half) - half


def is_alone(beacon: Beacon) -> bool:
    """Whether the sender is a root that nobody follows."""
    return beacon.cost == 0 and not beacon.relay


class Route:
    """One node's place in the tree of its time base."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self.base: Base = (DISCOVERY_STANDING, node.address)
        self.parent: Neighbour | None = None
        self.pulse = 0
        self.cost = 0
        self.tolerance_ns = 0.0
        """How far a node may be from its parent."""
        self.is_long = False
        """Whether the path is too noisy for an anchor."""
        self.noise_ns = 0.0
        """How far the parent's time can move in a round, by the noise of the path alone."""
        self.band_ns = 0.0
        """How far a correct time can be from our anchor."""
        self._set_cost(0)
        self.center = node.address
        self.hops = 0
        self.starved = False
        self.fed_at = 0
        """The beat in which we last took time from the parent."""
        self.knocks_due = 0
        self.slot = QUIET_SLOT
        """The one that we last announced."""
        self.has_children = False
        self._pulsed_at = 0
        self._new_until = 0
        self.base_since = 0
        """The beat in which we came to our present root."""
        self._lift = (0, 0)
        self.lost_parent: Neighbour | None = None
        self._lost_root: int | None = None
        self._left: dict[Base, tuple[int, int]] = {}
        """The last pulse of each base that we left, so that its echoes cannot draw us back."""

    @property
    def is_head(self) -> bool:
        """Elected, or promoted to local center."""
        return self._node.elected or self.hops == 0

    @property
    def is_alone(self) -> bool:
        """Whether we are a root that nobody has come to follow."""
        return self.parent is None and not self.has_children and self._node.beat > self._new_until

    @property
    def is_established(self) -> bool:
        """Whether we are a root that others have followed for some time."""
        age = self._node.beat - self.base_since
        return self.parent is None and self.has_children and age >= _ESTABLISHED_BEATS

    @property
    def is_behind(self) -> bool:
        """Whether the root's time has not reached us for some rounds."""
        beat = self._node.beat
        return self.parent is not None and (beat - self.fed_at > 1 or beat - self._pulsed_at > 2)

    def has_left(self, root: int) -> bool:
        """Whether we have lost a base with this root since we synced."""
        return self._lost_root == root

    @property
    def admits_starvation(self) -> bool:
        """A few lost frames are not worth waking a whole subtree for."""
        parent = self.parent
        if not self.starved or parent is None or parent.beacon is None:
            return self.starved
        silent = self._node.beat - self.fed_at
        waiting = self.patience(parent) < silent <= self.patience(parent) + _DISCREET_BEATS
        return not (waiting and self._node.trusts(parent))

    def next_slot(self) -> int:
        """The slot for a frame to announce. Time moves out from a center, one hop in each slot."""
        self.slot = self.hops % MAX_SLOTS if self.has_children or self.is_head else QUIET_SLOT
        return self.slot

    def next_pulse(self) -> int:
        """The pulse for a frame that is about to be sent."""
        if self.parent is None:
            self.pulse = (self.pulse + 1) % (1 << PULSE_BITS)
        return self.pulse

    def is_open(self, neighbour: Neighbour, beacon: Beacon) -> bool:
        """Whether `neighbour` has a sound path that does not lead through us."""
        node = self._node
        if beacon.starved or node.address in (beacon.parent, beacon.root):
            return False
        source = node.neighbours.get(beacon.parent)
        if not node.trusts(neighbour) or (source is not None and not node.trusts(source)):
            return False
        if beacon.base == self.base:
            lead = _newer_by(beacon.pulse, self.pulse)
            # In a time of trouble we may have a child that we have not heard of yet.
            leaf = node.synced and not (self.has_children or self.starved or node.displaced)
            return lead > 0 or (lead == 0 and beacon.cost < self.cost) or (leaf and lead > -3)
        pulse, until = self._left.get(beacon.base, (0, -1))
        return until < node.beat or _newer_by(beacon.pulse, pulse) > 0

    def prefers(self, neighbour: Neighbour, beacon: Beacon) -> bool:
        """Whether `neighbour` would be a better parent than the one we have."""
        if beacon.base != self.base:
            # News of our own root's standing comes by the parent. Any other copy is a lifted one.
            better = self.yields_to(beacon) and (beacon.root != self.base[1] or self.starved)
        elif self.parent is None:
            better = False
        else:
            cheaper = cost_through(self._node, neighbour, beacon) + _HYSTERESIS <= self.cost
            # A warm node needs every frame of a parent that it knows well.
            better = self.starved or (cheaper and not self._node.warm)
        return better and self.is_open(neighbour, beacon)

    def yields_to(self, beacon: Beacon) -> bool:
        """Whether another base beats ours. A root that nobody follows loses to any real tree."""
        if self._node.synced and self.is_alone != is_alone(beacon):
            return self.is_alone
        return beacon.base > self.base

    def is_ignored_by(self, neighbour: Neighbour, beacon: Beacon) -> bool:
        """Whether a neighbour stays on a base that loses to ours, as if it could not hear us."""
        node = self._node
        if beacon.root == self.base[1] or beacon.base > self.base or is_alone(beacon):
            return False
        if neighbour.good and neighbour.hears_us and not node.synced:
            return False
        waited = node.beat - max(neighbour.base_since, self.base_since)
        patience = _UNHEARD_BEATS
        if node.synced:
            patience = _IGNORED_BEATS if neighbour.quality > 0.5 else _IGNORED_BEATS // 3
        enough = waited > patience
        return enough and self.is_open(neighbour, beacon)

    def switch_to(self, neighbour: Neighbour, *, give_way: bool = False) -> None:
        """Take a new parent. It learns of us by a knock.

        To give way is to follow a base that loses to ours. We lift its standing for a while, so
        that our side comes along.
        """
        lifted = min(self.base[0] + 1, _MAX_STANDING) if give_way else 0
        self._lift = (lifted, self._node.beat + _LIFT_BEATS)
        if self.starved and self._node.synced:
            self._node.host.report("failover", parent=neighbour.address)
        self.parent = neighbour
        self.knocks_due = 2

    def extend(self, parent: Neighbour, beacon: Beacon) -> None:
        """Continue the path in a beacon from the parent."""
        node = self._node
        base, (lifted, until) = beacon.base, self._lift
        if lifted > base[0] and until >= node.beat:
            base = (lifted, beacon.root)
        if base != self.base:
            self._change_base(base)
            self.pulse = beacon.pulse
        elif _newer_by(beacon.pulse, self.pulse) > 0:
            self.pulse = beacon.pulse
            self._pulsed_at = node.beat
        cost = cost_through(self._node, parent, beacon)
        if cost != self.cost:
            self._set_cost(cost)
        self.fed_at = node.beat
        self.starved = beacon.starved or self._is_stale()
        self.hops, self.center = beacon.hops + 1, beacon.center
        # A head needs one hop to spare for its members.
        if self.hops + node.elected > node.settings.max_hops:
            self.hops, self.center = 0, node.address

    def become_root(self, standing: int) -> None:
        """Start a time base from the clock as it stands."""
        address = self._node.address
        self._change_base((standing, address))
        self._new_until = self._node.beat + _NEW_ROOT_BEATS
        self.parent = None
        self._set_cost(0)
        self.hops = 0
        self.center = address
        self.starved = False

    def check(self) -> None:
        """Once a beat: notice that the path is lost, hold over for a while, then go on alone."""
        node, parent = self._node, self.parent
        if parent is None:
            self.starved &= node.beat - self.fed_at <= _HOLD_BEATS
            return
        silent = node.beat - self.fed_at - 1
        patience = self.patience(parent)
        distrusted = not node.trusts(parent)
        if silent >= patience or distrusted or self._is_stale():
            self.starved = True
        if silent >= _WARM_PATIENCE and parent.good and node.synced:
            node.be_alert(0)  # Should our crystal be warming, only the others can tell us.
        if self.starved:
            node.be_alert()
            out_of_time = silent >= _HOLD_BEATS + (0 if distrusted else patience + _DISCREET_BEATS)
            if (
                out_of_time
                or self._is_stale(2)
                or (not node.synced and (distrusted or silent >= patience))
            ):
                self.detach()

    def detach(self) -> None:
        """Become a root, below the base that was lost, so that it wins if it is found again."""
        self.lost_parent = self.parent
        self.become_root(max(self.base[0] - 1, 0))
        if self._node.synced:
            self._node.host.report("failover", center=self._node.address)

    def resign(self) -> None:
        """Ask our children to find another root."""
        self.starved = True
        self.fed_at = self._node.beat

    def depose_root(self, *, by: int = 1) -> None:
        """Become a root above one that lies or resigns, so that it cannot win the network back."""
        self.become_root(min(self.base[0] + by, _MAX_STANDING))
        self._node.host.report("failover", center=self._node.address)

    def patience(self, neighbour: Neighbour) -> int:
        """How many misses in a row are too many for a link of this quality."""
        if not self._node.synced:
            return _BOOT_PATIENCE_BEATS
        node, link = self._node, neighbour.link
        restless = node.warm or node.displaced or node.doubting_until >= node.beat
        if (restless or (link is not None and not link.is_calm)) and neighbour.quality > 0.5:
            return _WARM_PATIENCE  # A crystal that is changing cannot hold over.
        # A weak link is a last resort, and its quality is known only roughly: give it long.
        tries = 0.9 / neighbour.quality * (2 if neighbour.quality < GOOD_QUALITY / 2 else 1)
        misses = round(node.settings.misses * min(max(tries, 1), 16))
        # A new parent that has not heard our knock yet sends only at its quiet turns.
        quiet = neighbour.beacon is not None and not neighbour.beacon.relay
        return misses + QUIET_EVERY * quiet

    def _set_cost(self, cost: int) -> None:
        """Noise grows along a path, that of rates most of all."""
        self.cost, self.is_long = cost, cost > _LONG_PATH_COST
        self.tolerance_ns = self._node.settings.tolerance + cost * _SLACK_NS_PER_COST
        self.noise_ns = self.tolerance_ns * sqrt(max(cost / _SHORT_PATH_COST, 1))
        self.band_ns = _BAND_NOISES * self.noise_ns

    def _is_stale(self, times: int = 1) -> bool:
        # Losses bunch the pulses up, the more so the longer or weaker the path.
        allowance = min(self.cost // 6, 2 * _STALE_BEATS)  # In a loop the cost has no end.
        return self._node.beat - self._pulsed_at > times * (_STALE_BEATS + allowance)

    def _change_base(self, base: Base) -> None:
        node = self._node
        self._left.pop(self.base, None)
        if len(self._left) >= _MAX_BARRIERS:
            del self._left[next(iter(self._left))]
        self._left[self.base] = (self.pulse, node.beat + _BARRIER_BEATS)
        if node.synced and base < self.base and self._lost_root is None:
            self._lost_root = self.base[1]
        elif base[1] == self._lost_root:
            self._lost_root = None
        if base[1] != self.base[1]:
            self.base_since = node.beat
        self.base = base
        self._pulsed_at = node.beat
        node.be_alert()

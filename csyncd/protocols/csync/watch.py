"""First-hand evidence against a neighbour's time.

Two things count: a jump that no crystal could make, and a child whose time is not its parent's.
Either taints the sender, and time is routed around it. Only a time past the fault threshold leads
to the blacklist. Silence is no evidence at all.
"""

from typing import Final

from csyncd.protocols.csync.accusations import Accusations
from csyncd.protocols.csync.messages import Beacon, Sync
from csyncd.protocols.csync.neighbours import NEVER, WITNESS_BEATS, Neighbour
from csyncd.protocols.csync.node import Node
from csyncd.protocols.csync.route import Route
from csyncd.protocols.csync.steering import Steering
from csyncd.protocols.csync.suspects import Suspects
from csyncd.protocols.csync.witnesses import Witnesses
from csyncd.units import Ticks

_OWN_CLOCK_BEATS: Final = 6


class Watch:
    """Weighs every beacon that a synced node hears."""

    def __init__(
        self,
        node: Node,
        route: Route,
        steering: Steering,
        witnesses: Witnesses,
        suspects: Suspects,
        accusations: Accusations,
    ) -> None:
        self._node = node
        self._route = route
        self._steering = steering
        self._witnesses = witnesses
        self._suspects = suspects
        self._accusations = accusations

    def may_be_replayed(self, sender: int, sync: Sync, stamp: Ticks) -> bool:
        """Whether this could be an old frame of a correct node, which we slept through.

        The link layer refuses only frames older than one it has seen. A lie about the time differs
        from an old frame in that it comes in the sender's cell, yet names a time outside it.
        """
        node = self._node
        arrival_ns = node.clock.at(stamp)
        if sync.time_ns > arrival_ns - node.settings.fault_threshold:
            return False
        in_cell = node.schedule.is_in_cell
        return sync.knock or in_cell(sender, sync.time_ns) or not in_cell(sender, arrival_ns)

    def weigh(self, neighbour: Neighbour, beacon: Beacon) -> None:
        """Judge the time in its latest beacon."""
        node, route, suspects = self._node, self._route, self._suspects
        if neighbour.disowned_by is not None:
            suspects.clear_if_adopted(neighbour, beacon)
        if abs(neighbour.offset_ns) <= route.tolerance_ns:
            neighbour.agreed_at = node.beat
            neighbour.caught = False
            node.unsure_until = NEVER
            if neighbour is not route.parent or not node.alert:
                return
        elif self._witnesses.poll(neighbour).carried:
            suspects.pardon(neighbour)
            node.be_alert()
            return
        if not self.can_be_judged(neighbour.address, beacon):
            neighbour.caught = False
        elif node.settled and beacon.base == route.base:
            self._judge(neighbour, beacon)
        if neighbour.caught:
            suspects.taint(neighbour, "still wrong")
            if neighbour.disowned_until >= node.beat:
                neighbour.disowned_until = neighbour.tainted_until
            if beacon.parent == node.address:
                self._accusations.make(node.address, neighbour.address)

    def can_be_judged(self, sender: int, beacon: Beacon) -> bool:
        """One that follows another time base, or has just left one, may be as right as we are."""
        route = self._route
        # With nobody to confirm our own time, blame for an old jump has to lapse.
        own_word = beacon.root == sender and not route.is_alone
        return beacon.settled and (beacon.base == route.base or own_word)

    def is_lie(self, neighbour: Neighbour, beacon: Beacon) -> bool:
        """Whether the beacon just weighed is past the fault threshold by its sender's fault."""
        node = self._node
        if abs(neighbour.offset_ns) <= node.settings.fault_threshold:
            return False
        if not (beacon.settled and node.settled and self._own_clock_is_sound()):
            return False
        was_with_us = beacon.base == self._route.base and not beacon.starved
        recently = node.beat - neighbour.agreed_at <= WITNESS_BEATS
        if was_with_us and recently and not self._witnesses.poll(neighbour).carried:
            self._suspects.catch(neighbour, "jump")
        return neighbour.caught

    def is_false_alarm(self, neighbour: Neighbour, offset_ns: float) -> bool:
        """Whether a vote is for a time past the fault threshold, from a node that knows better."""
        node, beacon = self._node, neighbour.beacon
        # A time in the past could be the replay of an honest vote.
        if offset_ns <= node.settings.fault_threshold or not node.settled:
            return False
        with_us = beacon is not None and beacon.base == self._route.base
        if with_us and node.beat - neighbour.agreed_at <= _OWN_CLOCK_BEATS:
            self._suspects.taint(neighbour, "false alarm")
            return True
        return False

    def differs_from_parent(self, neighbour: Neighbour, beacon: Beacon, limit_ns: float) -> bool:
        """Whether it claims to have its parent's time, and we know that it has not."""
        node, steering = self._node, self._steering
        if not beacon.fresh:
            return False
        if beacon.parent == node.address:
            moved_ns = steering.recent_moves_ns + steering.drift_ns(1)
            off = abs(neighbour.offset_ns) > limit_ns + moved_ns
            return off and beacon.base == self._route.base
        source = node.neighbours.get(beacon.parent)
        if source is None or source.beacon is None or source.beacon_at != node.beat:
            return False
        apart_ns = abs(neighbour.offset_ns - source.offset_ns)
        off = apart_ns > 1.5 * limit_ns + abs(steering.last_move_ns)
        return off and source.beacon.base == beacon.base and node.trusts(source)

    def _judge(self, neighbour: Neighbour, beacon: Beacon) -> None:
        if self.differs_from_parent(neighbour, beacon, self._route.tolerance_ns):
            self._suspects.catch(neighbour, "not its parent's time")
            neighbour.disowned_until = neighbour.tainted_until
            self._accusations.make(beacon.parent, neighbour.address)
        elif self._has_jumped(neighbour):
            self._suspects.catch(neighbour, "jump")

    def _has_jumped(self, neighbour: Neighbour) -> bool:
        steering, tolerance_ns = self._steering, self._route.tolerance_ns
        now_ns, before_ns = neighbour.offset_ns, neighbour.offset_before_ns
        if abs(now_ns) <= tolerance_ns:
            return False
        # Drift builds up on one side; an outlier lands on either.
        if now_ns * before_ns < 0 and abs(before_ns) > tolerance_ns and steering.anchor.is_calm:
            return True
        rounds = max(self._node.beat - neighbour.agreed_at, steering.holdover_rounds())
        return abs(now_ns) > steering.gate_ns(rounds) + 2 * tolerance_ns

    def _own_clock_is_sound(self) -> bool:
        node = self._node
        if self._route.parent is not None and self._steering.holdover_rounds() <= _OWN_CLOCK_BEATS:
            return True
        return any(node.beat - each.agreed_at <= _OWN_CLOCK_BEATS for each in node.neighbours)

"""Evidence against a neighbour's time.

Two things count: a jump that no crystal could make, and a child whose time is not its parent's.
Either taints the sender, and time is routed around it. Only a time past the fault threshold, seen
first hand, leads to the blacklist. Silence is no evidence at all.
"""

from typing import Final

from csyncd.protocols.csync.accusations import Accusations
from csyncd.protocols.csync.messages import Beacon, Sync
from csyncd.protocols.csync.neighbours import NEVER, TAINT_BEATS, Neighbour
from csyncd.protocols.csync.node import Node
from csyncd.protocols.csync.route import Route
from csyncd.protocols.csync.schedule import QUIET_EVERY
from csyncd.protocols.csync.steering import Steering
from csyncd.units import Ticks

WITNESS_BEATS: Final = 40
"""For how long a neighbour's agreement with us is ground to blame it for a jump."""

_BOOT_STRIKES: Final = 3
_OWN_CLOCK_BEATS: Final = 6


class Watch:
    """Weighs every beacon, and what other nodes say of their children."""

    def __init__(self, node: Node, route: Route, steering: Steering) -> None:
        self._node = node
        self._route = route
        self._steering = steering
        self.accusations = Accusations(node)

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
        """Judge the time in a beacon, once synced."""
        node, tolerance_ns = self._node, self._steering.tolerance_ns()
        if abs(neighbour.offset_ns) <= tolerance_ns:
            neighbour.agreed_at = node.beat
            neighbour.caught = False
            if neighbour is not self._route.parent:
                return
        elif self.we_are_outvoted(neighbour):
            self.pardon(neighbour)
            self._doubt_own_parent(neighbour, beacon)
            return
        if not self.can_be_judged(neighbour.address, beacon):
            neighbour.caught = False
        elif node.settled and beacon.base == self._route.base:
            if self._differs_from_parent(neighbour, beacon, tolerance_ns):
                self.catch(neighbour, "not its parent's time")
                self.accusations.make(beacon.parent, neighbour.address)
            elif self._has_jumped(neighbour):
                self.catch(neighbour, "jump")
        if neighbour.caught:
            self.taint(neighbour, "still wrong")
            if beacon.parent == node.address:
                self.accusations.make(node.address, neighbour.address)

    def can_be_judged(self, sender: int, beacon: Beacon) -> bool:
        """One that follows another time base, or has just left one, may be as right as we are."""
        route = self._route
        # With nobody to confirm our own time, blame for an old jump has to lapse.
        own_word = beacon.root == sender and not route.is_alone
        return beacon.settled and (beacon.base == route.base or own_word)

    def weigh_at_boot(self, neighbour: Neighbour, beacon: Beacon) -> None:
        """Judge a beacon while clocks still step, which can wrong a correct node once or twice."""
        if not self._differs_from_parent(neighbour, beacon, self._boot_limit_ns(neighbour)):
            neighbour.strikes = 0
            return
        neighbour.strikes += 1
        if neighbour.strikes >= _BOOT_STRIKES:
            self.taint(neighbour, "not its parent's time")
            if beacon.parent == self._node.address:
                self.accusations.make(beacon.parent, neighbour.address)

    def is_lie(self, neighbour: Neighbour, beacon: Beacon) -> bool:
        """Whether the beacon just weighed is past the fault threshold by its sender's fault."""
        node = self._node
        if abs(neighbour.offset_ns) <= node.settings.fault_threshold:
            return False
        if not (beacon.settled and node.settled and self._own_clock_is_sound()):
            return False
        was_with_us = beacon.base == self._route.base and not beacon.starved
        recently = node.beat - neighbour.agreed_at <= WITNESS_BEATS
        if was_with_us and recently and not self.we_are_outvoted(neighbour):
            self.catch(neighbour, "jump")
        return neighbour.caught

    def is_false_alarm(self, neighbour: Neighbour, offset_ns: float) -> bool:
        """Whether a vote is for a time past the fault threshold, from a node that knows better."""
        node, beacon = self._node, neighbour.beacon
        # A time in the past could be the replay of an honest vote.
        if offset_ns <= node.settings.fault_threshold or not node.settled:
            return False
        with_us = beacon is not None and beacon.base == self._route.base
        if with_us and node.beat - neighbour.agreed_at <= _OWN_CLOCK_BEATS:
            self.taint(neighbour, "false alarm")
            return True
        return False

    def hear_accusations(self, sender: Neighbour, beacon: Beacon) -> None:
        """Whether the parent lies or the child, the child's time is not to be trusted."""
        node, route = self._node, self._route
        pairs = Accusations.pairs(beacon)
        for accuser, accused in pairs:
            first_hand = accuser == sender.address
            suspect = node.neighbours.get(accused)
            if accused == node.address:
                # We know that we follow it faithfully, so the fault is the accuser's.
                faithful = abs(sender.offset_ns) < self._steering.tolerance_ns()
                if first_hand and faithful and sender is route.parent:
                    self.taint(sender, "disowns us")
            elif first_hand and suspect is not None and self._sees_no_fault(sender, suspect):
                self.taint(sender, "disowns a faithful child", depose=True)
            elif accuser != node.address and self.accusations.is_news(accuser, accused):
                disowned = suspect is not None and suspect.has_followed(accuser)
                if suspect is not None and disowned:
                    self.taint(suspect, "disowned by its parent")
                if disowned or first_hand:
                    self.accusations.repeat(accuser, accused)
        # Nobody vouches for a root, so one that is at odds with several children has to go.
        at_odds = sum(accuser == sender.address for accuser, _ in pairs) > 1
        if at_odds and node.synced and sender is route.parent and beacon.cost == 0:
            route.depose_root()

    def catch(self, neighbour: Neighbour, why: str) -> None:
        """We saw for ourselves that its time is wrong."""
        neighbour.caught = True
        self.taint(neighbour, why, depose=True)

    def taint(self, neighbour: Neighbour, why: str, *, depose: bool = False) -> None:
        """Take no time from `neighbour` for a few beats, and prefer others for long after."""
        node, route = self._node, self._route
        if neighbour.tainted_until < node.beat:
            node.host.report("suspect", target=neighbour.address, why=why)
            node.be_alert()
            if neighbour is route.parent:
                route.starved = True
                if neighbour.caught or neighbour.address != route.base[1]:
                    self._steering.undo_recent_rate()  # What a root taught, all have learnt.
        if (
            depose
            and node.synced
            and neighbour is route.parent
            and route.base[1] == neighbour.address
        ):
            route.depose_root()
        neighbour.tainted_until = node.suspects_until = node.beat + TAINT_BEATS
        neighbour.doubted_until = node.beat + node.settings.blacklist_rounds

    def pardon(self, neighbour: Neighbour) -> None:
        """It was our own clock that was wrong, so it was right, and so is its source."""
        beacon = neighbour.beacon
        source = None if beacon is None else self._node.neighbours.get(beacon.parent)
        for each in (neighbour, source):
            if each is not None and each.sides_with(neighbour):
                each.caught = False
                each.tainted_until = each.doubted_until = NEVER

    def we_are_outvoted(self, by: Neighbour) -> bool:
        """Whether most neighbours side with this one: then our own clock is the wrong one."""
        node = self._node
        voters = [each for each in node.neighbours if each.alive and each.beacon is not None]
        backing = sum(
            each.beacon_at >= node.beat - QUIET_EVERY and each.sides_with(by) for each in voters
        )
        return backing >= 2 and 2 * backing > len(voters)

    def heat_explains(self, parent: Neighbour, *, all_have_spoken: bool) -> bool:
        """Whether those who spoke since the parent moved side with it. Children only echo us."""
        witnesses, heard = self._witnesses()
        backing = sum(each.sides_with(parent) and self._node.trusts(each) for each in heard)
        clear = backing >= min(len(witnesses), 2) and backing > 2 * (len(heard) - backing)
        return (all_have_spoken and clear) or 2 * backing > len(witnesses)

    def votes_against(self, parent: Neighbour) -> int:
        """How many more of the others have kept our time than have gone with the parent's."""
        others = [each for each in self._witnesses()[1] if each is not parent]
        return len(others) - 2 * sum(each.sides_with(parent) for each in others)

    def _witnesses(self) -> tuple[list[Neighbour], list[Neighbour]]:
        """Those who could tell, and those of them who have spoken since we last took time."""
        node = self._node
        witnesses = [
            each
            for each in node.neighbours
            if each.alive and each.beacon is not None and each.beacon.parent != node.address
        ]
        return witnesses, [each for each in witnesses if each.beacon_at > self._route.fed_at]

    def _doubt_own_parent(self, other: Neighbour, beacon: Beacon) -> None:
        """Most neighbours are off from us. Unless the parent is too, it has led us astray."""
        node, parent = self._node, self._route.parent
        node.be_alert()
        if beacon.base != self._route.base:
            return
        if parent is None:
            self._route.resign()  # Its own tree keeps another time, so it is no source of any.
            return
        if beacon.parent == node.address:
            return
        with_parent = abs(parent.offset_ns) < abs(other.offset_ns) / 4
        far = abs(other.offset_ns) > 2 * self._steering.tolerance_ns()
        if far and with_parent and self._steering.is_fresh(node.host.now()):
            self.taint(parent, "outvoted")

    def _sees_no_fault(self, accuser: Neighbour, suspect: Neighbour) -> bool:
        """Whether we have just heard the two tell the same time, which the accuser denies."""
        node, beacon = self._node, suspect.beacon
        if not node.synced or beacon is None or node.beat - suspect.beacon_at > 1:
            return False
        faithful = beacon.fresh and beacon.parent == accuser.address
        never_wrong = node.beat - suspect.strayed_at > TAINT_BEATS
        apart_ns = abs(suspect.offset_ns - accuser.offset_ns)
        return faithful and never_wrong and apart_ns < self._steering.tolerance_ns() / 3

    def _has_jumped(self, neighbour: Neighbour) -> bool:
        node, steering = self._node, self._steering
        tolerance_ns = steering.tolerance_ns()
        rounds = max(node.beat - neighbour.agreed_at, steering.holdover_rounds())
        allowed_ns = steering.gate_ns(rounds) + 2 * tolerance_ns + abs(steering.backlog_ns)
        # Drift builds up on one side; an outlier lands on either.
        now_ns, before_ns = neighbour.offset_ns, neighbour.offset_before_ns
        swung = now_ns * before_ns < 0 and min(abs(now_ns), abs(before_ns)) > tolerance_ns
        return abs(now_ns) > allowed_ns or (swung and steering.is_calm())

    def _boot_limit_ns(self, neighbour: Neighbour) -> float:
        """Until rates are known, a correct child drifts from its parent between two hellos."""
        has_rate = neighbour.link is not None and neighbour.link.has_rate
        if has_rate and self._node.beat > 3:
            return 2 * self._steering.tolerance_ns()
        return self._node.settings.fault_threshold / 2

    def _differs_from_parent(self, neighbour: Neighbour, beacon: Beacon, limit_ns: float) -> bool:
        node = self._node
        if not beacon.fresh:
            return False
        if beacon.parent == node.address:
            moved_ns = abs(self._steering.last_move_ns) + self._steering.drift_ns(1)
            off = abs(neighbour.offset_ns) > limit_ns + moved_ns
            return off and beacon.base == self._route.base
        source = node.neighbours.get(beacon.parent)
        if source is None or source.beacon is None or source.beacon.base != beacon.base:
            return False
        if source.beacon_at != node.beat or not node.trusts(source):
            return False
        return abs(neighbour.offset_ns - source.offset_ns) > 1.5 * limit_ns + abs(
            self._steering.last_move_ns
        )

    def _own_clock_is_sound(self) -> bool:
        node = self._node
        if self._route.parent is not None and self._steering.holdover_rounds() <= _OWN_CLOCK_BEATS:
            return True
        return any(node.beat - each.agreed_at <= _OWN_CLOCK_BEATS for each in node.neighbours)

"""Evidence against a neighbour's time.

Two things count: a jump that no crystal could make, and a child whose time is not its parent's.
Either taints the sender, and time is routed around it. Only a time past the fault threshold, seen
first hand, leads to the blacklist. Silence is no evidence at all.
"""

from typing import Final

from csyncd.protocols.csync.messages import Beacon, Sync
from csyncd.protocols.csync.neighbours import NEVER, Neighbour
from csyncd.protocols.csync.node import Node
from csyncd.protocols.csync.route import Route
from csyncd.protocols.csync.schedule import QUIET_EVERY
from csyncd.protocols.csync.steering import Steering
from csyncd.units import Ticks

_TAINT_BEATS: Final = 10
_REPEAT_BEATS: Final = 4
_MAX_ACCUSATIONS: Final = 4
_BOOT_STRIKES: Final = 3
WITNESS_BEATS: Final = 40
_OWN_CLOCK_BEATS: Final = 6


class Watch:
    """Weighs every beacon, and spreads what parents say of their children."""

    def __init__(self, node: Node, route: Route, steering: Steering) -> None:
        self._node = node
        self._route = route
        self._steering = steering
        self._accusations: dict[tuple[int, int], int] = {}
        """When we began to repeat each."""
        self._rumours: dict[int, int] = {}

    def accusations(self) -> tuple[int, ...]:
        """The pairs for our next beacon."""
        if not self._accusations:
            return ()
        beat = self._node.beat
        self._accusations = {
            pair: since for pair, since in self._accusations.items() if since + _TAINT_BEATS >= beat
        }
        live = [pair for pair, since in self._accusations.items() if since + _REPEAT_BEATS >= beat]
        return tuple(address for pair in live[-_MAX_ACCUSATIONS:] for address in pair)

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
        node, steering = self._node, self._steering
        distance_ns = abs(neighbour.offset_ns)
        if distance_ns <= steering.tolerance_ns():
            neighbour.agreed_at = node.beat
            neighbour.strikes = 0
            neighbour.caught = False
            if neighbour is not self._route.parent:
                return
        elif self.we_are_outvoted(neighbour):
            self.pardon(neighbour)
            if beacon.parent != node.address:
                self._doubt_own_parent(neighbour)
            return
        if neighbour.caught and beacon.settled:
            self.taint(neighbour, "still wrong")
        elif beacon.settled and node.settled and beacon.base == self._route.base:
            if self._has_jumped(neighbour):
                self._catch(neighbour, "jump")
            if self._differs_from_parent(neighbour, beacon, steering.tolerance_ns()):
                self._catch(neighbour, "not its parent's time")
                self._repeat((beacon.parent, neighbour.address), renew=True)
        if neighbour.caught and beacon.parent == node.address:
            self._repeat((node.address, neighbour.address), renew=True)

    def weigh_at_boot(self, neighbour: Neighbour, beacon: Beacon) -> None:
        """Judge a beacon while clocks still step, which can wrong a correct node once or twice."""
        node = self._node
        threshold_ns = node.settings.fault_threshold / 2
        if not self._differs_from_parent(neighbour, beacon, threshold_ns):
            neighbour.strikes = 0
            return
        neighbour.strikes += 1
        if neighbour.strikes >= _BOOT_STRIKES:
            self.taint(neighbour, "not its parent's time")
            if beacon.parent == node.address:
                self._repeat((node.address, neighbour.address), renew=True)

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
            self._catch(neighbour, "jump")
        return neighbour.caught

    def is_false_alarm(self, neighbour: Neighbour, offset_ns: float) -> bool:
        """Whether a vote is for a time past the fault threshold, from a node that knows better."""
        node = self._node
        # A time in the past could be the replay of an honest vote.
        if offset_ns <= node.settings.fault_threshold or not node.settled:
            return False
        beacon = neighbour.beacon
        with_us = beacon is not None and beacon.base == self._route.base
        if with_us and node.beat - neighbour.agreed_at <= _OWN_CLOCK_BEATS:
            self.taint(neighbour, "false alarm")
            return True
        return False

    def denounce(self, neighbour: Neighbour, why: str) -> None:
        """Catch a neighbour, and say so to the others."""
        self._catch(neighbour, why)
        self._repeat((self._node.address, neighbour.address), renew=True)

    def is_accused(self, address: int) -> bool:
        """Whether anyone has lately said that `address` lies. It is not proof, only a warning."""
        return self._rumours.get(address, NEVER) + _TAINT_BEATS >= self._node.beat

    def pardon(self, neighbour: Neighbour) -> None:
        """It was our own clock that jumped."""
        if neighbour.caught:
            neighbour.caught = False
            neighbour.tainted_until = neighbour.doubted_until = NEVER

    def hear_accusations(self, sender: Neighbour, beacon: Beacon) -> None:
        """Whether the parent lies or the child, the child's time is not to be trusted."""
        node = self._node
        pairs = list(zip(beacon.accusations[::2], beacon.accusations[1::2], strict=False))
        for accuser, accused in pairs[:_MAX_ACCUSATIONS]:
            first_hand = accuser == sender.address
            self._rumours.pop(accused, None)
            self._rumours[accused] = node.beat
            if len(self._rumours) > 4 * _MAX_ACCUSATIONS:
                del self._rumours[next(iter(self._rumours))]
            if accused == node.address:
                # We know that we follow it faithfully, so the fault is the accuser's.
                if first_hand and sender is self._route.parent:
                    self.taint(sender, "disowns us")
                continue
            if accuser == node.address or (accuser, accused) in self._accusations:
                continue
            suspect = node.neighbours.get(accused)
            if suspect is not None and suspect.has_followed(accuser):
                self.taint(suspect, "disowned by its parent")
            elif not first_hand:
                continue
            self._repeat((accuser, accused), renew=False)

    def taint(self, neighbour: Neighbour, why: str) -> None:
        """Take no time from `neighbour` for a few beats, and prefer others for long after."""
        node = self._node
        if neighbour.tainted_until < node.beat:
            node.host.report("suspect", target=neighbour.address, why=why)
            node.be_alert()
            if neighbour is self._route.parent:
                self._route.starved = True
                self._steering.undo_recent_rate()
        neighbour.tainted_until = node.suspects_until = node.beat + _TAINT_BEATS
        neighbour.doubted_until = node.beat + node.settings.blacklist_rounds

    def we_are_outvoted(self, by: Neighbour) -> bool:
        """Whether most of our neighbours side with this one: then our own clock is the wrong one."""
        backing, _, voters = self._poll(by, self._node.beat - QUIET_EVERY)
        return backing >= 2 and 2 * backing > voters

    def heat_explains(self, parent: Neighbour) -> bool:
        """Heat cannot wait for the quiet neighbours, so a small error needs only to go unopposed."""
        steering = self._steering
        backing, heard, _ = self._poll(parent, self._route.fed_at + 1)
        small = abs(parent.offset_ns) < 2 * steering.gate_ns(steering.holdover_rounds())
        return small and backing == heard >= 2

    def _poll(self, about: Neighbour, since: int) -> tuple[int, int, int]:
        """How many neighbours are off as `about` is, how many have spoken, and how many could."""
        voters = [each for each in self._node.neighbours if each.alive and each.beacon is not None]
        leads = [each.offset_ns / about.offset_ns for each in voters if each.beacon_at >= since]
        return sum(0.3 < lead < 2 for lead in leads), len(leads), len(voters)

    def _doubt_own_parent(self, other: Neighbour) -> None:
        """Most neighbours are off from us. Unless the parent is too, it has led us astray."""
        node, parent = self._node, self._route.parent
        node.be_alert()
        if parent is None or other.beacon is None or other.beacon.base != self._route.base:
            return
        with_parent = abs(parent.offset_ns) < abs(other.offset_ns) / 4
        if with_parent and self._steering.is_fresh(node.host.now()):
            self.taint(parent, "outvoted")

    def _catch(self, neighbour: Neighbour, why: str) -> None:
        neighbour.caught = True
        self.taint(neighbour, why)

    def _has_jumped(self, neighbour: Neighbour) -> bool:
        steering = self._steering
        rounds = max(self._node.beat - neighbour.agreed_at, steering.holdover_rounds())
        allowed_ns = steering.gate_ns(rounds) + 2 * steering.tolerance_ns()
        return abs(neighbour.offset_ns) > allowed_ns + abs(steering.backlog_ns)

    def _differs_from_parent(self, neighbour: Neighbour, beacon: Beacon, limit_ns: float) -> bool:
        node = self._node
        if not beacon.fresh:
            return False
        if beacon.parent == node.address:
            moved_ns = abs(self._steering.last_move_ns) + self._steering.drift_ns(1)
            return (
                beacon.base == self._route.base and abs(neighbour.offset_ns) > limit_ns + moved_ns
            )
        source = node.neighbours.get(beacon.parent)
        if source is None or source.beacon is None or source.beacon.base != beacon.base:
            return False
        if source.beacon_at != node.beat or not node.trusts(source):
            return False
        # Our own clock is the yardstick for both, so it has to agree with the parent's.
        apart_ns = abs(neighbour.offset_ns - source.offset_ns)
        return abs(source.offset_ns) < 4 * limit_ns and apart_ns > 1.5 * limit_ns

    def _own_clock_is_sound(self) -> bool:
        node = self._node
        if self._route.parent is not None and self._steering.holdover_rounds() <= _OWN_CLOCK_BEATS:
            return True
        return any(node.beat - each.agreed_at <= _OWN_CLOCK_BEATS for each in node.neighbours)

    def _repeat(self, pair: tuple[int, int], *, renew: bool) -> None:
        if renew or len(self._accusations) < 4 * _MAX_ACCUSATIONS:
            self._accusations[pair] = self._node.beat
            self._node.be_alert()

"""Consensus synchronisation: what a synced node does with the time in a frame."""

from typing import Final

from csyncd.protocols.csync.agreement import Agreements
from csyncd.protocols.csync.beacons import file_beacon
from csyncd.protocols.csync.following import Following
from csyncd.protocols.csync.merge import Merging
from csyncd.protocols.csync.messages import Agreement, Sync
from csyncd.protocols.csync.neighbours import Neighbour
from csyncd.protocols.csync.node import Node
from csyncd.protocols.csync.rounds import Rounds
from csyncd.protocols.csync.route import Route
from csyncd.protocols.csync.steering import Steering
from csyncd.protocols.csync.watch import Watch
from csyncd.units import Ticks, ticks_in

_STRANGER_ROUNDS: Final = 40
_PATIENCE_FRAMES: Final = 5
"""By then, a liar's parent has had the time to disown it."""


class Synchronisation:
    """Checks each time before it is used, follows the parent, and looks out for a better one."""

    def __init__(
        self,
        node: Node,
        route: Route,
        steering: Steering,
        defence: tuple[Watch, Agreements, Merging],
        rounds: Rounds,
    ) -> None:
        self._node = node
        self._route = route
        self._steering = steering
        self._watch, self._agreements, self._merging = defence
        self._rounds = rounds
        self._following = Following(node, route, steering, self._watch)

    def on_sync(self, neighbour: Neighbour, sync: Sync, stamp: Ticks) -> None:
        """A beacon from a synced neighbour."""
        node, route = self._node, self._route
        before = neighbour.beacon
        if not self._file_and_weigh(neighbour, sync, stamp):
            return
        if self._has_strayed(neighbour, sync):
            far = abs(neighbour.offset_ns) > node.settings.fault_threshold
            if far:  # Our rate is in doubt too, so it has to be measured anew.
                neighbour.track(sync, stamp, node.settings.timestamp_jitter, None)
            if not far or (neighbour.link is not None and neighbour.link.has_rate):
                self._step_to(neighbour, sync, stamp)
            return
        steering = self._steering
        near_ns = steering.slew_limit_ns if neighbour is route.parent else steering.reach_ns()
        if sync.base != route.base and abs(neighbour.offset_ns) > near_ns:
            self._on_foreign(neighbour, sync, stamp)
            return
        if sync.accusations and node.settings.defence:
            self._watch.hear_accusations(neighbour, sync)
        by_choice = neighbour is not route.parent and not route.starved and sync.base == route.base
        if neighbour is route.parent:
            if before is not None and (
                sync.parent != before.parent or set(sync.accusations) - set(before.accusations)
            ):
                node.be_alert()  # Something is wrong upstream: hear what the others say.
            self._following.on_parent(neighbour, sync, stamp)
        else:
            self._on_other(neighbour, sync, stamp)
        if sync.inbox and self._should_knock(neighbour, sync):
            # One that changes parent by choice is rarely in a crowd.
            self._rounds.knock(stamp, alone=by_choice)

    def on_blacklisted(self, neighbour: Neighbour, sync: Sync, stamp: Ticks) -> None:
        """Its frames are used for one thing only: to see whether it still lies."""
        node = self._node
        neighbour.count_hit()
        file_beacon(node, neighbour, sync, stamp)
        wrong = abs(neighbour.offset_ns) > node.settings.fault_threshold
        if wrong and self._watch.can_be_judged(neighbour.address, sync):
            self._watch.weigh(neighbour, sync)
            if neighbour.caught:
                node.add_to_blacklist(neighbour.address)

    def on_agreement(self, neighbour: Neighbour, vote: Agreement, stamp: Ticks) -> None:
        """A vote. One for a wrong time is itself a lie."""
        node = self._node
        offset_ns = vote.time_ns - node.clock.at(stamp)
        if not node.settings.defence:
            node.correct(offset_ns, node.clock.rate)
            node.add_to_blacklist(vote.suspect, by="hearsay")
        elif self._watch.is_false_alarm(neighbour, offset_ns):
            self._count_lie(neighbour)
        else:
            self._agreements.on_vote(neighbour, vote, offset_ns)

    def _file_and_weigh(self, neighbour: Neighbour, sync: Sync, stamp: Ticks) -> bool:
        """Take note of a beacon, and say whether it is fit for use: neither a replay nor a lie."""
        node, route, watch = self._node, self._route, self._watch
        stale = node.settings.defence and watch.may_be_replayed(neighbour.address, sync, stamp)
        if stale and sync.base == route.base:
            return False
        neighbour.count_hit()
        file_beacon(node, neighbour, sync, stamp)
        neighbour.head = sync.head and (neighbour.head or neighbour.doubted_until < node.beat)
        if sync.parent == node.address:
            neighbour.hears_us = route.has_children = True
        if not node.settings.defence:
            neighbour.agreed_at = node.beat
        elif not stale:
            watch.weigh(neighbour, sync)
            if watch.is_lie(neighbour, sync):
                self._agreements.open(neighbour, "lie", node.clock.at(stamp))
                # A child's lie is twice proven: by our clock, and by its claim to have our time.
                self._count_lie(neighbour, 2 if sync.parent == node.address and sync.fresh else 1)
                return False
        return True

    def _count_lie(self, neighbour: Neighbour, weight: int = 1) -> None:
        """Where no quorum is to be had, a second lie seen first hand has to do."""
        neighbour.lies += weight
        if neighbour.lies > 1:
            self._node.add_to_blacklist(neighbour.address, by="own clock")

    def _has_strayed(self, neighbour: Neighbour, sync: Sync) -> bool:
        """Whether we have lost our path, and most neighbours keep this one's time."""
        route = self._route
        if not (route.starved or route.parent is None):
            return False
        off = abs(neighbour.offset_ns) > self._steering.tolerance_ns()
        if not (off and self._watch.we_are_outvoted(neighbour)):
            return False
        may_move = route.starved or not route.has_children or route.yields_to(sync)
        return may_move and route.is_open(neighbour, sync)

    def _step_to(
        self, neighbour: Neighbour, sync: Sync, stamp: Ticks, *, give_way: bool = False
    ) -> None:
        node, route = self._node, self._route
        neighbour.track(sync, stamp, node.settings.timestamp_jitter, node.clock.rate)
        offset_ns = round(neighbour.offset_ns)
        node.host.report("merge", parent=neighbour.address, offset_ns=offset_ns)
        node.step_to(neighbour)
        self._steering.restart(offset_ns)
        route.switch_to(neighbour, give_way=give_way)
        route.extend(neighbour, sync)
        if abs(offset_ns) > node.settings.fault_threshold:
            self._merging.moved()
            self._rounds.restart()

    def _on_other(self, neighbour: Neighbour, sync: Sync, stamp: Ticks) -> None:
        node, route, steering = self._node, self._route, self._steering
        agrees = abs(neighbour.offset_ns) <= steering.tolerance_ns()
        ignored = False
        if sync.base != route.base:
            node.strangers_until = node.beat + _STRANGER_ROUNDS
            ignored = route.is_ignored_by(neighbour, sync)
        if (ignored or route.prefers(neighbour, sync)) and (
            agrees or self._may_reach_for(neighbour, sync, stamp)
        ):
            route.switch_to(neighbour, give_way=ignored)
            link = neighbour.link
            if link is not None and (node.warm or link.breaks_the_calm(stamp, sync.stamp)):
                neighbour.link = None  # Whatever made it jump is not to be learnt as a rate.
            self._following.follow(neighbour, sync, stamp, limited=node.settings.defence)
            if node.warm and neighbour.link is not None:
                neighbour.link.stir()
        elif route.parent is None and node.trusts(neighbour):
            self._compare_crystals(neighbour, sync, stamp)
        elif agrees:
            neighbour.track(sync, stamp, node.settings.timestamp_jitter, node.clock.rate)

    def _may_reach_for(self, neighbour: Neighbour, sync: Sync, stamp: Ticks) -> bool:
        """Whether to take a parent whose time is not ours. A clock in holdover is rarely wrong."""
        node, route = self._node, self._route
        if not node.settings.defence:
            return True
        if abs(neighbour.offset_ns) > self._steering.reach_ns():
            return False
        if not route.starved and sync.base == route.base:
            return False
        secure = not route.starved and node.beat - route.base_since > _STRANGER_ROUNDS // 2
        if secure and not route.is_alone and self._merging.root_never_left(neighbour, sync):
            return False
        # Our two crystals have run as predicted, so the offset was made upstream, and by degrees.
        link = neighbour.link
        steady = link is not None and link.has_rate and not link.is_far_from(stamp, sync.stamp)
        patient = neighbour.off_frames > _PATIENCE_FRAMES
        return (
            steady
            or patient
            or node.warm
            or self._watch.heat_explains(neighbour, all_have_spoken=False)
        )

    def _compare_crystals(self, neighbour: Neighbour, sync: Sync, stamp: Ticks) -> None:
        node, link = self._node, neighbour.link
        if abs(neighbour.offset_ns) > self._steering.reach_ns():
            return
        before = None if link is None else (link.stamp, link.rate_ppm)
        neighbour.track(sync, stamp, node.settings.timestamp_jitter, node.clock.rate)
        if link is None or before is None:
            return
        if link.surprised:
            node.be_alert()
        if not sync.knock and stamp - before[0] < ticks_in(2.5 * node.settings.period):
            self._steering.note_rate_change(link.rate_ppm - before[1])

    def _on_foreign(self, neighbour: Neighbour, sync: Sync, stamp: Ticks) -> None:
        node, merging = self._node, self._merging
        neighbour.track(sync, stamp, node.settings.timestamp_jitter, None)
        if not node.trusts(neighbour):
            return
        ours_to_move = merging.we_should_move(neighbour, sync)
        if not (ours_to_move or self._route.is_ignored_by(neighbour, sync)):
            merging.wait_for(neighbour)
        elif merging.is_proven(neighbour, sync):
            self._step_to(neighbour, sync, stamp, give_way=not ours_to_move)
        if sync.inbox:
            self._rounds.knock(stamp)

    def _should_knock(self, neighbour: Neighbour, sync: Sync) -> bool:
        route = self._route
        if neighbour is route.parent:
            route.knocks_due = max(route.knocks_due - 1, -1)
            return route.knocks_due >= 0 or not sync.relay
        if sync.base != route.base:
            return not route.starved and self._node.trusts(neighbour)
        return False

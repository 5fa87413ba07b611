"""Consensus synchronisation: what a synced node does with the time in a frame."""

from typing import Final

from csyncd.protocols.csync.beacons import file_beacon
from csyncd.protocols.csync.defence import Defence
from csyncd.protocols.csync.messages import Agreement, Sync
from csyncd.protocols.csync.neighbours import Neighbour
from csyncd.protocols.csync.node import Node
from csyncd.protocols.csync.rounds import Rounds
from csyncd.protocols.csync.route import Route
from csyncd.protocols.csync.steering import Steering
from csyncd.units import Ticks

_STRANGER_ROUNDS: Final = 40


class Synchronisation:
    """Checks each time before it is used, follows the parent, and looks out for a better one."""

    def __init__(
        self,
        node: Node,
        route: Route,
        steering: Steering,
        defence: Defence,
        rounds: Rounds,
    ) -> None:
        self._node = node
        self._route = route
        self._steering = steering
        self._defence = defence
        self._watch, self._following = defence.watch, defence.following
        self._rounds = rounds

    def on_sync(self, neighbour: Neighbour, sync: Sync, stamp: Ticks) -> None:
        """A beacon from a synced neighbour."""
        node, route = self._node, self._route
        before = neighbour.beacon
        if not self._file_and_weigh(neighbour, sync, stamp):
            return
        if abs(neighbour.offset_ns) >= self._steering.slew_limit_ns:
            self._on_far(neighbour, sync)
            return
        if sync.accusations and node.settings.defence:
            self._hear_accusations(neighbour, sync)
        by_choice = neighbour is not route.parent and not route.starved and sync.base == route.base
        if neighbour is route.parent:
            if before is not None and (
                sync.parent != before.parent
                or (sync.accusations and set(sync.accusations) - set(before.accusations))
            ):
                node.be_alert()  # Something is wrong upstream: hear what the others say.
            self._following.on_parent(neighbour, sync)
        else:
            self._on_other(neighbour, sync)
        if sync.base != route.base and abs(self._steering.gap_ns(neighbour)) > route.band_ns:
            self._on_foreign(neighbour, sync)
        elif sync.inbox and self._should_knock(neighbour, sync):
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
            self._defence.agreements.on_vote(neighbour, vote, offset_ns)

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
                self._defence.agreements.open(neighbour, "lie", node.clock.at(stamp))
                # A child's lie is twice proven: by our clock, and by its claim to have our time.
                self._count_lie(neighbour, 2 if sync.parent == node.address and sync.fresh else 1)
                return False
        return True

    def _count_lie(self, neighbour: Neighbour, weight: int = 1) -> None:
        """Where no quorum is to be had, a second lie seen first hand has to do."""
        neighbour.lies += weight
        if neighbour.lies > 1:
            self._node.add_to_blacklist(neighbour.address, by="own clock")

    def _hear_accusations(self, neighbour: Neighbour, sync: Sync) -> None:
        if sync.base == self._route.base or abs(neighbour.offset_ns) < self._steering.reach_ns():
            self._defence.hearsay.hear(neighbour, sync)

    def _on_far(self, neighbour: Neighbour, sync: Sync) -> None:
        """A time that only a step can reach: the majority's, or that of a better time base."""
        node, route = self._node, self._route
        if not node.settings.defence and neighbour is route.parent:
            self._following.on_parent(neighbour, sync)
            return
        sound = route.parent is not None and not route.starved and neighbour is not route.parent
        if (node.settled or not sound) and self._defence.witnesses.poll(neighbour).carried:
            node.track(neighbour, on_our_time=False)
            if sound and route.parent is not None and sync.base == route.base:
                self._defence.suspects.taint(route.parent, "outvoted")
            elif not sound:
                self._defence.suspects.pardon(neighbour)
            may_move = route.starved or route.parent is None or route.yields_to(sync)
            timed = neighbour.link is not None and neighbour.link.has_rate
            if may_move and timed and route.is_open(neighbour, sync):
                self._step_to(neighbour, sync)
                return
        if sync.base != route.base:
            self._on_foreign(neighbour, sync)
        elif sync.accusations and node.settings.defence:
            self._defence.hearsay.hear(neighbour, sync)

    def _step_to(self, neighbour: Neighbour, sync: Sync, *, give_way: bool = False) -> None:
        node, route = self._node, self._route
        offset_ns = round(neighbour.offset_ns)
        node.host.report("merge", parent=neighbour.address, offset_ns=offset_ns)
        node.step_to(neighbour)
        self._steering.restart()
        node.merged_until = node.beat + _STRANGER_ROUNDS
        route.switch_to(neighbour, give_way=give_way)
        self._following.follow(neighbour, sync)
        far = abs(offset_ns) > node.settings.fault_threshold
        self._defence.merging.moved(far=far)
        if far:
            self._rounds.restart()

    def _on_other(self, neighbour: Neighbour, sync: Sync) -> None:
        node, route, steering = self._node, self._route, self._steering
        agrees = abs(neighbour.offset_ns) <= route.tolerance_ns
        if node.settings.defence and not agrees:
            self._following.on_dissent(neighbour, sync)
            if neighbour is route.parent:
                return
        ignored = False
        if sync.base != route.base:
            node.strangers_until = node.beat + _STRANGER_ROUNDS
            ignored = route.is_ignored_by(neighbour, sync)
        if (ignored or route.prefers(neighbour, sync)) and (
            not node.settings.defence or self._defence.disputes.may_adopt(neighbour, sync)
        ):
            route.switch_to(neighbour, give_way=ignored)
            self._following.follow(neighbour, sync)
        elif route.parent is None and node.trusts(neighbour):
            if abs(neighbour.offset_ns) < steering.reach_ns():
                self._defence.root_check.compare(neighbour)
        elif agrees:
            node.track(neighbour)

    def _on_foreign(self, neighbour: Neighbour, sync: Sync) -> None:
        node, merging = self._node, self._defence.merging
        node.track(neighbour, on_our_time=False)
        if not node.trusts(neighbour):
            return
        ours_to_move = merging.we_should_move(neighbour, sync)
        if not (ours_to_move or self._route.is_ignored_by(neighbour, sync)):
            self._defence.search.wait_for(neighbour)
        elif merging.leads_the_way(neighbour, sync) or merging.is_proven(neighbour, sync):
            self._step_to(neighbour, sync, give_way=not ours_to_move)
        if sync.inbox:
            self._rounds.knock(neighbour.stamp)

    def _should_knock(self, neighbour: Neighbour, sync: Sync) -> bool:
        route = self._route
        if neighbour is route.parent:
            route.knocks_due = max(route.knocks_due - 1, -1)
            return route.knocks_due >= 0 or not sync.relay
        if sync.base != route.base:
            return not route.starved and self._node.trusts(neighbour)
        return False

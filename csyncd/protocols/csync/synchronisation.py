"""Consensus synchronisation: what a synced node does with the time in a frame."""

from functools import partial
from typing import Final

from csyncd.protocols.csync.agreement import Agreements
from csyncd.protocols.csync.beacons import file_beacon
from csyncd.protocols.csync.merge import Merging
from csyncd.protocols.csync.messages import Agreement, Sync
from csyncd.protocols.csync.neighbours import Neighbour
from csyncd.protocols.csync.node import Node
from csyncd.protocols.csync.rounds import Rounds
from csyncd.protocols.csync.route import Route
from csyncd.protocols.csync.steering import Steering
from csyncd.protocols.csync.watch import Watch
from csyncd.units import Ticks, ticks_in

_WITNESS_ROUNDS: Final = 3
"""How long a sudden change in the parent's rate waits for others to confirm or refute it."""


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
        self._held: tuple[Neighbour, Sync, Ticks] | None = None

    def on_sync(self, neighbour: Neighbour, sync: Sync, stamp: Ticks) -> None:
        """A beacon from a synced neighbour."""
        node, route = self._node, self._route
        stale = node.settings.defence and self._watch.may_be_replayed(
            neighbour.address, sync, stamp
        )
        if stale and sync.base == route.base:
            return
        before = neighbour.beacon
        neighbour.count_hit()
        file_beacon(node, neighbour, sync, stamp)
        neighbour.head = sync.head and (neighbour.head or neighbour.doubted_until < node.beat)
        if sync.parent == node.address:
            neighbour.hears_us = route.has_children = True
        if not node.settings.defence:
            neighbour.agreed_at = node.beat
        elif not stale:
            self._watch.weigh(neighbour, sync)
            if self._watch.is_lie(neighbour, sync):
                self._agreements.open(neighbour, "lie", node.clock.at(stamp))
                # A child's lie is twice proven: by our clock, and by its claim to have our time.
                self._count_lie(neighbour, 2 if sync.parent == node.address and sync.fresh else 1)
                return

        if self._has_strayed(neighbour, sync):
            self._step_to(neighbour, sync, stamp)
            return
        if sync.base != route.base and abs(neighbour.offset_ns) > self._steering.reach_ns():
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
            self._on_parent(neighbour, sync, stamp)
        else:
            self._on_other(neighbour, sync, stamp)
        if sync.inbox and self._should_knock(neighbour, sync):
            # One that changes parent by choice is rarely in a crowd.
            self._rounds.knock(stamp, 1.0 if by_choice else 0.7)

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
        if abs(
            neighbour.offset_ns
        ) <= self._steering.tolerance_ns() or not self._watch.we_are_outvoted(neighbour):
            return False
        may_move = route.starved or not route.has_children or route.yields_to(sync)
        return may_move and route.is_open(neighbour, sync)

    def _step_to(self, neighbour: Neighbour, sync: Sync, stamp: Ticks) -> None:
        node, route = self._node, self._route
        neighbour.track(sync, stamp, node.settings.timestamp_jitter, node.clock.rate)
        offset_ns = round(neighbour.offset_ns)
        node.host.report("merge", parent=neighbour.address, offset_ns=offset_ns)
        node.step_to(neighbour)
        self._steering.restart(offset_ns)
        route.switch_to(neighbour)
        route.extend(neighbour, sync)
        if abs(offset_ns) > node.settings.fault_threshold:
            self._merging.moved()
            self._rounds.restart()

    def _reconsider(self) -> None:
        """After the last slot: the witnesses may have spoken for a frame that we held back."""
        if self._held is not None and self._held[0] is self._route.parent:
            self._on_parent(*self._held, again=True)

    def _on_parent(
        self, parent: Neighbour, sync: Sync, stamp: Ticks, *, again: bool = False
    ) -> None:
        node, route, steering, watch = self._node, self._route, self._steering, self._watch
        self._held = None
        if node.address in (sync.parent, sync.root):
            route.starved = True  # Its time is our own, come round again.
            return
        if not node.settings.defence:
            self._follow(parent, sync, stamp, limited=False)
            return
        rounds = steering.holdover_rounds()
        gate_ns = min(steering.gate_ns(rounds), steering.reach_ns())
        surprise_ns = min(abs(parent.offset_ns - steering.backlog_ns), abs(parent.offset_ns))
        sudden = parent.link is not None and parent.link.breaks_the_calm(stamp, sync.stamp)
        # In the round of the surprise, nobody has yet been woken to bear witness.
        heat = partial(watch.heat_explains, parent, all_have_spoken=again and rounds > 1)
        if sudden and watch.has_stepped(parent):
            watch.catch(parent, "jump")
        elif surprise_ns <= gate_ns and not (sudden and rounds <= _WITNESS_ROUNDS):
            if sudden and sync.cost == 0 and not heat():
                watch.catch(parent, "jump")  # No parent of its own will ever tell on a root.
            if node.trusts(parent):
                self._follow(parent, sync, stamp, limited=True)
        elif watch.we_are_outvoted(parent) or (surprise_ns < 2 * gate_ns and heat()):
            watch.pardon(parent)
            if node.trusts(parent):
                self._follow(parent, sync, stamp, limited=False)
        elif not again:
            node.be_alert()
            self._held = (parent, sync, stamp)
            idle_ns, _ = node.schedule.idle(node.schedule.round_at(node.time_ns()))
            node.call_at(idle_ns, self._reconsider)

    def _on_other(self, neighbour: Neighbour, sync: Sync, stamp: Ticks) -> None:
        node, route, steering = self._node, self._route, self._steering
        distance_ns = abs(neighbour.offset_ns)
        agrees = distance_ns <= steering.tolerance_ns()
        # A node that names itself root is not followed away from a time that others still keep.
        vouched = sync.root != neighbour.address or route.parent is None
        in_need = route.starved or (sync.base != route.base and vouched)
        near = agrees or (in_need and distance_ns <= steering.reach_ns())
        if near and route.prefers(neighbour, sync):
            route.switch_to(neighbour)
            steering.forget_peers()
            self._follow(neighbour, sync, stamp, limited=node.settings.defence)
        elif route.parent is None and node.trusts(neighbour):
            self._compare_crystals(neighbour, sync, stamp)
        elif agrees or route.starved:
            neighbour.track(sync, stamp, node.settings.timestamp_jitter, node.clock.rate)
            if agrees and sync.base == route.base and node.trusts(neighbour):
                steering.note_peer(neighbour, sync)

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

    def _follow(self, parent: Neighbour, sync: Sync, stamp: Ticks, *, limited: bool) -> None:
        node = self._node
        parent.track(sync, stamp, node.settings.timestamp_jitter, node.clock.rate)
        parent.agreed_at = node.beat
        if parent.link is not None and parent.link.surprised:
            node.be_alert()
        self._steering.follow(parent, limited=limited)
        self._route.extend(parent, sync)

    def _on_foreign(self, neighbour: Neighbour, sync: Sync, stamp: Ticks) -> None:
        node, merging = self._node, self._merging
        neighbour.track(sync, stamp, node.settings.timestamp_jitter, None)
        if not node.trusts(neighbour):
            return
        if not merging.we_should_move(neighbour, sync):
            merging.wait_for(sync)
        elif merging.is_proven(neighbour, sync):
            self._step_to(neighbour, sync, stamp)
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

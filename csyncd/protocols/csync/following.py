"""Whose time the clock is corrected by, and what is done while that is in dispute."""

from typing import Final

from csyncd.protocols.csync.disputes import Disputes
from csyncd.protocols.csync.messages import Sync
from csyncd.protocols.csync.neighbours import NEVER, Neighbour
from csyncd.protocols.csync.node import Node
from csyncd.protocols.csync.route import Route
from csyncd.protocols.csync.schedule import QUIET_EVERY
from csyncd.protocols.csync.steering import Steering
from csyncd.protocols.csync.suspects import Suspects
from csyncd.protocols.csync.witnesses import Witnesses

_PATIENCE_ROUNDS: Final = 3
_NOISE_TOLERANCES: Final = 0.25


class Following:
    """Acts on each frame from the parent, and on those of others that disagree with us."""

    def __init__(
        self,
        node: Node,
        route: Route,
        steering: Steering,
        witnesses: Witnesses,
        suspects: Suspects,
        disputes: Disputes,
    ) -> None:
        self._node = node
        self._route = route
        self._steering = steering
        self._witnesses = witnesses
        self._suspects = suspects
        self._disputes = disputes

    def on_parent(self, parent: Neighbour, sync: Sync) -> None:
        """Follow a frame that our own clock can explain; hold back any other."""
        node, disputes = self._node, self._disputes
        if node.address in (sync.parent, sync.root):
            self._route.starved = True  # Its time is our own, come round again.
        elif sync.cost == 0 and sync.starved:
            self._succeed(parent)
        elif node.settings.defence and not disputes.may_follow(parent, sync):
            disputes.note_disputed(parent)
            if not disputes.heat_displaced_us():
                self._steering.take_anchors_rate()
            self._settle(parent, sync)
        elif node.trusts(parent):
            if sync.doubting:
                node.be_alert(2)
            self.follow(parent, sync)

    def on_dissent(self, neighbour: Neighbour, sync: Sync) -> None:
        """A neighbour other than the parent is further off than the tolerance."""
        self._disputes.note_disputed(neighbour)
        self._settle(neighbour, sync)

    def follow(self, parent: Neighbour, sync: Sync) -> None:
        """Correct the clock by the parent's latest frame, and continue its path."""
        self._take_time(parent)
        self._disputes.note_followed(parent, sync)
        self._route.extend(parent, sync)

    def review(self) -> None:
        """In a round in which we woke for all, all who speak have now spoken."""
        node, route, steering = self._node, self._route, self._steering
        parent = route.parent
        if parent is not None and not node.trusts(parent) and not node.displaced:
            steering.take_anchors_rate()
        if parent is not None and self._disputes.with_parent and parent.beacon_at == node.beat:
            in_range = route.tolerance_ns < abs(parent.offset_ns) < steering.slew_limit_ns
            if in_range and isinstance(parent.beacon, Sync):
                self._settle(parent, parent.beacon)
        adrift = steering.anchor.line is None and parent is not None
        if (adrift or node.warm or node.displaced) and not steering.has_steered:
            # A crystal that is changing cannot wait for a parent.
            offset_ns = self._witnesses.consensus_ns()
            if abs(offset_ns) > _NOISE_TOLERANCES * route.tolerance_ns:
                steering.drift_towards(offset_ns)

    def _settle(self, neighbour: Neighbour, sync: Sync) -> None:
        node, route, disputes = self._node, self._route, self._disputes
        if node.trusts(neighbour):
            node.be_alert(2)
            if disputes.in_need:
                node.doubting_until = node.beat + 1
        if disputes.we_have_moved(neighbour, sync):
            self._give_in(neighbour, sync)
        elif neighbour is route.parent and self._steering.anchor.line is not None:
            overdue = node.beat - route.fed_at > _PATIENCE_ROUNDS
            if disputes.others_go_along(neighbour):
                self.follow(neighbour, sync)
            elif not neighbour.address == sync.root == route.base[1]:
                route.starved |= overdue or disputes.poll(neighbour).fed_opposers > 0
            elif overdue or disputes.is_unfit_root(neighbour):
                route.depose_root()  # It has no parent to tell on it.

    def _give_in(self, neighbour: Neighbour, sync: Sync) -> None:
        node, route, anchor = self._node, self._route, self._steering.anchor
        if route.parent is None:
            route.resign()  # Its neighbours keep another time, so it is no source of any.
        elif route.parent is not neighbour and not self._disputes.in_need:
            self._suspects.taint(route.parent, "outvoted")
        offset_ns = round(neighbour.offset_ns)
        node.host.report("gave_in", reference=neighbour.address, offset_ns=offset_ns)
        self._suspects.pardon(neighbour)
        node.be_alert()
        if not anchor.is_near(neighbour):
            anchor.cast_off()
        if neighbour is route.parent and node.trusts(neighbour):
            self.follow(neighbour, sync)
        else:
            self._take_time(neighbour)

    def _succeed(self, root: Neighbour) -> None:
        """A root resigns when it is hot. Those whose crystals have not run with it go first."""
        node = self._node
        node.track(root)
        as_hot = node.warm or root.link is None or root.link.is_calm
        self._route.depose_root(by=1 if as_hot else 2)
        if as_hot:
            node.doubting_until = node.beat + _PATIENCE_ROUNDS

    def _take_time(self, source: Neighbour) -> None:
        node, steering = self._node, self._steering
        if node.warm_until >= node.beat and source.link is not None:
            source.link.stir()
        node.track(source)
        steering.follow(source)
        node.unsure_until = node.doubting_until = NEVER
        if source.link is not None and source.link.surprised:
            node.be_alert(2)
        tolerances = abs(steering.last_move_ns) / self._route.tolerance_ns
        if tolerances > 0.75:
            node.caught_up_at = node.beat
        if tolerances > 2:
            node.settles_at = max(node.settles_at, node.beat + QUIET_EVERY)

"""What evidence does to a neighbour's standing.

A *tainted* neighbour is no source of time for a few rounds, and a *doubted* one is a last resort
for long after. One that we have *caught* ourselves stays tainted until its time is right again.
"""

from typing import Final

from csyncd.protocols.csync.messages import Beacon
from csyncd.protocols.csync.neighbours import NEVER, TAINT_BEATS, Neighbour
from csyncd.protocols.csync.node import Node
from csyncd.protocols.csync.route import Route
from csyncd.protocols.csync.witnesses import Witnesses

_SLANDERERS: Final = 1
"""A node that more parents than this have disowned is not cleared by finding another."""


class Suspects:
    """Taints neighbours, and clears them."""

    def __init__(self, node: Node, route: Route, witnesses: Witnesses) -> None:
        self._node = node
        self._route = route
        self._witnesses = witnesses

    def catch(self, neighbour: Neighbour, why: str) -> None:
        """We saw for ourselves that its time is wrong."""
        route = self._route
        neighbour.caught = True
        self.taint(neighbour, why)
        if neighbour is route.parent and neighbour.address == route.base[1]:
            route.depose_root()

    def taint(self, neighbour: Neighbour, why: str) -> None:
        """Take no time from it."""
        node, route = self._node, self._route
        if neighbour.tainted_until < node.beat:
            node.host.report("suspect", target=neighbour.address, why=why)
            node.be_alert()
            route.starved |= neighbour is route.parent
        neighbour.tainted_until = node.suspects_until = node.beat + TAINT_BEATS
        neighbour.doubted_until = node.beat + node.settings.blacklist_rounds
        neighbour.disowned_by = None

    def disown(self, parent: int, child: Neighbour, why: str) -> None:
        """Its time is not its parent's. Either may be the liar, so it is cleared if it moves on."""
        if child.beacon is None or (parent in child.disowners and child.beacon.parent != parent):
            return
        unblemished = child.doubted_until < self._node.beat or child.disowned_by is not None
        self.taint(child, why)
        child.disowned_until = child.tainted_until
        if parent not in child.disowners:
            child.disowners = (*child.disowners[-_SLANDERERS:], parent)
        if unblemished and len(child.disowners) <= _SLANDERERS:
            child.disowned_by = parent

    def clear_if_adopted(self, neighbour: Neighbour, beacon: Beacon) -> None:
        """See `disown`."""
        if beacon.fresh and neighbour.disowned_by not in (None, beacon.parent):
            self.clear(neighbour)
            neighbour.disowned_by, neighbour.strikes = None, 0

    def pardon(self, neighbour: Neighbour) -> None:
        """It was our own clock that was wrong, so it was right, and so is its source."""
        beacon = neighbour.beacon
        for each in self._witnesses.voters():
            concerned = each is neighbour or (beacon is not None and each.address == beacon.parent)
            if concerned and each.sides_with(neighbour):
                each.caught = False
                self.clear(each)

    @staticmethod
    def clear(neighbour: Neighbour) -> None:
        """End its taint and the doubt."""
        neighbour.tainted_until = neighbour.doubted_until = neighbour.disowned_until = NEVER

"""A root has no parent to show it that its crystal is changing, so it asks its children's."""

from typing import Final

from csyncd.protocols.csync.neighbours import Neighbour
from csyncd.protocols.csync.node import Node
from csyncd.protocols.csync.route import Route
from csyncd.protocols.csync.steering import Steering
from csyncd.units import ticks_in

_RESIGN_PPM: Final = 0.1


class RootCheck:
    """If most crystals around a root seem to change alike, it is the root's own that does."""

    def __init__(self, node: Node, route: Route, steering: Steering) -> None:
        self._node = node
        self._route = route
        self._steering = steering
        self._changes_ppm: list[float] = []

    def compare(self, neighbour: Neighbour) -> None:
        """Take in its latest beacon."""
        node, link = self._node, neighbour.link
        before = None if link is None else (link.stamp, link.rate_ppm)
        node.track(neighbour)
        if link is None or before is None:
            return
        if link.surprised:
            node.be_alert()
        if 0.5 < (link.stamp - before[0]) / ticks_in(node.settings.period) < 2.5:
            self._changes_ppm.append(link.rate_ppm - before[1])

    def on_round(self) -> None:
        """To resign spares the whole network from chasing one hot node."""
        if not self._changes_ppm:
            return
        changes, self._changes_ppm = self._changes_ppm, []
        alike = max(sum(sign * each > _RESIGN_PPM for each in changes) for sign in (-1, 1))
        if alike >= 2 and 2 * alike > len(changes) and self._route.parent is None:
            self._steering.anchor.cast_off()
            self._node.be_alert()
            self._route.resign()

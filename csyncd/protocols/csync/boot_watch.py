"""Evidence against a neighbour during a cold boot, when no node has a clock to judge by."""

from typing import Final

from csyncd.protocols.csync.accusations import Accusations
from csyncd.protocols.csync.messages import Hello
from csyncd.protocols.csync.neighbours import Neighbour
from csyncd.protocols.csync.node import Node
from csyncd.protocols.csync.route import Route
from csyncd.protocols.csync.suspects import Suspects
from csyncd.protocols.csync.watch import Watch

_STRIKES: Final = 3
"""Clocks still step, which can wrong a correct node once or twice."""
_JUMPS: Final = 2
_DISSENTS: Final = 2
_PATIENCE_BEATS: Final = 2
_RATES_KNOWN_BEATS: Final = 3
_LIMIT_NOISES: Final = 0.75
"""Tighter than later, so that a slow ramp is found while paths are still quick to change."""


class BootWatch:
    """Checks each hello against the sender's own crystal, and against its parent's time."""

    def __init__(
        self, node: Node, route: Route, watch: Watch, suspects: Suspects, accusations: Accusations
    ) -> None:
        self._node = node
        self._route = route
        self._watch = watch
        self._suspects = suspects
        self._accusations = accusations

    def weigh(self, neighbour: Neighbour, hello: Hello) -> None:
        """Judge a hello that the link's filter has taken in."""
        node, suspects, link = self._node, self._suspects, neighbour.link
        if link is not None and link.jumps >= _JUMPS:
            suspects.taint(neighbour, "erratic clock")
        elif neighbour.disowned_by is not None:
            suspects.clear_if_adopted(neighbour, hello)
        # Until rates are known, a correct child drifts from its parent between two hellos.
        limit_ns = node.settings.fault_threshold / 2
        if node.beat > _RATES_KNOWN_BEATS and link is not None and link.has_rate:
            limit_ns = _LIMIT_NOISES * self._route.noise_ns
        if abs(neighbour.offset_ns) < 2 * limit_ns:
            neighbour.dissents = 0
        elif hello.root == self._route.base[1]:
            neighbour.dissents += 1
        if not self._watch.differs_from_parent(neighbour, hello, limit_ns):
            if neighbour.strikes:
                neighbour.strikes = min(neighbour.strikes, _STRIKES) - 1
            return
        neighbour.strikes += 1
        if neighbour.strikes < _STRIKES:
            return
        if hello.parent == node.address:
            suspects.taint(neighbour, "not its parent's time")
            self._accusations.make(hello.parent, neighbour.address)
        else:
            suspects.disown(hello.parent, neighbour, "not its parent's time")

    def may_adopt(self, neighbour: Neighbour, hello: Hello) -> bool:
        """Where more neighbours keep our time than its, a path has to come by one of those."""
        node, route = self._node, self._route
        if abs(neighbour.offset_ns) < 2 * route.noise_ns:
            return True
        # A frame that was replayed from afar names a sender that has rarely heard us.
        if neighbour.dissents < (_DISSENTS if neighbour.hears_us else 1):
            return True
        agreeing = sum(abs(each.offset_ns) < 2 * route.noise_ns for each in node.neighbours)
        if agreeing <= sum(each.sides_with(neighbour) for each in node.neighbours):
            return True
        waited = node.beat - max(neighbour.base_since, route.base_since)
        return (route.starved or hello.base != route.base) and waited >= _PATIENCE_BEATS

    def close(self) -> None:
        """A node that has heard us throughout, and keeps another time, is no partition."""
        node = self._node
        for each in node.neighbours:
            beacon = each.beacon
            far = abs(each.offset_ns) > node.settings.fault_threshold / 2
            if beacon is not None and far and each.hears_us and beacon.base <= self._route.base:
                each.doubted_until = node.beat + node.settings.blacklist_rounds

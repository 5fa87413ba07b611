"""What a node makes of the accusations that it hears."""

from csyncd.protocols.csync.accusations import Accusations
from csyncd.protocols.csync.messages import Beacon
from csyncd.protocols.csync.neighbours import Neighbour
from csyncd.protocols.csync.node import Node
from csyncd.protocols.csync.route import Route
from csyncd.protocols.csync.suspects import Suspects


class Hearsay:
    """Whether the parent lies or the child, the time that came by way of the two is not trusted."""

    def __init__(
        self, node: Node, route: Route, suspects: Suspects, accusations: Accusations
    ) -> None:
        self._node = node
        self._route = route
        self._suspects = suspects
        self._accusations = accusations

    def hear(self, sender: Neighbour, beacon: Beacon) -> None:
        """Act on the accusations in a beacon."""
        node, route = self._node, self._route
        pairs = Accusations.pairs(beacon)
        for accuser, accused in pairs:
            first_hand = accuser == sender.address
            if accused == node.address:
                faithful = abs(sender.offset_ns) < route.tolerance_ns
                # It may still be saying what it thought of us before we stepped to its time.
                if first_hand and faithful and sender is route.parent and not node.just_stepped:
                    self._on_disowned(sender)
            elif accuser != node.address and not self._is_known_liar(accuser):
                self._on_accusation(sender, accuser, accused)
        # Nobody vouches for a root, so one that is at odds with several children has to go.
        at_odds = sum(accuser == sender.address for accuser, _ in pairs) > 1
        if at_odds and node.synced and sender is route.parent and beacon.cost == 0:
            route.depose_root()

    def _on_accusation(self, sender: Neighbour, accuser: int, accused: int) -> None:
        if not self._accusations.is_news(accuser, accused):
            return
        suspect = self._node.neighbours.get(accused)
        if suspect is not None and suspect.has_followed(accuser):
            self._suspects.disown(accuser, suspect, "disowned by its parent")
        elif accuser != sender.address:
            return
        self._accusations.repeat(accuser, accused)

    def _on_disowned(self, parent: Neighbour) -> None:
        """We follow it faithfully, so the fault is its own, unless most neighbours say the same."""
        node = self._node
        parent.disowned_us_at = node.beat
        since = node.beat - node.settings.blacklist_rounds
        accusers = [each for each in node.neighbours if each.disowned_us_at > since]
        if 2 * len(accusers) <= len(node.neighbours):
            self._suspects.taint(parent, "disowns us")
            return
        for each in accusers:
            if not each.caught and each.disowned_until < node.beat:
                self._suspects.clear(each)

    def _is_known_liar(self, address: int) -> bool:
        known = self._node.neighbours.get(address)
        return known is not None and known.disowned_by is None and not self._node.trusts(known)

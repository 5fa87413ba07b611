"""Looking for neighbours on another time base, whose radios sleep on another schedule."""

from typing import Final

from csyncd.protocols.csync.messages import Sync
from csyncd.protocols.csync.neighbours import NEVER, Neighbour
from csyncd.protocols.csync.node import Node
from csyncd.protocols.csync.route import Route
from csyncd.protocols.csync.schedule import QUIET_EVERY
from csyncd.units import Ticks, ticks_in

SCAN_ROUNDS: Final = QUIET_EVERY + 1
"""Long enough to hear a quiet node."""

_WAIT_FOR_THEM_ROUNDS: Final = 60
_FRONTIER_HITS: Final = 2.5
_MAX_FRONTIER: Final = 3
_MISSING_ROUNDS: Final = 24
_SEARCH_EPOCHS: Final = 4
_LOST_ROUNDS: Final = 8
_MAX_SEARCH_GAP_ROUNDS: Final = 96


class Search:
    """Scans with the radio on, which is dear, and so only when there is reason to."""

    def __init__(self, node: Node, route: Route) -> None:
        self._node = node
        self._route = route
        self.frontier: list[Neighbour] = []
        """Weak links that may be all that joins two parts of the network: used in every round."""
        self._scan_until = NEVER
        self._probe_heard_at = NEVER
        self._search_gap = _LOST_ROUNDS
        self._searched_at = NEVER

    def scan(self, rounds: int = SCAN_ROUNDS) -> None:
        """Listen without a break, to hear neighbours on any schedule."""
        node = self._node
        if node.beat + rounds > self._scan_until:
            self._scan_until = node.beat + rounds
            now = node.host.now()
            node.host.listen(now, Ticks(now + ticks_in(rounds * node.settings.period)))

    def scan_for(self, neighbour: Neighbour) -> None:
        """A weak link takes longer."""
        self.scan(SCAN_ROUNDS if neighbour.good else 8 * SCAN_ROUNDS)

    def search_if_lost(self) -> None:
        """A node that hears nobody has moved or drifted. It looks, ever less often."""
        node, route = self._node, self._route
        if not route.starved and not route.is_alone:
            self._search_gap = _LOST_ROUNDS
            return
        company_at = max((each.agreed_at for each in node.neighbours), default=NEVER)
        since = node.beat - max(company_at, self._searched_at, node.settles_at)
        doubt_is_over = any(each.doubted_until == node.beat - 1 for each in node.neighbours)
        if since >= self._search_gap or doubt_is_over:
            self._searched_at = node.beat
            self._search_gap = min(2 * self._search_gap, _MAX_SEARCH_GAP_ROUNDS)
            self.scan()

    def look_for(self, pardoned: list[int]) -> None:
        """A former liar may be the only way to a part of the network that has drifted since."""
        node = self._node
        for address in pardoned:
            neighbour = node.neighbours.get(address)
            if neighbour is None:
                continue
            neighbour.lies = 0
            if abs(neighbour.offset_ns) > 4 * node.settings.tolerance:
                neighbour.caught = False
                self.scan()

    def wait_for(self, neighbour: Neighbour) -> None:
        """It is for them to move. Keep speaking, and keep listening for whether they do."""
        node = self._node
        if node.beat - neighbour.base_since < _WAIT_FOR_THEM_ROUNDS:
            node.be_alert(SCAN_ROUNDS + QUIET_EVERY)
            self.scan_for(neighbour)

    def look_for_strangers(self) -> None:
        """Neighbours that fell silent, or were last heard on another base, may have drifted."""
        node, route = self._node, self._route
        self.frontier = [each for each in node.neighbours if self._is_frontier(each)][
            :_MAX_FRONTIER
        ]
        for each in list(node.neighbours):
            unheard = node.beat - each.heard_at
            if unheard > _SEARCH_EPOCHS * node.settings.max_count and each is not route.parent:
                node.neighbours.forget(each)
            elif each.beacon is None or not node.trusts(each):
                continue
            elif each.beacon.root != route.base[1] and (
                (isinstance(each.beacon, Sync) and each.beacon_at > route.base_since + 1)
                or each in self.frontier
                or (each.good and abs(each.offset_ns) > node.settings.fault_threshold)
            ):
                self.scan_for(each)
            elif not each.alive and each.hears_us and each.good and unheard > _MISSING_ROUNDS:
                self.scan(1)

    def _is_frontier(self, neighbour: Neighbour) -> bool:
        """Whether this is a weak link to a node that none of our good neighbours hears."""
        if neighbour.good or neighbour.hits < _FRONTIER_HITS:
            return False
        others = self._node.neighbours
        return not any(neighbour.address in each.heard for each in others if each.good)

    def on_foreign_time(self, neighbour: Neighbour) -> None:
        """Somebody keeps another time. Rate-limited, or a liar could drain our battery."""
        node = self._node
        if node.beat - self._probe_heard_at > node.settings.max_count // 2:
            self._probe_heard_at = node.beat
            self.scan_for(neighbour)

"""Whether to move to another time base, and whether it is a real one."""

from dataclasses import dataclass
from typing import Final

from csyncd.protocols.csync.accusations import Accusations
from csyncd.protocols.csync.messages import Base, Beacon
from csyncd.protocols.csync.neighbours import MAX_NEIGHBOURS, WITNESS_BEATS, Neighbour
from csyncd.protocols.csync.node import Node
from csyncd.protocols.csync.route import Route, is_alone
from csyncd.protocols.csync.search import SCAN_ROUNDS, Search
from csyncd.protocols.csync.suspects import Suspects
from csyncd.units import SECOND

_MAX_CATCH_DOWN_NS: Final = 10 * SECOND
"""Further apart than this, the base that is ahead wins: stepping forward takes no time."""
_WAIT_ROUNDS: Final = 2
_SOLE_WITNESS_WAIT_ROUNDS: Final = 4
_OWN_WORD_WAIT_ROUNDS: Final = 12
"""Time for the neighbours that know a claim to be false to say so."""


def _vouches(neighbour: Neighbour, root: int, since: int) -> bool:
    """Whether it has shown, after beat `since`, that this root's time is ours."""
    beacon = neighbour.beacon
    agreed = neighbour.agreed_at == neighbour.beacon_at > since
    return agreed and beacon is not None and beacon.root == root and beacon.is_sure


@dataclass
class _Sighting:
    base: Base
    first_at: int
    last_at: int


class Merging:
    """Weighs the beacons of other bases."""

    def __init__(
        self, node: Node, route: Route, search: Search, suspects: Suspects, accusations: Accusations
    ) -> None:
        self._node = node
        self._route = route
        self._search = search
        self._suspects = suspects
        self._accusations = accusations
        self._sightings: dict[int, _Sighting] = {}

    def we_should_move(self, neighbour: Neighbour, beacon: Beacon) -> bool:
        """Which of two bases gives way. Both sides come to the same answer."""
        route = self._route
        if abs(neighbour.offset_ns) > _MAX_CATCH_DOWN_NS and route.is_alone == is_alone(beacon):
            return neighbour.offset_ns > 0
        return route.yields_to(beacon)

    def leads_the_way(self, neighbour: Neighbour, beacon: Beacon) -> bool:
        """Whether it has just made a harmless step to a base of strangers, as at a weak link."""
        node, route = self._node, self._route
        small = abs(neighbour.offset_ns) < node.settings.fault_threshold / 4
        strange = beacon.root != neighbour.address and node.neighbours.get(beacon.root) is None
        stepped = not beacon.settled and node.beat - neighbour.agreed_at < WITNESS_BEATS
        # Amid fail-overs, heat or doubts, it is more likely astray than ahead.
        quiet = node.beat - route.base_since > SCAN_ROUNDS * 2 and beacon.root != route.base[1]
        sound = not beacon.displaced and neighbour.doubted_until < node.beat
        if not (small and strange and stepped and quiet and sound):
            return False
        return route.is_open(neighbour, beacon) and not self._accusations.names(neighbour.address)

    def is_proven(self, neighbour: Neighbour, beacon: Beacon) -> bool:
        """Take in a beacon from a base that beats ours, and say whether to move to it now."""
        node = self._node
        if not self._route.is_open(neighbour, beacon):
            return False
        if self._route.is_alone and neighbour.doubted_until >= node.beat:
            return False
        self._sightings = {
            address: seen
            for address, seen in list(self._sightings.items())[-MAX_NEIGHBOURS:]
            if node.beat - seen.last_at <= 8 * SCAN_ROUNDS
        }
        seen = self._sightings.get(neighbour.address)
        if seen is None or seen.base != beacon.base:
            seen = self._sightings[neighbour.address] = _Sighting(beacon.base, node.beat, node.beat)
        seen.last_at = node.beat
        if node.settings.defence and self._is_refuted(neighbour, beacon, seen):
            self._blame(neighbour, beacon)
            del self._sightings[neighbour.address]
            return False
        self._search.scan_for(neighbour)
        node.be_alert()
        witnesses = sum(each.base == beacon.base for each in self._sightings.values())
        wait = _WAIT_ROUNDS if witnesses > 1 else _SOLE_WITNESS_WAIT_ROUNDS
        if witnesses == 1 and beacon.root == neighbour.address:
            wait = _OWN_WORD_WAIT_ROUNDS
        lately_doubted = neighbour.doubted_until - node.beat > node.settings.blacklist_rounds * 0.6
        if lately_doubted or any(map(self._accusations.names, (beacon.root, neighbour.address))):
            seen.first_at = node.beat
        link = neighbour.link
        return node.beat - seen.first_at >= wait and link is not None and link.has_rate

    def moved(self, *, far: bool) -> None:
        """We have changed base: stay up to tell the neighbours that have not."""
        self._sightings.clear()
        self._node.be_alert(2 * SCAN_ROUNDS)
        if far:
            self._search.scan(2 * SCAN_ROUNDS)

    def _blame(self, neighbour: Neighbour, beacon: Beacon) -> None:
        """A small offset may as well be ours, from a spell of holdover, or come from heat."""
        node = self._node
        far = abs(neighbour.offset_ns) > node.settings.fault_threshold
        known = node.beat - neighbour.agreed_at < WITNESS_BEATS
        claims_more = beacon.base > self._route.base
        if far and claims_more and (known or neighbour.doubted_until >= node.beat):
            self._suspects.catch(neighbour, "false partition")
        own_word = beacon.root == neighbour.address and not (beacon.doubting or node.warm)
        if far or (own_word and known):
            self._accusations.make(node.address, neighbour.address)

    def _is_refuted(self, neighbour: Neighbour, beacon: Beacon, seen: _Sighting) -> bool:
        """A real partition was out of reach, and none of it is still on our time."""
        node, route = self._node, self._route
        if any(_vouches(each, beacon.root, seen.first_at) for each in node.neighbours):
            return True
        if route.is_alone or route.has_left(beacon.root):
            return False  # It was we who left.
        parent = node.neighbours.get(beacon.parent)
        if parent is not None and parent is not neighbour and parent.agreed_at > seen.first_at:
            return True
        return self._root_never_left(neighbour, beacon)

    def _root_never_left(self, neighbour: Neighbour, beacon: Beacon) -> bool:
        """Whether the root of another base is, to our knowledge, a node of our own."""
        node = self._node
        if self._route.has_left(beacon.root):
            return False
        lately = node.beat - neighbour.agreed_at < WITNESS_BEATS
        if beacon.root == neighbour.address:
            # Two roots that drifted apart would refuse each other for ever: the greater relents.
            relents = beacon.base < self._route.base and not lately
            return (neighbour.never_left and not relents) or neighbour.doubted_until >= node.beat
        root = node.neighbours.get(beacon.root)
        if root is not None:
            known = node.beat - root.agreed_at < node.settings.blacklist_rounds
            doubted = root.doubted_until >= node.beat or root.address in node.blacklist
            return doubted or (root.never_left and known)
        unexplained = neighbour.never_left and lately and not neighbour.stepped_there
        return unexplained and beacon.root in neighbour.heard

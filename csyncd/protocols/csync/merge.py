"""Finding another time base, whose radios sleep on another schedule, and moving to it."""

from dataclasses import dataclass
from typing import Final

from csyncd.protocols.csync.accusations import Accusations
from csyncd.protocols.csync.messages import Base, Beacon, Sync
from csyncd.protocols.csync.neighbours import MAX_NEIGHBOURS, NEVER, WITNESS_BEATS, Neighbour
from csyncd.protocols.csync.node import Node
from csyncd.protocols.csync.route import Route, is_alone
from csyncd.protocols.csync.schedule import QUIET_EVERY
from csyncd.protocols.csync.suspects import Suspects
from csyncd.units import SECOND, Ticks, ticks_in

_MAX_CATCH_DOWN_NS: Final = 10 * SECOND
"""Further apart than this, the base that is ahead wins: stepping forward takes no time."""
_SCAN_ROUNDS: Final = QUIET_EVERY + 1
_WAIT_ROUNDS: Final = 2
_SOLE_WITNESS_WAIT_ROUNDS: Final = 4
_OWN_WORD_WAIT_ROUNDS: Final = 12
"""Time for the neighbours that know a claim to be false to say so."""
_WAIT_FOR_THEM_ROUNDS: Final = 60
_FRONTIER_HITS: Final = 2.5
_MAX_FRONTIER: Final = 3
_MISSING_ROUNDS: Final = 24
_SEARCH_EPOCHS: Final = 4
_LOST_ROUNDS: Final = 8
_MAX_SEARCH_GAP_ROUNDS: Final = 96


def _scan_rounds(neighbour: Neighbour) -> int:
    """Long enough to hear a quiet node, over this link."""
    return _SCAN_ROUNDS if neighbour.good else 8 * _SCAN_ROUNDS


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
    """Scans with the radio on when there is reason to, and weighs what it finds."""

    def __init__(
        self, node: Node, route: Route, suspects: Suspects, accusations: Accusations
    ) -> None:
        self._node = node
        self._route = route
        self._suspects = suspects
        self._accusations = accusations
        self._sightings: dict[int, _Sighting] = {}
        self.frontier: list[Neighbour] = []
        """Weak links that may be all that joins two parts of the network: used in every round."""
        self._scan_until = NEVER
        self._probe_heard_at = NEVER
        self._search_gap = _LOST_ROUNDS
        self._searched_at = NEVER

    def scan(self, rounds: int = _SCAN_ROUNDS) -> None:
        """Listen without a break, to hear neighbours on any schedule."""
        node = self._node
        if node.beat + rounds > self._scan_until:
            self._scan_until = node.beat + rounds
            now = node.host.now()
            node.host.listen(now, Ticks(now + ticks_in(rounds * node.settings.period)))

    def search_if_lost(self) -> None:
        """A node that hears nobody has moved or drifted. It looks, ever less often."""
        node, route = self._node, self._route
        if not route.starved and not route.is_alone:
            self._search_gap = _LOST_ROUNDS
            return
        company_at = max((each.agreed_at for each in node.neighbours), default=NEVER)
        since = node.beat - max(company_at, self._searched_at, node.settles_at)
        if since >= self._search_gap:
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
            node.be_alert(_SCAN_ROUNDS + _SOLE_WITNESS_WAIT_ROUNDS)
            self.scan(_scan_rounds(neighbour))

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
            ):
                self.scan(_scan_rounds(each))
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
            self.scan(_scan_rounds(neighbour))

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
        quiet = node.beat - route.base_since > _SCAN_ROUNDS * 2 and beacon.root != route.base[1]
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
            if node.beat - seen.last_at <= 8 * _SCAN_ROUNDS
        }
        seen = self._sightings.get(neighbour.address)
        if seen is None or seen.base != beacon.base:
            seen = self._sightings[neighbour.address] = _Sighting(beacon.base, node.beat, node.beat)
        seen.last_at = node.beat
        if node.settings.defence and self._is_refuted(neighbour, beacon, seen):
            self._blame(neighbour, beacon)
            del self._sightings[neighbour.address]
            return False
        self.scan(_scan_rounds(neighbour))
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
        self._node.be_alert(2 * _SCAN_ROUNDS)
        if far:
            self.scan(2 * _SCAN_ROUNDS)

    def _blame(self, neighbour: Neighbour, beacon: Beacon) -> None:
        """A small offset may as well be ours, from a spell of holdover, or come from heat."""
        node = self._node
        far = abs(neighbour.offset_ns) > node.settings.fault_threshold
        known = node.beat - neighbour.agreed_at < WITNESS_BEATS
        if far and (known or neighbour.doubted_until >= node.beat):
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
        if beacon.root == neighbour.address:
            return neighbour.never_left or neighbour.doubted_until >= node.beat
        root = node.neighbours.get(beacon.root)
        if root is not None:
            lately = node.beat - root.agreed_at < node.settings.blacklist_rounds
            doubted = root.doubted_until >= node.beat or root.address in node.blacklist
            return doubted or (root.never_left and lately)
        lately = node.beat - neighbour.agreed_at < WITNESS_BEATS
        unexplained = neighbour.never_left and lately and not neighbour.stepped_there
        return unexplained and beacon.root in neighbour.heard

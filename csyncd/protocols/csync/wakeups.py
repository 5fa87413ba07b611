"""For whose frames a synced node wakes in a round, and how early."""

from collections.abc import Iterable, Iterator
from typing import Final

from csyncd.protocols.csync.agreement import Agreements
from csyncd.protocols.csync.neighbours import Neighbour
from csyncd.protocols.csync.node import Node
from csyncd.protocols.csync.route import Route
from csyncd.protocols.csync.schedule import ALL_SLOTS, is_quiet_turn
from csyncd.protocols.csync.search import Search
from csyncd.protocols.csync.steering import Steering
from csyncd.protocols.guard import guard_ns
from csyncd.units import MS, US

_CHILD_WATCH_EVERY: Final = 2
_BRIDGE_WATCH_EVERY: Final = 4
_WITNESS_EVERY: Final = 5
"""Prime to the quiet nodes' cycle, so that all of them get their turn."""
_ROOT_WITNESSES: Final = 3
_LOST_PARENT_ROUNDS: Final = 200

_SEARCH_AFTER_MISSES: Final = 2
_SPREAD_NS: Final = 3 * US
_DOUBT_PER_MISS_NS: Final = 24 * US
_MAX_DOUBT_NS: Final = 2 * MS
_UNKNOWN_RATE: Final = 2e-6


class Wakeups:
    """The parent in every round; the relays that we watch, and one witness, in some."""

    def __init__(
        self, node: Node, route: Route, steering: Steering, agreements: Agreements, search: Search
    ) -> None:
        self._node = node
        self._route = route
        self._steering = steering
        self._agreements = agreements
        self._search = search
        self._guard_ns = guard_ns(_SPREAD_NS + node.settings.timestamp_jitter)
        self._expected: list[Neighbour] = []

    def forget(self) -> None:
        """What was planned no longer counts."""
        self._expected = []

    def count_misses(self) -> None:
        """Close the books on the round that is ending."""
        beat = self._node.beat
        for each in self._expected:
            if each.beacon_at < beat:
                each.count_miss(beat)
        self.forget()

    def plan(self, round_: int, children: list[Neighbour]) -> None:
        """Open the windows of a round. An alert node wakes for every neighbour."""
        node, steering = self._node, self._steering
        rounds = steering.holdover_rounds()
        if node.alert and self._route.parent is None:
            rounds = node.beat - max((each.agreed_at for each in node.neighbours), default=0)
        drift_ns = min((6 if node.warm else 2) * steering.drift_ns(rounds), _MAX_DOUBT_NS)
        for each in node.neighbours if node.alert else self._choose(round_, children):
            self._wake_for(each, round_, drift_ns)

    def _choose(self, round_: int, children: list[Neighbour]) -> Iterable[Neighbour]:
        node, parent = self._node, self._route.parent
        chosen = [parent] if parent is not None else self._for_a_root(round_, children)
        for each in children:
            watched = each.beacon is not None and (each.beacon.relay or not self._route.is_head)
            if watched and (each.misses or (each.address + round_) % _CHILD_WATCH_EVERY == 0):
                chosen.append(each)
        turn = node.address + round_
        if node.bridge and turn % _BRIDGE_WATCH_EVERY == 1:
            relays = (each for each in node.neighbours if each.relays)
            chosen += _next_in_turn(relays, chosen, round_)
        if turn % _WITNESS_EVERY == 0:
            chosen += _next_in_turn(node.neighbours, chosen, round_)
        chosen += self._of_concern(round_)
        return dict.fromkeys(chosen)

    def _for_a_root(self, round_: int, children: list[Neighbour]) -> list[Neighbour]:
        """The parent that it lost, and a few children, whose crystals tell it about its own."""
        lost = self._route.lost_parent
        recent = lost is not None and self._node.beat - lost.heard_at < _LOST_PARENT_ROUNDS
        speakers = [each for each in children if _is_due(each, round_)]
        speakers.sort(key=lambda each: not each.relays)
        return [*([lost] if lost is not None and recent else []), *speakers][:_ROOT_WITNESSES]

    def _of_concern(self, round_: int) -> Iterator[Neighbour]:
        node = self._node
        yield from self._search.frontier
        if node.strangers_until >= node.beat:
            root = self._route.base[1]
            for each in node.neighbours:
                if each.alive and each.beacon is not None and each.beacon.root != root:
                    yield each
        if node.suspects_until >= node.beat:
            yield from (each for each in node.neighbours if each.tainted_until >= node.beat)

    def _wake_for(self, neighbour: Neighbour, round_: int, drift_ns: float) -> None:
        node, schedule = self._node, self._node.schedule
        neighbour.tried_at = node.beat
        serves_us = neighbour is self._route.parent and neighbour.relays
        due = serves_us or _is_due(neighbour, round_)
        if due:
            self._expected.append(neighbour)
        guard = self._guard_ns + self._doubt_ns(neighbour) + drift_ns
        cell_ns = schedule.cell(neighbour.address, round_, neighbour.slot)
        # A node in doubt needs every witness, and trouble is when slots change.
        sought = node.doubting_until >= node.beat and neighbour.beacon_at < node.beat - 1
        if neighbour.misses < _SEARCH_AFTER_MISSES and neighbour.beacon is not None and not sought:
            node.listen_at(cell_ns, guard)
        else:
            # We may have missed the frame in which it announced a new slot.
            for slot in ALL_SLOTS:
                node.listen_at(schedule.cell(neighbour.address, round_, slot), guard)
        watched = serves_us or (due and node.bridge and neighbour.head)
        last_chance = watched and neighbour.misses == node.settings.misses - 1
        if last_chance and neighbour.good and node.settings.defence:
            self._agreements.schedule(neighbour, cell_ns)

    def _doubt_ns(self, neighbour: Neighbour) -> float:
        doubt_ns = 2 * abs(neighbour.offset_ns) + _DOUBT_PER_MISS_NS * neighbour.misses
        if doubt_ns > 2 * _MAX_DOUBT_NS:
            doubt_ns = _DOUBT_PER_MISS_NS  # A liar's frame comes on time, whatever it says.
        if not neighbour.good:
            # It may be keeping a time of its own, at a rate that we know only roughly.
            unheard_ns = (self._node.beat - neighbour.heard_at) * self._node.settings.period
            doubt_ns += min(unheard_ns * _UNKNOWN_RATE, _MAX_DOUBT_NS)
        return doubt_ns


def _is_due(neighbour: Neighbour, round_: int) -> bool:
    """A relay that was missed may have stepped down, so then only its quiet turns are certain."""
    return (neighbour.relays and not neighbour.misses) or is_quiet_turn(neighbour.address, round_)


def _next_in_turn(
    candidates: Iterable[Neighbour], chosen: list[Neighbour], round_: int
) -> list[Neighbour]:
    def precedence(each: Neighbour) -> tuple[bool, int]:
        # A miss is followed up first: it may be a new slot, a death or a partition.
        return not (each.misses and each.alive and each.good), each.tried_at

    due = [each for each in candidates if _is_due(each, round_) and each not in chosen]
    return [min(due, key=precedence)] if due else []

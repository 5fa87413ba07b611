"""The rounds of a synced node: when it sends, and for whom it wakes."""

from functools import partial
from typing import Final

from csyncd.protocols.csync.agreement import Agreements
from csyncd.protocols.csync.beacons import beacon_fields, children
from csyncd.protocols.csync.clustering import Clustering
from csyncd.protocols.csync.election import Election
from csyncd.protocols.csync.merge import Merging
from csyncd.protocols.csync.messages import Sync
from csyncd.protocols.csync.neighbours import Neighbour
from csyncd.protocols.csync.node import Node
from csyncd.protocols.csync.route import Route
from csyncd.protocols.csync.schedule import (
    ALL_SLOTS,
    CLUSTERING_STEPS,
    KNOCK_DELAY_NS,
    is_quiet_turn,
)
from csyncd.protocols.csync.states import State
from csyncd.protocols.csync.steering import Steering
from csyncd.protocols.csync.watch import Watch
from csyncd.protocols.guard import guard_ns
from csyncd.units import MS, US, Ticks, ticks_in

_CHILD_WATCH_EVERY: Final = 2
_ROOT_WITNESSES: Final = 3
_BRIDGE_WATCH_EVERY: Final = 4
_WITNESS_EVERY: Final = 5
"""Prime to the quiet nodes' cycle, so that all of them get their turn."""
_SEARCH_AFTER_MISSES: Final = 2
_SPREAD_NS: Final = 3 * US
_UNKNOWN_RATE: Final = 2e-6
_MAX_DOUBT_NS: Final = 2 * MS
_KNOCK_TICKS: Final = ticks_in(KNOCK_DELAY_NS)
_KNOCK_GUARD_TICKS: Final = ticks_in(guard_ns(0))
_LOST_PARENT_ROUNDS: Final = 200


class Rounds:
    """Plans each round just before it begins. Whatever is not planned is spent asleep."""

    def __init__(
        self,
        node: Node,
        route: Route,
        steering: Steering,
        defence: tuple[Watch, Agreements, Merging],
        roles: tuple[Election, Clustering],
    ) -> None:
        self._node = node
        self._route = route
        self._steering = steering
        self._watch, self._agreements, self._merging = defence
        self._election, self._clustering = roles
        self._guard_ns = guard_ns(_SPREAD_NS + node.settings.timestamp_jitter)
        self._round = 0
        self._schedule_id = 0
        self._expected: list[Neighbour] = []
        self._heads_before: frozenset[int] = frozenset()

    def start(self) -> None:
        """Put the radio to sleep, and live by the schedule from the next round on."""
        self._node.host.keep_listening(False)
        self._merging.look_for_strangers()
        self.restart()

    def restart(self) -> None:
        """The clock was stepped: drop what was planned by the old one."""
        node = self._node
        self._schedule_id += 1
        self._expected = []
        if node.state is not State.CONSENSUS_SYNCHRONISATION:
            node.enter(State.CONSENSUS_SYNCHRONISATION)
        self._round = node.schedule.round_at(node.time_ns() + node.schedule.planning_lead_ns)
        self._set_planning_timer()

    def knock(self, stamp: Ticks, chance: float = 0.7) -> None:
        """Send our beacon into the inbox after the frame at `stamp`. Others may want it too."""
        if self._node.host.random.random() < chance:
            self._node.send_at_ticks(Ticks(stamp + _KNOCK_TICKS), partial(self._sync, knock=True))

    def _set_planning_timer(self) -> None:
        schedule = self._node.schedule
        due_ns = (self._round + 1) * schedule.period_ns - schedule.planning_lead_ns
        self._node.call_at(due_ns, partial(self._plan, self._schedule_id))

    def _plan(self, schedule_id: int) -> None:
        if schedule_id != self._schedule_id:
            return
        node, route = self._node, self._route
        for each in self._expected:
            if each.beacon_at < node.beat:
                each.count_miss(node.beat)
        self._expected = []
        # After a pause the round is not simply the next one.
        current = node.schedule.round_at(node.time_ns() + node.schedule.slot_ns)
        self._round = round_ = max(self._round + 1, current)
        node.beat += 1
        if node.blacklist:
            self._merging.look_for(node.expire_blacklist())
        route.check()
        self._steering.steady_root()
        followers = children(node) if route.has_children else []
        route.has_children = bool(followers)
        self._merging.search_if_lost()
        self._plan_clustering(round_)

        alert = node.alert_until >= node.beat
        inbox = alert or is_quiet_turn(node.address, round_)
        if inbox or route.has_children or route.is_head:
            cell_ns = node.schedule.cell(node.address, round_, route.slot)
            node.send_at(cell_ns, partial(self._announce, inbox))
        rounds = self._steering.holdover_rounds()
        if alert and route.parent is None:
            rounds = node.beat - max((each.agreed_at for each in node.neighbours), default=0)
        drift_ns = min((6 if node.warm else 2) * self._steering.drift_ns(rounds), _MAX_DOUBT_NS)
        for each in node.neighbours if alert else self._sources(round_, followers):
            self._wake_for(each, round_, drift_ns)
        self._set_planning_timer()

    def _plan_clustering(self, round_: int) -> None:
        node = self._node
        step = round_ % node.settings.max_count
        if step == 0 and node.advance(State.CONSENSUS_SYNCHRONISATION):
            self._heads_before = self._heads()
            start_ns, _ = node.schedule.idle(round_)
            self._clustering.begin(node.schedule.clustering(start_ns, booting=False))
        if node.state is State.CONSENSUS_SYNCHRONISATION:
            self._election.replace_lost_head()
        elif step < CLUSTERING_STEPS:
            return
        elif node.advance(State.CONNECTION_DECLARATION):
            self._merging.look_for_strangers()
            if self._heads() != self._heads_before:
                node.be_alert(1)  # New clusters need new paths, slots and centers.
        else:
            node.enter(State.CONSENSUS_SYNCHRONISATION)

    def _heads(self) -> frozenset[int]:
        node = self._node
        heads = [each.address for each in node.neighbours if each.head]
        return frozenset([*heads, node.address] if self._route.is_head else heads)

    def _sources(self, round_: int, followers: list[Neighbour]) -> list[Neighbour]:
        """The parent in every round; the relays that we watch, and one witness, in some."""
        node, parent = self._node, self._route.parent
        sources = [] if parent is None else [parent]
        lost = self._route.lost_parent
        if parent is None and lost is not None and node.beat - lost.heard_at < _LOST_PARENT_ROUNDS:
            sources.append(lost)
        if parent is None:
            followers = sorted(
                (e for e in followers if _sends_in(e, round_)), key=_is_relay, reverse=True
            )
        for each in followers:
            watched = each.beacon is not None and (each.beacon.relay or not self._route.is_head)
            if parent is None and len(sources) < _ROOT_WITNESSES:
                sources.append(each)  # Their crystals tell a root about its own.
            elif watched and (each.misses or (each.address + round_) % _CHILD_WATCH_EVERY == 0):
                sources.append(each)
        turn = node.address + round_
        if node.bridge and turn % _BRIDGE_WATCH_EVERY == 1:
            self._add_least_recent(
                sources, [e for e in node.neighbours if _is_relay(e) and _sends_in(e, round_)]
            )
        if turn % _WITNESS_EVERY == 0:
            self._add_least_recent(sources, [e for e in node.neighbours if _sends_in(e, round_)])
        for each in self._merging.frontier:
            if is_quiet_turn(each.address, round_) and each not in sources:
                sources.append(each)
        if node.strangers_until >= node.beat:
            root = self._route.base[1]
            strangers = (e for e in node.neighbours if e.beacon and e.beacon.root != root)
            sources += [each for each in strangers if each.alive and each not in sources]
        if node.suspects_until >= node.beat:
            tainted = (each for each in node.neighbours if each.tainted_until >= node.beat)
            sources += [each for each in tainted if each not in sources]
        return sources

    @staticmethod
    def _add_least_recent(sources: list[Neighbour], candidates: list[Neighbour]) -> None:
        others = [each for each in candidates if each not in sources]
        if others:
            # A miss is followed up at once: it may be a new slot, a death or a partition.
            sources.append(
                min(others, key=lambda e: (not (e.misses and e.alive and e.good), e.tried_at))
            )

    def _wake_for(self, neighbour: Neighbour, round_: int, drift_ns: float) -> None:
        node = self._node
        neighbour.tried_at = node.beat
        # A relay may have stepped down. Only the parent, which has us to serve, cannot have.
        serves_us = neighbour is self._route.parent and _is_relay(neighbour)
        due = serves_us or _sends_in(neighbour, round_)
        if due:
            self._expected.append(neighbour)
        doubt_ns = 2 * abs(neighbour.offset_ns) + 8 * _SPREAD_NS * neighbour.misses
        if doubt_ns > 2 * _MAX_DOUBT_NS:
            doubt_ns = 8 * _SPREAD_NS  # A liar's frame comes on time, whatever it says.
        if not neighbour.good:
            # It may be keeping a time of its own, at a rate that we know only roughly.
            unheard_ns = (node.beat - neighbour.heard_at) * node.settings.period
            doubt_ns += min(unheard_ns * _UNKNOWN_RATE, _MAX_DOUBT_NS)
        guard = self._guard_ns + doubt_ns + drift_ns
        cell_ns = node.schedule.cell(neighbour.address, round_, neighbour.slot)
        if neighbour.misses < _SEARCH_AFTER_MISSES and neighbour.beacon is not None:
            node.listen_at(cell_ns, guard)
        else:
            # We may have missed the frame in which it announced a new slot.
            for slot in ALL_SLOTS:
                node.listen_at(node.schedule.cell(neighbour.address, round_, slot), guard)
        watched = serves_us or (due and node.bridge and neighbour.head)
        last_chance = watched and neighbour.misses == node.settings.misses - 1
        if last_chance and neighbour.good and node.settings.defence:
            self._agreements.schedule(neighbour, cell_ns)

    def _announce(self, inbox: bool, stamp: Ticks) -> Sync:
        self._route.next_slot()
        if inbox:
            middle = stamp + _KNOCK_TICKS
            self._node.host.listen(
                Ticks(middle - _KNOCK_GUARD_TICKS), Ticks(middle + _KNOCK_GUARD_TICKS)
            )
        return self._sync(stamp, inbox=inbox)

    def _sync(self, stamp: Ticks, *, inbox: bool = False, knock: bool = False) -> Sync:
        node, route = self._node, self._route
        return Sync(
            **beacon_fields(node, route, stamp),
            slot=route.slot,
            head=route.is_head,
            fresh=self._steering.is_fresh(stamp),
            inbox=inbox,
            knock=knock,
            accusations=self._watch.accusations.for_beacon(),
        )


def _is_relay(neighbour: Neighbour) -> bool:
    beacon = neighbour.beacon
    return beacon is not None and (beacon.relay or beacon.head)


def _sends_in(neighbour: Neighbour, round_: int) -> bool:
    return (_is_relay(neighbour) and not neighbour.misses) or is_quiet_turn(
        neighbour.address, round_
    )

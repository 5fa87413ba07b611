"""The rounds of a synced node: when it sends, and when it clusters again."""

from functools import partial
from typing import Final

from csyncd.protocols.csync.beacons import beacon_fields, children
from csyncd.protocols.csync.clustering import Clustering
from csyncd.protocols.csync.defence import Defence
from csyncd.protocols.csync.election import Election
from csyncd.protocols.csync.messages import Sync
from csyncd.protocols.csync.node import Node
from csyncd.protocols.csync.route import Route
from csyncd.protocols.csync.schedule import (
    CLUSTERING_STEPS,
    KNOCK_DELAY_NS,
    is_quiet_turn,
)
from csyncd.protocols.csync.states import State
from csyncd.protocols.csync.steering import Steering
from csyncd.protocols.csync.wakeups import Wakeups
from csyncd.protocols.guard import guard_ns
from csyncd.units import Ticks, ticks_in

_KNOCK_TICKS: Final = ticks_in(KNOCK_DELAY_NS)
_KNOCK_GUARD_TICKS: Final = ticks_in(guard_ns(0))
_KNOCK_CHANCE: Final = 0.7
_UNSURE_ROUNDS: Final = 12


class Rounds:
    """Plans each round just before it begins. Whatever is not planned is spent asleep."""

    def __init__(
        self,
        node: Node,
        route: Route,
        steering: Steering,
        defence: Defence,
        roles: tuple[Election, Clustering],
    ) -> None:
        self._node = node
        self._route = route
        self._steering = steering
        self._defence = defence
        self._search = defence.search
        self._wakeups = Wakeups(node, route, steering, defence.agreements, defence.search)
        self._election, self._clustering = roles
        self._round = 0
        self._schedule_id = 0
        self._heads_before: frozenset[int] = frozenset()

    def start(self) -> None:
        """Put the radio to sleep, and live by the schedule from the next round on."""
        self._node.host.keep_listening(False)
        self._search.look_for_strangers()
        self.restart()

    def restart(self) -> None:
        """The clock was stepped: drop what was planned by the old one."""
        node = self._node
        self._schedule_id += 1
        self._wakeups.forget()
        if node.state is not State.CONSENSUS_SYNCHRONISATION:
            node.enter(State.CONSENSUS_SYNCHRONISATION)
        self._round = node.schedule.round_at(node.time_ns() + node.schedule.planning_lead_ns)
        self._set_planning_timer()

    def knock(self, stamp: Ticks, *, alone: bool = False) -> None:
        """Send our beacon into the inbox after the frame at `stamp`. Others may want it too."""
        if self._node.host.random.random() < (1.0 if alone else _KNOCK_CHANCE):
            self._node.send_at_ticks(Ticks(stamp + _KNOCK_TICKS), partial(self._sync, knock=True))

    def _set_planning_timer(self) -> None:
        schedule = self._node.schedule
        due_ns = (self._round + 1) * schedule.period_ns - schedule.planning_lead_ns
        self._node.call_at(due_ns, partial(self._plan, self._schedule_id))

    def _plan(self, schedule_id: int) -> None:
        if schedule_id != self._schedule_id:
            return
        node, route = self._node, self._route
        self._wakeups.count_misses()
        # After a pause the round is not simply the next one.
        current = node.schedule.round_at(node.time_ns() + node.schedule.slot_ns)
        if current - self._round > 2:
            self._resume(current - self._round)
        self._round = round_ = max(self._round + 1, current)
        node.beat += 1
        if node.blacklist:
            self._search.look_for(node.expire_blacklist())
        route.check()
        self._defence.root_check.on_round()
        self._steering.on_round()
        followers = children(node) if route.has_children else []
        route.has_children = bool(followers)
        self._search.search_if_lost()
        self._plan_clustering(round_)

        inbox = node.alert or is_quiet_turn(node.address, round_)
        if inbox or route.has_children or route.is_head or self._search.frontier:
            cell_ns = node.schedule.cell(node.address, round_, route.slot)
            node.send_at(cell_ns, partial(self._announce, inbox))
        self._wakeups.plan(round_, followers)
        if node.alert and node.settings.defence:
            node.call_at(node.schedule.idle(round_)[0], self._defence.following.review)
        self._set_planning_timer()

    def _resume(self, rounds: int) -> None:
        """If heat could have taken the clock far in that time, look for the others at any time."""
        node = self._node
        if self._steering.drift_ns(rounds) > node.settings.fault_threshold / 4:
            node.unsure_until = node.beat + _UNSURE_ROUNDS
            node.settles_at = node.beat + _UNSURE_ROUNDS // 2
            node.be_alert(_UNSURE_ROUNDS // 2)
            self._steering.restart()
            self._search.scan(2)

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
            self._search.look_for_strangers()
            if self._heads() != self._heads_before:
                node.be_alert(1)  # New clusters need new paths, slots and centers.
        else:
            node.enter(State.CONSENSUS_SYNCHRONISATION)

    def _heads(self) -> frozenset[int]:
        node = self._node
        heads = [each.address for each in node.neighbours if each.head]
        return frozenset([*heads, node.address] if self._route.is_head else heads)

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
            accusations=self._defence.accusations.for_beacon(),
        )

"""A cold boot: discovery, the transition announcement, and the first consensus convergence.

The radio is on throughout. All nodes adopt one time base and average from there, elect their
clusters, and then converge on the best connected head as the first local center.
"""

from collections.abc import Callable
from typing import Final

from csyncd.protocols.csync.beacons import beacon_fields, children, file_beacon
from csyncd.protocols.csync.clock import average
from csyncd.protocols.csync.clustering import Clustering
from csyncd.protocols.csync.connection import Connection
from csyncd.protocols.csync.defence import Defence
from csyncd.protocols.csync.election import Election
from csyncd.protocols.csync.messages import Hello
from csyncd.protocols.csync.neighbours import NEVER, Neighbour
from csyncd.protocols.csync.node import Node
from csyncd.protocols.csync.route import ANNOUNCED_STANDING, CENTER_STANDING, Route
from csyncd.protocols.csync.schedule import BOOT_SCHEDULE, ST_INTERVAL_NS
from csyncd.protocols.csync.states import State
from csyncd.units import MS, SECOND, US, Ticks, ticks_in

_BEAT_NS: Final = 1_400 * MS
_HELLO_NS: Final = 2 * ST_INTERVAL_NS
_CALM_HELLO_NS: Final = 4 * ST_INTERVAL_NS
_HELLO_NS_PER_NEIGHBOUR: Final = 60 * MS
_NEWS_NS_PER_NEIGHBOUR: Final = 4 * MS
_REPEAT_TICKS: Final = ticks_in(_HELLO_NS)
"""News is told again this soon to a neighbour that has missed it."""
_LISTEN_FIRST_BEATS: Final = 2
_CONVERGENCE_NS: Final = 20 * ST_INTERVAL_NS
_AVERAGE_WITHIN_NS: Final = 10 * US
_HELLO_HEARD: Final = 30
_HELLO_ACCUSED: Final = 4
"""With these two, a hello just fills a frame."""
_MAX_HEAD_DEGREE: Final = 20
_YOUNG_ROUNDS: Final = 8
_SPARSE: Final = 3
_LONELY_BEATS: Final = 40
_LONELY_CYCLE_BEATS: Final = 240


class Discovery:
    """Everything from a cold boot to the first round."""

    def __init__(
        self,
        node: Node,
        route: Route,
        defence: Defence,
        roles: tuple[Election, Connection, Clustering],
        on_done: Callable[[], None],
    ) -> None:
        self._node = node
        self._route = route
        self._defence = defence
        self._election, self._connection, self._clustering = roles
        self._on_done = on_done
        self._serial = 0
        self._spoke = node.host.now() - ticks_in(SECOND)
        self._transition = 0
        """When the election starts, in ST intervals of network time; 0 until it is announced."""
        self._electing = False
        self._news_due = False
        self._radio_on = True

    @property
    def _running(self) -> bool:
        return not self._node.synced and self._node.state is not State.JOINING

    def start(self) -> None:
        """Wake the radio and say hello."""
        self._node.host.keep_listening(True)
        self._after(_BEAT_NS, self._on_beat)
        self._after(self._node.host.random.random() * _HELLO_NS, self._say_hello)

    def restart(self) -> None:
        """The network that we meant to join is gone."""
        self._transition, self._electing = 0, False
        self._node.enter(State.DISCOVERY)

    def hello(self, stamp: Ticks) -> Hello:
        """Our beacon while we boot."""
        node, route = self._node, self._route
        self._serial, self._spoke = (self._serial + 1) % 256, stamp
        return Hello(
            **beacon_fields(node, route, stamp),
            slot=route.next_slot(),
            head=node.elected,
            fresh=route.parent is not None and not route.starved,
            inbox=False,
            accusations=self._defence.accusations.for_beacon()[:_HELLO_ACCUSED],
            serial=self._serial,
            transition=self._transition,
            heard=self._election.heard()[:_HELLO_HEARD],
        )

    def on_hello(self, neighbour: Neighbour, hello: Hello, stamp: Ticks) -> None:
        """Measure the link, and take the sender's time if its path is the best."""
        node, route = self._node, self._route
        if isinstance(neighbour.beacon, Hello):
            neighbour.misses = (hello.serial - neighbour.beacon.serial - 1) % 256
        neighbour.count_hit()
        neighbour.heard = hello.heard
        neighbour.hears_us = node.address in hello.heard
        if node.state is State.CONSENSUS_CONVERGENCE:
            neighbour.head = hello.head and neighbour.doubted_until < node.beat
        file_beacon(node, neighbour, hello, stamp)
        node.track(neighbour, on_our_time=False)
        if node.settings.defence:
            self._defence.boot_watch.weigh(neighbour, hello)
            if hello.accusations:
                self._defence.hearsay.hear(neighbour, hello)

        base, cost = route.base, route.cost
        if route.parent is not None and not node.trusts(route.parent):
            route.detach()
        if neighbour is not route.parent:
            better = route.prefers(neighbour, hello)
            wanted = better or route.is_ignored_by(neighbour, hello)
            if wanted and self._defence.boot_watch.may_adopt(neighbour, hello):
                route.switch_to(neighbour, give_way=not better)
        if neighbour is route.parent:
            self._follow(neighbour, hello)
        missed_it = hello.base < base and node.host.now() - self._spoke > _REPEAT_TICKS
        if missed_it or route.base != base or route.cost < cost * 0.8:
            self._spread_news()

    def _follow(self, parent: Neighbour, hello: Hello) -> None:
        node, route = self._node, self._route
        if node.address in (hello.parent, hello.root):
            route.detach()  # Two nodes chose each other at once.
            return
        if hello.base != route.base or hello.transition:
            self._transition = hello.transition
        route.extend(parent, hello)
        node.step_to(parent)
        self._average_with_neighbours()

    def _average_with_neighbours(self) -> None:
        """Equations 2 and 3, over the neighbours that are nearer to the root and agree with us."""
        node, route = self._node, self._route
        now = node.host.now()
        ours_ns = node.clock.at(now)
        clocks = [
            each.clock_at(now)
            for each in node.neighbours
            if each is not route.parent
            and each.timed is not None
            and each.timed.cost < route.cost
            and abs(each.offset_ns) < _AVERAGE_WITHIN_NS
            and each.link is not None
            and each.link.has_rate
        ]
        close = [clock for clock in clocks if abs(clock[0] - ours_ns) < _AVERAGE_WITHIN_NS]
        if close:
            offset_ns = average(0.0, [time_ns - ours_ns for time_ns, _ in close])
            node.correct(offset_ns, average(node.clock.rate, [rate for _, rate in close]))

    def _on_beat(self) -> None:
        node = self._node
        if node.synced:
            return
        self._after(_BEAT_NS, self._on_beat)
        node.beat += 1
        self._save_energy_if_alone()
        if not self._running:
            return
        self._route.check()
        self._route.has_children = bool(children(node))
        if not self._transition and self._route.parent is None:
            self._announce_transition()
        if not self._transition:
            return
        start_ns = self._transition * ST_INTERVAL_NS
        timetable = BOOT_SCHEDULE.clustering(start_ns, booting=True)
        end_ns = timetable.end_ns + _CONVERGENCE_NS
        if not self._electing and node.time_ns() > start_ns - _BEAT_NS:
            self._electing = True
            self._clustering.begin(timetable)
            node.call_at(timetable.end_ns, self._converge)
        if node.state is State.CONSENSUS_CONVERGENCE and node.time_ns() > end_ns - _BEAT_NS:
            node.call_at(end_ns, self._finish)

    def _announce_transition(self) -> None:
        """The root fixes the time of the election once a neighbour has come to agree with it."""
        node = self._node
        if node.beat >= _LISTEN_FIRST_BEATS and any(
            each.hears_us and abs(each.offset_ns) < node.settings.fault_threshold
            for each in node.neighbours
        ):
            self._transition = int(node.time_ns() + _BEAT_NS) // ST_INTERVAL_NS + 1
            self._route.become_root(ANNOUNCED_STANDING)
            self._spread_news()

    def _converge(self) -> None:
        node = self._node
        if node.advance(State.CONNECTION_DECLARATION) and node.elected:
            degree = min(self._connection.head_degree(), _MAX_HEAD_DEGREE)
            # The better heads go first, and spare the others a flood that would be overrun.
            delay_ns = SECOND / (1 + degree) + node.host.random.random() * 20 * MS
            self._after(delay_ns, lambda: self._stand_for_center(CENTER_STANDING + degree))

    def _stand_for_center(self, standing: int) -> None:
        node = self._node
        disowned = any(each.disowned_us_at != NEVER for each in node.neighbours)
        if self._running and not disowned and (standing, node.address) > self._route.base:
            self._route.become_root(standing)
            self._spread_news()

    def _finish(self) -> None:
        if self._running and self._node.advance(State.CONSENSUS_CONVERGENCE):
            self._route.has_children = bool(children(self._node))
            self._node.young_until = self._node.beat + _YOUNG_ROUNDS
            self._defence.boot_watch.close()
            self._on_done()

    def _save_energy_if_alone(self) -> None:
        """A node that has heard nobody listens for one minute in six."""
        node = self._node
        wanted = bool(node.neighbours) or node.beat % _LONELY_CYCLE_BEATS < _LONELY_BEATS
        if wanted != self._radio_on:
            self._radio_on = wanted
            node.host.keep_listening(wanted)

    def _say_hello(self) -> None:
        """Hellos are most of what a boot costs, so news counts as one, and calm slows them."""
        node = self._node
        if node.synced:
            return
        interval_ns = max(_HELLO_NS, _HELLO_NS_PER_NEIGHBOUR * len(node.neighbours))
        if node.beat >= _LISTEN_FIRST_BEATS and not self._needs_haste():
            interval_ns = max(interval_ns, _CALM_HELLO_NS)
        if (
            self._running
            and self._radio_on
            and node.host.now() - self._spoke > ticks_in(interval_ns / 2)
        ):
            node.host.send(self._compose)
        self._after(interval_ns * node.host.random.uniform(0.6, 1.4), self._say_hello)

    def _needs_haste(self) -> bool:
        node = self._node
        if len(node.neighbours) <= _SPARSE:
            return True  # Paths are long here, and need well measured rates.
        return node.suspects_until >= node.beat or any(
            each.strikes or not each.good or not each.hears_us for each in node.neighbours
        )

    def _spread_news(self) -> None:
        """A better base has to cross a large network in seconds, so it does not wait its turn."""
        node = self._node
        if not self._news_due:
            self._news_due = True
            spread_ns = _NEWS_NS_PER_NEIGHBOUR * max(len(node.neighbours), 2) ** 1.3
            self._after(node.host.random.random() * spread_ns, self._send_news)

    def _send_news(self) -> None:
        self._news_due = False
        self._node.host.send(self._compose)

    def _compose(self, stamp: Ticks) -> Hello | None:
        return self.hello(stamp) if self._running else None

    def _after(self, delay_ns: float, callback: Callable[[], None]) -> None:
        host = self._node.host
        host.set_timer(Ticks(host.now() + ticks_in(delay_ns)), callback)

"""A late or rebooted node joins the nearest cluster, on the time that most neighbours tell."""

from collections.abc import Callable
from typing import Final

from csyncd.protocols.csync.beacons import file_beacon
from csyncd.protocols.csync.costs import cost_through
from csyncd.protocols.csync.discovery import Discovery
from csyncd.protocols.csync.messages import Sync
from csyncd.protocols.csync.neighbours import Neighbour
from csyncd.protocols.csync.node import Node
from csyncd.protocols.csync.route import Route
from csyncd.protocols.csync.schedule import KNOCK_DELAY_NS, QUIET_EVERY
from csyncd.protocols.csync.states import State
from csyncd.units import SECOND, Ticks, ticks_in

_LISTEN_ROUNDS: Final = QUIET_EVERY + 1.2
"""Long enough for every neighbour to speak, and once more after our knock."""
_DISPUTE_ROUNDS: Final = _LISTEN_ROUNDS + QUIET_EVERY
_GIVE_UP_ROUNDS: Final = 30
_RETRY_NS: Final = SECOND // 2


class Joining:
    """Listens to a running network, with the radio on, until it can tell the time."""

    def __init__(
        self, node: Node, route: Route, discovery: Discovery, on_done: Callable[[], None]
    ) -> None:
        self._node = node
        self._route = route
        self._discovery = discovery
        self._on_done = on_done
        self._booted = self._heard = node.host.now()

    def on_sync(self, neighbour: Neighbour, sync: Sync, stamp: Ticks) -> None:
        """Time the sender, and knock so that it speaks again soon."""
        node = self._node
        if node.state is not State.JOINING:
            node.elected = node.bridge = False
            node.enter(State.JOINING)
            node.host.keep_listening(True)
            self._try_later()
        self._heard = stamp
        neighbour.count_hit()
        neighbour.head = sync.head
        file_beacon(node, neighbour, sync, stamp)
        node.track(neighbour, on_our_time=False)
        if sync.inbox and node.host.random.random() < 0.8:
            node.send_at_ticks(Ticks(stamp + ticks_in(KNOCK_DELAY_NS)), self._discovery.hello)

    def _try_later(self) -> None:
        host = self._node.host
        host.set_timer(Ticks(host.now() + ticks_in(_RETRY_NS)), self._try)

    def _try(self) -> None:
        node = self._node
        now, period = node.host.now(), ticks_in(node.settings.period)
        rounds = (now - self._booted) / period
        if now - self._heard > _GIVE_UP_ROUNDS * period:
            self._discovery.restart()
            return
        parent = self._choose(now, rounds) if rounds >= _LISTEN_ROUNDS else None
        if parent is None or parent.timed is None:
            self._try_later()
            return
        node.step_to(parent)
        if parent.timed.root == node.address:
            # The others have yet to notice that we were away.
            self._route.become_root(parent.timed.standing)
            self._route.pulse = parent.timed.pulse + QUIET_EVERY
        else:
            self._route.switch_to(parent)
            self._route.extend(parent, parent.timed)
        node.advance(State.JOINING)
        self._on_done()

    def _choose(self, now: Ticks, rounds: float) -> Neighbour | None:
        """The best parent in the largest group that agrees, once that group is a majority."""
        node = self._node
        told = {
            each: (each.clock_at(now)[0], 3 * each.link.uncertainty_ns(now))
            for each in node.neighbours
            if isinstance(each.timed, Sync) and each.link is not None
        }
        near_ns = 2 * node.settings.tolerance

        def backing(candidate: Neighbour) -> int:
            time_ns, _ = told[candidate]
            return sum(abs(other - time_ns) < near_ns + doubt for other, doubt in told.values())

        def merit(candidate: Neighbour) -> tuple[int, bool, tuple[int, int], int]:
            beacon = candidate.timed
            assert beacon is not None
            sound = not beacon.starved and beacon.parent != node.address
            cost = cost_through(node, candidate, beacon)
            return backing(candidate) if node.settings.defence else 0, sound, beacon.base, -cost

        timed = [each for each in told if each.link is not None and each.link.has_rate]
        best = max(timed, key=merit, default=None)
        if best is None or (2 * backing(best) <= len(told) and rounds < _DISPUTE_ROUNDS):
            return None
        return best

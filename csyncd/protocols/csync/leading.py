"""When this node asks to be the root, and how it leads (rule 3).

A claim is only a request. It wins nothing until a neighbour vouches for it, and `trust/witness.py`
says when a neighbour does.
"""

from collections.abc import Callable
from typing import Final

from csyncd.protocols.api import Host
from csyncd.protocols.csync.clock.logical import Line
from csyncd.protocols.csync.clock.margins import crystals_apart
from csyncd.protocols.csync.clock.pacemaker import Pacemaker
from csyncd.protocols.csync.clock.steering import Steering
from csyncd.protocols.csync.consensus.path import Path, first_term, next_term, pulse_of
from csyncd.protocols.csync.consensus.peers import Peer, Peers
from csyncd.protocols.csync.consensus.route import DEAD_AFTER_BEATS, Route
from csyncd.protocols.csync.messages import Beacon
from csyncd.protocols.csync.trust.vouchers import Vouchers
from csyncd.units import TICKS_PER_SECOND

_FOUND_AFTER: Final = 3 * TICKS_PER_SECOND
"""By then every neighbour has booted and said hello twice, so its rate is known."""
_OTHERS_WAIT: Final = 3 * TICKS_PER_SECOND
_WITNESS_BEATS: Final = 4
_BEATS_PER_HOP: Final = 4
"""A claim takes this long to come one hop, so those nearest the old root have the first turn.
A node whose temperature is changing lets one turn pass."""


class Leading:
    """Founds a tree, succeeds a root that has stopped, or brings true time to the network."""

    def __init__(
        self,
        host: Host,
        peers: Peers,
        route: Route,
        steering: Steering,
        pacemaker: Pacemaker,
        vouchers: Vouchers | None,
        step: Callable[[Line], None],
    ) -> None:
        self._host = host
        self._peers = peers
        self._route = route
        self._steering = steering
        self._pacemaker = pacemaker
        self._vouchers = vouchers
        self._step = step
        self._turn = host.random.random()
        self._asked: dict[Peer, int] = {}
        self._asked_at = self._alive_at = host.now()
        self._claims_fix = False

    def on_beat(self) -> None:
        """Claim if it is time to, and keep a claim's clock and witness in order."""
        route, pacemaker, now = self._route, self._pacemaker, self._host.now()
        if not route.is_dead:
            self._alive_at = now
        if self._host.is_reference:
            pacemaker.read_reference()
        if self._peers and self._should_claim():
            self._claim()
        if not route.claim:
            return
        pacemaker.pace(route.beat)
        if now - max(route.fed_at, self._asked_at) > _WITNESS_BEATS * route.beat:
            self._ask_another()
        if self._vouchers is None:
            self._lead_unvouched()

    def on_beacon(self, peer: Peer, beacon: Beacon) -> None:
        """Take a voucher from our witness, or from any neighbour if our own is getting old."""
        route, now = self._route, self._host.now()
        if peer is route.parent:
            self._pacemaker.lean_on(peer.link)
        elif now - route.fed_at < 2.5 * route.beat and route.path and route.path.tree == route.tree:
            return
        if self._vouchers is None or peer.barred or not beacon.grants:
            return
        references = (False, True) if self._host.is_reference else (False,)
        paths = [Path(*route.tree, 0, 0, reference) for reference in references]
        if voucher := self._vouchers.collect(peer.address, beacon.grants, paths):
            self._lead(peer, voucher.path)

    def _lead(self, witness: Peer, path: Path) -> None:
        route, now, steering = self._route, self._host.now(), self._steering
        if route.synced and route.path and route.path.tree != path.tree:
            self._host.report("failover", center=self._host.address)
        route.take(witness, path)
        steering.agrees, route.strays, route.is_confirmed = True, 0, True
        route.fed_at = steering.steered_at = route.pulse_at
        steering.flywheel.add(now, steering.clock.at(now))

    def _lead_unvouched(self) -> None:
        route, time_ns = self._route, self._steering.clock.at(self._host.now())
        if route.parent is not None and route.parent.alive:
            fix = self._pacemaker.true_time is not None
            self._lead(route.parent, Path(*route.tree, pulse_of(time_ns), 0, fix))

    def _should_claim(self) -> bool:
        route, now, path = self._route, self._host.now(), self._route.path
        if now - route.booted_at < _FOUND_AFTER:
            return False
        if self._pacemaker.true_time is None:
            self._claims_fix = False
        elif not (route.claim and self._claims_fix) and not (path and path.reference):
            return True
        if route.claim:
            # Vouched for once, and no longer: this term is over, and the next one is open to all.
            is_over = path is not None and path.tree == route.tree
            return is_over and route.stale_beats > 2 * DEAD_AFTER_BEATS
        if path is None:
            ours = (len(self._peers), self._host.address)
            is_top = all(
                not each.notice.term and (each.notice.depth, each.address) < ours
                for each in self._peers
            )
            return is_top or now - route.booted_at > _FOUND_AFTER + _OTHERS_WAIT * (1 + self._turn)
        if not route.synced:
            return route.is_free
        turns = min(max(path.depth, 1), 3) - self._pacemaker.is_steady
        wait = 0.5 + _BEATS_PER_HOP * (turns + self._turn / 2)
        return now - self._alive_at > wait * route.beat

    def _claim(self) -> None:
        route, path = self._route, self._route.path
        true_time = self._pacemaker.step_due(has_led=route.had_true_time)
        if true_time is not None:
            self._step(true_time)
            self._steering.flywheel.restart(true_time)
        elif path is not None and not route.claim:
            self._steering.let_go(self._host.now(), crystals_apart(self._host.data_sheet))
        self._claims_fix = self._pacemaker.true_time is not None
        founding = 1 if self._claims_fix else first_term(len(self._peers))
        waited = max(round(route.stale_beats), 0)
        route.claim = founding if path is None else next_term(path.term, waited)
        if self._vouchers is not None:
            self._vouchers.drop()
        self._ask_another()

    def _ask_another(self) -> None:
        """The best neighbour among those that we have asked least often."""
        route, asked = self._route, self._asked
        self._asked = asked = {each: asked.get(each, 0) for each in self._peers}
        old_root = None if route.path is None else route.path.root

        def worth(peer: Peer) -> tuple[bool, int, float]:
            usable = peer.alive and peer.hears_us and not peer.barred and peer.address != old_root
            return usable, -asked[peer], peer.quality

        route.parent = max(self._peers, key=worth)
        asked[route.parent] += 1
        self._asked_at = self._host.now()

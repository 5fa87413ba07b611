"""What a beacon does to this node's route and clock: choose, then steer (rules 2 and 4)."""

from collections.abc import Callable
from typing import Final

from csyncd.protocols.api import Host
from csyncd.protocols.csync.clock.logical import MAX_RATE, Line, clamp
from csyncd.protocols.csync.clock.margins import Margins
from csyncd.protocols.csync.clock.steering import Steering
from csyncd.protocols.csync.consensus.path import Path
from csyncd.protocols.csync.consensus.peers import Peer
from csyncd.protocols.csync.consensus.route import Route
from csyncd.protocols.csync.consensus.schedule import SLOTS_PER_ROUND
from csyncd.protocols.csync.settings import CSyncSettings
from csyncd.protocols.csync.trust.vouchers import COVERED_ROUNDS
from csyncd.units import HOUR, NS_PER_TICK, YEAR

_TIMES_NS: Final = (-HOUR, 8 * YEAR)
"""A frame holds almost nine years, and network time starts near 0."""


class Following:
    """Takes time only from readings that a voucher covers."""

    def __init__(
        self,
        host: Host,
        settings: CSyncSettings,
        route: Route,
        margins: Margins,
        steering: Steering,
        step: Callable[[Line], None],
    ) -> None:
        self._host = host
        self._settings = settings
        self._route = route
        self._margins = margins
        self._steering = steering
        self._step = step
        self._ahead: Peer | None = None

    def offer(self, peer: Peer, path: Path, vouched: list[Line]) -> bool:
        """Weigh a beacon whose voucher proves `path`. True if its sender is now our source."""
        route, steering = self._route, self._steering
        far_ns = self._settings.fault_threshold + steering.flywheel.doubt_ns(peer.heard_at)
        is_source = peer is route.parent and not route.claim and path.tree == route.tree
        if vouched:
            offset_ns = vouched[-1].ns - steering.clock.at(vouched[-1].ticks)
        elif is_source:
            offset_ns = 0.0
        else:
            return False
        if is_source and not self._settings.defence:
            far_ns = self._settings.period // SLOTS_PER_ROUND  # Past a slot, rounds start afresh.
        far = abs(offset_ns) > far_ns
        is_early = (
            far and path.tree == route.tree and self._shows_us_late(peer, path, offset_ns, far_ns)
        )
        if not is_early and not route.would_take(peer, path, offset_ns, far=far):
            return False
        if not is_source or far:
            step_ns = offset_ns if far or route.path is None else None
            if not self._join(peer, path, vouched, step_ns):
                return False
            route.take(peer, path.below())  # Before steering, which counts the new parent's strays.
        self._margins.set_depth(path.depth + 1)
        self._steer(peer, vouched, far_ns)
        # A path is worth only the time that comes down it. Otherwise we would pass it on for ever.
        is_current = bool(vouched) and vouched[-1].ticks >= steering.flywheel.line.ticks
        # The voucher of a hello covers that one alone, which may well have been lost.
        if is_source and (route.is_unfed or not (is_current or steering.is_booting)):
            return False
        route.take(peer, path.below())
        return True

    def _join(self, peer: Peer, path: Path, vouched: list[Line], step_ns: float | None) -> bool:
        """Set the flywheel for a new source. It starts afresh only if it does not fit."""
        route, flywheel = self._route, self._steering.flywheel
        first, last = vouched[0], vouched[-1]
        is_new_tree = path.tree != route.tree or bool(route.claim)
        room = self._margins.rate_room(COVERED_ROUNDS * route.beat)
        is_new_time = is_new_tree or step_ns is not None
        fits = route.path is not None and not (
            is_new_time and abs(last.rate - flywheel.line.rate) > room
        )
        if not fits and step_ns is None and not flywheel.youth and route.awaits_successor:
            return False  # A successor keeps the rate. Were we to follow, we would vouch for more.
        if not fits and last is not first:
            span_ns = (last.ticks - first.ticks) * NS_PER_TICK
            first = first._replace(rate=clamp((last.ns - first.ns) / span_ns - 1, MAX_RATE))
        elif not fits and route.synced and self._settings.defence and not self._is_near(last.rate):
            return False
        if step_ns is not None:
            if not _TIMES_NS[0] < first.ns < _TIMES_NS[1]:
                return False
            if route.synced:
                self._host.report("merge", parent=peer.address, offset_ns=round(step_ns))
            self._step(last._replace(rate=flywheel.line.rate) if fits else first)
        elif route.synced and route.is_hungry:
            self._host.report("failover", parent=peer.address)
        if not fits:
            flywheel.restart(first)
        elif is_new_time:
            flywheel.shift(last.ns - flywheel.line.at(last.ticks))
        return True

    def _is_near(self, rate: float) -> bool:
        """One time says nothing of a rate, so it may differ only as much as two would allow."""
        ours = self._steering.flywheel.line.rate
        return abs(rate - ours) <= 2 * self._margins.rate_room(self._route.beat)

    def _shows_us_late(self, peer: Peer, path: Path, offset_ns: float, far_ns: float) -> bool:
        """We may have taken our time from a replay. If it was confirmed, two must say so."""
        if offset_ns < 0 or peer.barred or self._route.claim:
            return False
        first, self._ahead = self._ahead, peer
        if not self._route.is_confirmed:
            return True
        if not self._route.is_above(path):
            return False
        if first is None or first is peer or not first.alive:
            return False
        return abs(first.offset_ns - offset_ns) < far_ns

    def _steer(self, parent: Peer, vouched: list[Line], far_ns: float) -> None:
        route, steering, now = self._route, self._steering, self._host.now()
        flywheel = steering.flywheel
        if not self._settings.defence:
            route.fed_at = steering.steered_at = now
            flywheel.add(parent.line.ticks, parent.line.ns)
            steering.set(now, parent.line.at(now), parent.line.rate)
            return
        for each in vouched:
            if each.ticks <= flywheel.line.ticks:
                continue
            line = flywheel.line_before(
                each.ticks - min(COVERED_ROUNDS * route.beat, flywheel.span / 2)
            )
            jump_ns = abs(each.ns - line.at(each.ticks))
            if jump_ns > far_ns:
                continue
            vouchable_ns = 2 * self._margins.tolerance_ns * self._margins.spread
            if jump_ns <= vouchable_ns + steering.gate_ns(each.ticks, route.beat):
                flywheel.add(each.ticks, each.ns)
            else:  # More than a liar could be vouched for: it is the flywheel that is wrong.
                elapsed = each.ticks - flywheel.line.ticks
                flywheel.restart(
                    each._replace(rate=line.rate), 2 * jump_ns / (elapsed * NS_PER_TICK)
                )
                steering.upset_at = now
            flywheel.hear_rate(each.rate, vouched=True)
            route.fed_at = now
        flywheel.hear_rate(parent.line.rate, vouched=False)
        steering.follow(now, parent.line, route.beat)
        route.strays = 0 if steering.agrees or steering.is_booting else route.strays + 1

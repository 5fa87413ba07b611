"""Whom this node vouches for: its relaying children (rule 1), and a root next to it (rule 3)."""

from math import inf
from typing import Final, NamedTuple

from csyncd.protocols.api import Host
from csyncd.protocols.csync.clock.margins import ROOT_PPM_PER_S, Margins, crystals_apart
from csyncd.protocols.csync.clock.steering import Steering
from csyncd.protocols.csync.consensus.path import (
    MAX_TERM_JUMP,
    Path,
    first_term,
    pulse_of,
    terms_ahead,
)
from csyncd.protocols.csync.consensus.peers import Peer, Peers, Told
from csyncd.protocols.csync.consensus.route import DEAD_AFTER_BEATS, Route
from csyncd.protocols.csync.messages import MAX_GRANTS, Beacon
from csyncd.protocols.csync.trust.vouchers import COVERED_ROUNDS, grant
from csyncd.units import NS_PER_TICK, SECOND, TICKS_PER_SECOND, Ticks

_BOOT_SPREAD_NS: Final = 2 * SECOND
_RATE_SLACK: Final = 5e-6
_ANY_RATE_AFTER: Final = 8 * TICKS_PER_SECOND
"""If no founder has been found by then, the crystals are worse than their data sheet."""
_RATE_SPAN: Final = 4 * TICKS_PER_SECOND
"""A child's rate need be no closer than this span shows. Its followers measure it further."""
_KEPT_BEATS: Final = 6


class _Approval(NamedTuple):
    beacons: list[Told]
    stamp: Ticks
    root_path: Path | None


class Witness:
    """Judges beacons by this node's own clock, and turns those that pass into grants."""

    def __init__(
        self, host: Host, peers: Peers, route: Route, margins: Margins, steering: Steering
    ) -> None:
        self._host = host
        self._peers = peers
        self._route = route
        self._margins = margins
        self._steering = steering
        self._approvals: dict[Peer, _Approval] = {}
        self._strayed: Peer | None = None
        self._crystals_apart = crystals_apart(host.data_sheet)
        self._lowest_rate: tuple[int, float] = (host.address, inf)
        """A root, and the closest that its time has run to our crystal."""

    def consider(self, peer: Peer, beacon: Beacon, told: Told) -> bool:
        """Approve a beacon that asks for it. True if the sender is waiting for the grant."""
        route, root_path = self._route, None
        if beacon.root == peer.address and beacon.depth == 0 and beacon.term:
            root_path = self._judge_root(peer, beacon)
            passed = root_path is not None
        else:
            margins = self._margins
            lag_ns = margins.drift_ns(route.beat) + self._steering.moved_ns
            passed = abs(peer.offset_ns) <= margins.tolerance_ns + lag_ns
            passed &= abs(peer.line.rate - self._steering.clock.rate) <= self._margins.rate_room(
                min(self._steering.flywheel.span, _RATE_SPAN)
            )
        before = self._approvals.pop(peer, None)
        if not passed:
            return False
        earlier = (
            [] if before is None or told.cell is None else before.beacons[1 - COVERED_ROUNDS :]
        )
        self._approvals[peer] = _Approval([*earlier, told], peer.heard_at, root_path)
        return not (beacon.cover and beacon.needed)

    def grants(self, carried: Path | None) -> tuple[int, ...]:
        """For a beacon whose own voucher is for `carried`. Only a root's needs none."""
        host, approvals = self._host, self._approvals
        if not approvals:
            return ()
        before = host.now() - _KEPT_BEATS * self._route.beat
        below = None if carried is None else carried.below()
        grants: list[int] = []
        for peer, approval in reversed(list(approvals.items())):
            asks = peer.notice.parent == host.address or approval.root_path is not None
            asks = asks or self._route.is_needy(peer)
            if approval.stamp < before or not (asks and peer.notice.relay):
                del approvals[peer]
            elif (path := approval.root_path or below) and len(grants) < MAX_GRANTS:
                grants.append(grant(host, peer.address, approval.beacons, path))
        return tuple(grants)

    def forget(self) -> None:
        """Our clock was stepped, so what it approved no longer counts."""
        self._approvals.clear()

    def note_rate(self) -> None:
        """Once a beat: keep the rate that the present root may not go beyond."""
        flywheel, path = self._steering.flywheel, self._route.path
        if path is not None and flywheel.is_measured:
            root, lowest = self._lowest_rate
            lowest = lowest if root == path.root else inf
            self._lowest_rate = (path.root, min(lowest, abs(flywheel.line.rate)))

    def _judge_root(self, peer: Peer, beacon: Beacon) -> Path | None:
        route, ours, now = self._route, self._route.path, peer.heard_at
        reference = beacon.fix and peer.address in self._host.references
        is_alone = len(self._peers) == 1
        if peer.barred or (peer.lapsed_until > now and not reference):
            return None
        if ours is not None and not route.is_dead and ours.tree == (beacon.term, beacon.root):
            passed = self._keeps_time(peer) and self._keeps_rate(peer)
            is_known = now - route.tree_since > COVERED_ROUNDS * route.beat
            if not passed and self._strayed is peer and is_known:
                route.give_up_on(peer)
            self._strayed = None if passed else peer
        elif ours is not None and not 0 < terms_ahead(beacon.term, ours.term) <= MAX_TERM_JUMP:
            return None
        elif reference:
            passed = ours is None or route.is_dead or not ours.reference
        elif ours is None or route.is_free:
            passed = self._may_found(peer, is_alone=is_alone)
        else:
            passed = route.is_dead and self._may_succeed(peer)
        if not passed:
            return None
        return Path(beacon.term, beacon.root, pulse_of(beacon.time_ns), 0, reference)

    def _keeps_time(self, peer: Peer) -> bool:
        """A root has nothing to correct, so all its times of the last minute lie on one line."""
        flywheel, margins, route = self._steering.flywheel, self._margins, self._route
        newest, last = peer.line, flywheel.line
        # The shorter the line, the more of a rate its followers would make of a small bend.
        room_ns = max(margins.scatter_ns, margins.tolerance_ns * (1 - flywheel.youth))
        # Nor does a root gain room by falling silent.
        ticks = min(newest.ticks, last.ticks + COVERED_ROUNDS * route.beat)
        first, *later = flywheel.lines_since(route.tree_since)
        for each in later:
            baseline, span = each.ticks - first.ticks, ticks - each.ticks
            straight_ns = each.ns + (each.ns - first.ns) * (newest.ticks - each.ticks) / baseline
            most_ns = room_ns * (1 + span / baseline) + margins.drift_ns(span, window=baseline)
            if abs(newest.ns - straight_ns) > most_ns:
                return False
        if flywheel.youth and abs(newest.rate - last.rate) > margins.rate_room(flywheel.span):
            return False
        stray_ns = flywheel.stray_ns(ticks - last.ticks, ROOT_PPM_PER_S) - flywheel.youth * room_ns
        return abs(newest.ns - last.at(newest.ticks)) <= margins.tolerance_ns + stray_ns

    def _may_succeed(self, peer: Peer) -> bool:
        """It keeps our time and rate. The longer no claimant has, the further apart we must be."""
        flywheel, now = self._steering.flywheel, peer.heard_at
        waited = min(max(self._route.stale_beats / DEAD_AFTER_BEATS - 1.5, 0), 2)
        room_ns = (self._margins.tolerance_ns + flywheel.doubt_ns(now)) * 16**waited
        parting_ns = (
            abs(peer.line.rate - flywheel.line.rate) * (now - flywheel.line.ticks) * NS_PER_TICK
        )
        return max(abs(peer.offset_ns), parting_ns / 2) <= room_ns

    def _keeps_rate(self, peer: Peer) -> bool:
        """As far off as two crystals can be, or no further than it has been from the start."""
        root, lowest = self._lowest_rate
        rate = abs(self._steering.flywheel.line.rate)
        if root != peer.address:
            return rate <= self._crystals_apart or self._is_late(self._route.tree_since)
        return rate <= max(self._crystals_apart, lowest + _RATE_SLACK)

    def _may_found(self, peer: Peer, *, is_alone: bool) -> bool:
        """A new time base starts no later than ours, so it can never pull an older one along."""
        rate, ours = peer.line.rate, self._steering.flywheel.line.rate
        if self._route.path is None:
            in_rate = self._is_late(peer.heard_at) or abs(rate) <= self._crystals_apart
        else:
            in_rate = min(abs(rate), abs(rate - ours)) <= self._crystals_apart
        in_rate &= peer.link.frames > 1
        is_first = self._route.path is not None or peer.notice.term <= first_term(0)
        # With one neighbour there is no other time to protect: it may be all that is left of ours.
        return in_rate and (
            (is_first and peer.offset_ns < _BOOT_SPREAD_NS)
            or (is_alone and self._route.has_listened)
        )

    def _is_late(self, ticks: float) -> bool:
        return ticks - self._route.booted_at > _ANY_RATE_AFTER

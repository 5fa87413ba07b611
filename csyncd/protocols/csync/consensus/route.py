"""Where this node takes its time from: its tree, its parent, and when to look for another.

This is the paper's consensus convergence, kept up all the time. It sees only paths that a voucher
has proven, and asks of each beacon one question: `would_take`.
"""

from math import inf
from statistics import median_high
from typing import Final

from csyncd.protocols.api import Host
from csyncd.protocols.csync.consensus.path import Path, Tree, outranks, pulses_ahead
from csyncd.protocols.csync.consensus.peers import Peer, Peers
from csyncd.protocols.csync.consensus.schedule import MAX_SLOTS, QUIET_EVERY
from csyncd.protocols.csync.consensus.trees import OtherTrees
from csyncd.protocols.csync.settings import CSyncSettings
from csyncd.units import NS_PER_TICK, SECOND, Ticks, ticks_in

DEAD_AFTER_BEATS: Final = 12
"""Without a new pulse. Lost frames alone do not hold one up for so long."""
SAME_AGE_NS: Final = 5 * SECOND
"""Time bases closer than this were started together, so rank decides between them, not age."""

_FAILED_AFTER_BEATS: Final = 3
"""For a root that we have seen fail, if its other neighbours seem to agree."""
_STALE_AFTER_BEATS: Final = 8
_FREE_AFTER_BEATS: Final = 3 * DEAD_AFTER_BEATS
_DOUBT_BEATS: Final = 100
_CHILD_BEATS: Final = 24
_WORST_HOLDOVER: Final = 20e-6
_MOST_PATIENCE: Final = 4
_LAG_OF_HELLOS: Final = 1.0
"""In beats for each hop. Hellos come in any order, and slots in the order of the hops."""
_LAG_IN_ROUNDS: Final = 0.25

# Costs, in hops. A member goes one hop out of its way to reach its head, and no further.
_NO_HEAD_COST: Final = 1.6
_BRIDGE_HEAD_COST: Final = 1.0
_DOUBT_COST: Final = 8.0
_WORTH_A_SWITCH: Final = 0.5
_GOOD_QUALITY: Final = 0.85


def _patience(quality: float) -> float:
    """A vouched time takes three frames: up to the grandparent, its grant, and down to us."""
    return min(max((_GOOD_QUALITY / quality) ** 3, 1), _MOST_PATIENCE)


class Route:
    """Owns the path, the parent and the children."""

    def __init__(self, host: Host, peers: Peers, settings: CSyncSettings, beat: float) -> None:
        self._host = host
        self._peers = peers
        self._settings = settings
        self._misses, self._hops_per_center = settings.misses, settings.max_hops + 1
        self._others = OtherTrees()
        self._patience = 1.0
        self._lag_per_hop = _LAG_OF_HELLOS
        self.had_true_time = False
        self.beat = beat
        """The ticks from one of the parent's beacons to the next. Every timeout counts these."""
        self.parent: Peer | None = None
        """Our source of time, or a root's witness."""
        self.children: dict[Peer, None] = {}
        self.path: Path | None = None
        self.claim = 0
        """The term for which we are the root, or ask to be."""
        self.told_center = host.address
        self.synced = False
        self.is_confirmed = False
        """Whether a neighbour has vouched for us since our last step. A replay cannot do that."""
        self.strays = 0
        """The parent's beacons in a row that were beyond the gate."""
        self.booted_at = self.fed_at = self.pulse_at = self.tree_since = host.now()
        self.unvouched_since = inf

    @property
    def tree(self) -> Tree:
        """As we tell it."""
        if self.claim or self.path is None:
            return self.claim, self._host.address
        return self.path.tree

    @property
    def depth(self) -> int:
        """Radio hops from the root."""
        return 0 if self.claim or self.path is None else self.path.depth

    @property
    def hops(self) -> int:
        """From our local center. A node that would be further than `max_hops` is one itself."""
        return self.depth % self._hops_per_center

    @property
    def center(self) -> int:
        """Our local center, on our parent's word: nothing depends on it."""
        return self.told_center if self.hops else self._host.address

    @property
    def slot(self) -> int:
        """The one after our parent's, so that time flows outward within a round."""
        return self.slot_at(self.depth)

    def slot_at(self, depth: int) -> int:
        """Each local center starts again from the first slot."""
        return depth % self._hops_per_center % MAX_SLOTS

    @property
    def stale_beats(self) -> float:
        """Since the root's pulse last advanced, less what it may lose on its way here."""
        depth = 0 if self.path is None else self.path.depth
        return (
            self._host.now() - self.pulse_at
        ) / self.beat / self._patience - depth * self._lag_per_hop

    @property
    def is_dead(self) -> bool:
        """Whether our root has stopped, or is known to lie or to stray."""
        if self.path is None or self.stale_beats > DEAD_AFTER_BEATS:
            return True
        root = self._peers.get(self.path.root)
        has_failed = root is not None and (root.barred or root.lapsed_until > self._host.now())
        return has_failed and self.stale_beats > _FAILED_AFTER_BEATS

    @property
    def is_free(self) -> bool:
        """Whether we have no time worth keeping."""
        limit = _FREE_AFTER_BEATS if self.synced else DEAD_AFTER_BEATS / 2
        return self.path is None or self.stale_beats > limit

    @property
    def awaits_successor(self) -> bool:
        """Whether a root stopped so lately that every tree around us should still keep its time."""
        return self._host.now() - self._others.orphaned_at < 2 * DEAD_AFTER_BEATS * self.beat

    @property
    def has_listened(self) -> bool:
        """Whether every neighbour has had its turn to speak since we booted."""
        return self._host.now() - self.booted_at > QUIET_EVERY * ticks_in(self._settings.period)

    @property
    def is_hungry(self) -> bool:
        """Whether to look for another parent. It does not matter why this one fails us."""
        parent = self.parent
        if parent is None or self.path is None or parent.barred:
            return True
        if self.path.depth == 1 and parent.lapsed_until > self._host.now():
            return True  # We take no time from a root that we have given up.
        return (
            self.is_unfed
            or self._has_waited(parent.heard_at, 0.5)
            or self._has_waited(self.unvouched_since, 2)
            or self.stale_beats > _STALE_AFTER_BEATS
        )

    @property
    def is_unfed(self) -> bool:
        """Whether the parent's beacons have stopped bringing vouched time."""
        return self.strays > 1 or self._has_waited(self.fed_at, 2.5)

    def _has_waited(self, since: float, spare: float) -> bool:
        """For `misses` beats and `spare` more, or longer if the link to the parent is poor."""
        beats = (self._host.now() - since) / self.beat / (self._misses + spare)
        return beats > self._patience and (
            not self.parent or beats > _patience(self.parent.quality)
        )

    def is_stranger(self, peer: Peer) -> bool:
        """Whether a neighbour says that it is in another tree, or keeps another time."""
        notice, is_apart = peer.notice, abs(peer.offset_ns) > self._settings.fault_threshold
        return is_apart or (notice.term, notice.root) != self.tree

    def is_needy(self, peer: Peer) -> bool:
        """Whether a neighbour may soon take us as its parent."""
        return peer.notice.hungry or self.is_stranger(peer)

    def may_want(self, peer: Peer) -> bool:
        """Whether a beacon's voucher is worth checking, if all that it says is true."""
        if peer is self.parent or self.is_stranger(peer) or self.is_hungry:
            return True
        return self.seems_better(peer, peer.notice.depth)

    def would_take(self, peer: Peer, theirs: Path, offset_ns: float, *, far: bool) -> bool:
        """Whether to take time from a relay whose vouched time is `offset_ns` ahead of ours."""
        ours = self.path
        if peer.barred or theirs.root == self._host.address:
            return False
        if ours is None:
            return True
        if self._has_left(peer, theirs, ours, offset_ns if far else 0):
            return False
        newer = pulses_ahead(theirs.pulse, ours.pulse) > 0
        if theirs.tree != ours.tree:
            if self.claim and not far and self._is_deposed(peer, theirs, ours):
                return True
            return self.is_free or self._yields(theirs, ours, offset_ns, alive=newer or far)
        if far or self.claim:
            return newer and (self.is_dead or self.is_free)
        if peer is self.parent:  # Otherwise its voucher may come from a node that follows it.
            return newer or theirs.depth < ours.depth
        return self._is_better(peer, theirs)

    def _yields(self, theirs: Path, ours: Path, offset_ns: float, *, alive: bool) -> bool:
        """Rule 4. The side that is behind moves, so a replay gains nothing."""
        if abs(offset_ns) > SAME_AGE_NS:
            return (theirs.reference, offset_ns > 0) > (self.had_true_time, False)
        if self.is_dead or (alive and self.stale_beats > _STALE_AFTER_BEATS):
            return alive
        if theirs.reference != ours.reference:
            return theirs.reference
        return outranks(theirs.tree, ours.tree)

    def _is_deposed(self, peer: Peer, theirs: Path, ours: Path) -> bool:
        """A neighbour that goes on following another root has given us up, and so we yield."""
        stay = self._others.note_stay(peer, theirs)
        is_as_good = theirs.reference >= ours.reference
        return is_as_good and theirs.depth > 0 and stay > DEAD_AFTER_BEATS * self.beat

    def _has_left(self, peer: Peer, theirs: Path, ours: Path, step_ns: float) -> bool:
        """Whether this is our own past: a root that we gave up, an old pulse, or a replay."""
        now, is_ours = self._host.now(), theirs.tree == ours.tree
        since = self.fed_at if is_ours else self._others.parted_at(theirs.tree)
        if now - since > _FREE_AFTER_BEATS * self.beat:
            return False  # By now any time that others keep is better than none.
        if not is_ours and self._others.is_remnant(theirs):
            return True
        if not theirs.depth and peer.lapsed_until > now:
            return True
        return self.is_confirmed and -step_ns > _WORST_HOLDOVER * (now - since) * NS_PER_TICK

    def cost(self, peer: Peer, depth: int) -> float:
        """Of a path through `peer`, which is at `depth`."""
        role = 0 if peer.head else _BRIDGE_HEAD_COST if peer.bridge_head else _NO_HEAD_COST
        link = 2 * max((_GOOD_QUALITY / peer.quality) ** 3 - 1.2, 0)
        now = self._host.now()
        doubts = (not peer.hears_us) + (peer.doubted_until > now or peer.lapsed_until > now)
        return depth + role + link + doubts * _DOUBT_COST

    def seems_better(self, peer: Peer, depth: int) -> bool:
        """Whether a switch to `peer` would be worth its trouble."""
        parent = self.parent
        if parent is None or self.claim:
            return False
        return self.cost(peer, depth) < self.cost(parent, self.depth - 1) - _WORTH_A_SWITCH

    def take(self, peer: Peer, path: Path) -> None:
        """Follow `peer` on `path`; or, as a root, have it as the witness."""
        now, ours = self._host.now(), self.path
        if peer is not self.parent:
            if self.parent is not None and self.is_hungry and not self.is_dead:
                self.parent.doubted_until = now + _DOUBT_BEATS * self.beat
            self.parent, self.fed_at, self.unvouched_since = peer, now, inf
            self.strays = 0
        if ours is None or ours.tree != path.tree:
            if ours is not None:
                self._others.leave(ours, self.pulse_at, now)
            self.fed_at = self.tree_since = self.pulse_at = now
        elif pulses_ahead(path.pulse, ours.pulse) > 0:
            self.pulse_at = now
        elif path.pulse != ours.pulse:
            path = path._replace(pulse=ours.pulse)
        self.path, self.claim = path, 0 if path.depth else path.term
        self.had_true_time |= path.reference

    def set_beat(self, beat: float) -> None:
        """Go from hellos to rounds. Shorter beats must not make a wait look longer than it was."""
        now, scale = self._host.now(), min(beat / self.beat, 1)
        self.fed_at = Ticks(now - round((now - self.fed_at) * scale))
        self.pulse_at = Ticks(now - round((now - self.pulse_at) * scale))
        self.beat, self._lag_per_hop = beat, _LAG_IN_ROUNDS

    def note_voucher(self, *, is_missing: bool) -> None:
        """A parent that does not vouch for us starves our children."""
        self.unvouched_since = min(self.unvouched_since, self._host.now()) if is_missing else inf

    def note_child(self, peer: Peer) -> None:
        """File whom a neighbour's latest notice names as its parent."""
        if peer.notice.parent == self._host.address:
            self.children[peer] = None
        elif peer in self.children:
            del self.children[peer]

    def measure_loss(self) -> None:
        """Where most links are poor, everything takes longer. One neighbour cannot make it so."""
        if qualities := [each.quality for each in self._peers if each.alive]:
            self._patience = _patience(median_high(qualities))

    def tidy(self) -> None:
        """Once a beat: forget children that have gone, and remember a root that has."""
        now = self._host.now()
        for each in [
            each for each in self.children if now - each.heard_at > _CHILD_BEATS * self.beat
        ]:
            del self.children[each]
        if self.synced and (self.is_dead or self.stale_beats > _STALE_AFTER_BEATS - 1):
            self._others.orphaned_at = self.pulse_at
        self._others.keep_stays(self._is_apart)
        root = None if self.path is None else self._peers.get(self.path.root)
        if root is None:
            return
        # A root that vouches for nobody would cut off all who are not its neighbours.
        is_denied = root is self.parent and self._has_waited(self.unvouched_since, 1)
        if self.is_dead or self.is_free or is_denied:
            self.give_up_on(root)

    def _is_apart(self, peer: Peer) -> bool:
        return self._peers.get(peer.address) is peer and peer.alive and self.is_stranger(peer)

    def give_up_on(self, root: Peer) -> None:
        """Vouch no more for a root that has failed. Another will do as well, if there is one."""
        now = self._host.now()
        if root.lapsed_until < now and len(self._peers) > 1:
            root.lapsed_until = now + _DOUBT_BEATS * self.beat

    def is_above(self, theirs: Path) -> bool:
        """A descendant has neither a newer pulse nor a smaller depth, so no loop can form."""
        ours = self.path
        return ours is None or (pulses_ahead(theirs.pulse, ours.pulse), ours.depth) > (
            0,
            theirs.depth,
        )

    def _is_better(self, peer: Peer, theirs: Path) -> bool:
        if peer.notice.hungry or (peer.notice.parent == self._host.address and theirs.depth):
            return False
        if self.is_hungry:
            return self.is_above(theirs)
        return (self.is_above(theirs) or not self.children) and self.seems_better(
            peer, theirs.depth
        )

"""Whether this node relays, and whom it has to tell something.

Only a node that somebody depends on sends beacons. A neighbour that is hungry, or in another tree,
may come to depend on us, so we offer.
"""

from typing import Final

from csyncd.protocols.csync.consensus.path import outranks
from csyncd.protocols.csync.consensus.peers import Peer, Peers
from csyncd.protocols.csync.consensus.route import Route
from csyncd.protocols.csync.consensus.wakeups import WATCH_BEATS, Wakeups
from csyncd.protocols.csync.hellos import Hellos
from csyncd.protocols.csync.messages import MAX_GRANTS, Beacon, Notice
from csyncd.protocols.csync.timeline import Timeline
from csyncd.protocols.csync.voice import Voice

_REMIND_BEATS_AHEAD: Final = 5
"""Of the end of our voucher: the parent has not been listening."""


class Relaying:
    """Sets `Voice.relay`, and asks for hellos and knocks."""

    def __init__(
        self, timeline: Timeline, peers: Peers, route: Route, voice: Voice, wakeups: Wakeups
    ) -> None:
        self._host = timeline.host
        self._peers = peers
        self._route = route
        self._voice = voice
        self._wakeups = wakeups
        self._offers_until = 0.0
        self._is_unknown = False
        self.hellos = Hellos(timeline.host, peers, voice.hello, self._is_awaited)

    def on_notice(self, peer: Peer, notice: Notice) -> None:
        """See what a neighbour's notice asks of us."""
        route = self._route
        if peer is route.parent:
            self._is_unknown = not (notice.needed if isinstance(notice, Beacon) else notice.relay)
            if self._is_unknown:
                self.hellos.announce()
        if peer in route.children:
            self._voice.relay = True
        if peer is route.parent or (peer in route.children and not route.is_stranger(peer)):
            return
        if notice.hungry or route.is_stranger(peer) or route.seems_better(peer, notice.depth):
            self._wakeups.watch(peer)
            if self.hellos.is_on and not self._voice.relay and self._is_behind(peer):
                self.decide()
                self.hellos.announce()

    def on_new_route(self, *, new_tree: bool) -> None:
        """Tell the new parent. Tell everybody of a new tree, so that two never stand for long."""
        if new_tree:
            for each in self._peers:
                self._wakeups.watch(each)
        self.decide()
        self.hellos.announce()

    def offer(self, beats: float = WATCH_BEATS) -> None:
        """Relay for a while, whether or not anybody asks."""
        self._offers_until = self._host.now() + beats * self._route.beat
        self.decide()

    def decide(self) -> None:
        """Once a beat, and after news."""
        route, voice = self._route, self._voice
        voice.relay = bool(route.claim or route.children or self._host.now() < self._offers_until)
        # After a step we ask for a voucher, which shows that our time is no replay.
        voice.relay |= route.path is not None and not route.is_confirmed
        # In the boot each of the root's children asks for a voucher, and so learns if it gives any.
        is_booting = self.hellos.is_on and not route.synced
        voice.relay |= is_booting and route.depth == 1 and 1 < len(self._peers) <= MAX_GRANTS
        if not voice.relay and route.is_hungry:
            # Any neighbour may vouch for these beacons, so a new parent has a voucher ready.
            voice.relay = route.path is not None and not self.hellos.is_on
        elif not voice.relay:
            voice.relay = bool(self._wakeups.needy())
        route.note_voucher(is_missing=voice.relay and not voice.is_vouched(_REMIND_BEATS_AHEAD))

    def knock(self, *, hungry: bool) -> None:
        """At our parent's, if it does not know what we need; and wherever there is a reason."""
        route, voice, wakeups = self._route, self._voice, self._wakeups
        is_unvouched = voice.relay and not voice.is_vouched(_REMIND_BEATS_AHEAD)
        if (
            route.parent
            and route.parent.alive
            and (is_unvouched or self._is_unknown or (hungry and route.claim))
        ):
            wakeups.knock([route.parent], voice.knock)
        if hungry:  # Those that have just said so too are listening to us anyway.
            since = self._host.now() - WATCH_BEATS * route.beat
            alive = (each for each in self._peers if each.alive)
            able = [each for each in alive if not (each.notice.hungry and each.heard_at > since)]
            wakeups.knock(able, voice.knock)
        elif needy := wakeups.needy():
            wakeups.knock(filter(route.is_stranger, needy), voice.knock)

    def _is_behind(self, peer: Peer) -> bool:
        """Whether a neighbour says that it is in a tree which ours beats."""
        route, theirs = self._route, (peer.notice.term, peer.notice.root)
        if route.path is None or theirs == route.tree:
            return False
        return not peer.notice.term or outranks(route.tree, theirs)

    def _is_awaited(self) -> bool:
        if not self._voice.relay:
            return False
        return not self._voice.is_vouched() or any(map(self._is_behind, self._wakeups.needy()))

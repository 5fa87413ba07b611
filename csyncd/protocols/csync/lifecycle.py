"""The paper's states in order: from power-on, through a clustering, to rounds and being synced."""

from functools import partial
from math import ceil
from typing import Final

from csyncd.protocols.csync.clock.steering import Steering
from csyncd.protocols.csync.clustering.phase import Clustering
from csyncd.protocols.csync.clustering.timetable import ST_INTERVAL_NS, timetable
from csyncd.protocols.csync.consensus.peers import Peer, Peers
from csyncd.protocols.csync.consensus.rounds import Rounds
from csyncd.protocols.csync.consensus.route import SAME_AGE_NS, Route
from csyncd.protocols.csync.consensus.schedule import QUIET_EVERY, Schedule
from csyncd.protocols.csync.hellos import HELLO_NS
from csyncd.protocols.csync.messages import Hello
from csyncd.protocols.csync.relaying import Relaying
from csyncd.protocols.csync.settings import CSyncSettings
from csyncd.protocols.csync.states import State, StateMachine
from csyncd.protocols.csync.timeline import Timeline
from csyncd.protocols.csync.voice import Voice
from csyncd.units import MINUTE, SECOND, ticks_in

_DISCOVERY_NS: Final = 3 * SECOND
"""From the founding of a tree to its election. Its news crosses some twenty hops in that time."""
_CONVERGENCE_NS: Final = 3 * SECOND
_CALM_NS: Final = 6 * SECOND
"""After a step, a better tree's news may be close behind."""
_LONGEST_BOOT_NS: Final = MINUTE
_JOIN_ROUNDS: Final = 3 * QUIET_EVERY
"""To hear a neighbour, knock, and be served by it."""


class Lifecycle:
    """Owns the state machine and the clustering."""

    def __init__(
        self,
        timeline: Timeline,
        settings: CSyncSettings,
        peers: Peers,
        route: Route,
        steering: Steering,
        parts: tuple[Voice, Relaying, Rounds],
    ) -> None:
        self._timeline = timeline
        self._host = timeline.host
        self._period_ns = settings.period
        self._peers = peers
        self._route = route
        self._steering = steering
        self._voice, self._relaying, self._rounds = parts
        self._hellos = self._relaying.hellos
        self.stepped_at = self._host.now()
        self.states = StateMachine(self._host)
        self.clustering = Clustering(timeline, self.states, peers, settings)

    def on_hello_beat(self) -> None:
        """End the boot if it is done, or has taken too long."""
        period_ns = self._period_ns
        longest_ns = _LONGEST_BOOT_NS if self._peers else QUIET_EVERY * period_ns + HELLO_NS
        if any(not isinstance(each.notice, Hello) for each in self._peers):
            longest_ns = max(longest_ns, _JOIN_ROUNDS * period_ns)
        if self._host.now() - self._route.booted_at > ticks_in(longest_ns):
            self._hellos.stop()
            if not self._rounds.is_running:
                self._start_rounds()
        self.finish_boot()

    def on_new_tree(self, through: Peer) -> None:
        """In the boot, agree when to elect. A parent can bring that forward, not put it off."""
        route, voice = self._route, self._voice
        if self._rounds.is_running or route.path is None:
            return
        voice.transition = ceil((self._timeline.now_ns() + _DISCOVERY_NS) / ST_INTERVAL_NS)
        if not route.claim and isinstance(through.notice, Hello):
            voice.transition = min(max(through.notice.transition, 0), voice.transition)
        first = timetable(voice.transition * ST_INTERVAL_NS)
        self.clustering.begin(first, 0, route.path.root, self._converge)

    def on_running_network(self, peer: Peer) -> None:
        """We heard a frame of the rounds. If we depend on its sender or on nobody, we join them."""
        route = self._route
        if not self._rounds.is_running and (route.is_free or peer is route.parent):
            self.states.enter(State.JOINING)
            self._start_rounds()

    def on_step(self) -> None:
        """Nothing that was planned in the old time holds."""
        self.stepped_at = self._host.now()
        self.clustering.cancel()
        if self._rounds.is_running:
            self._start_rounds()

    def recluster(self, schedule: Schedule, round_: int, guard_ns: float) -> None:
        """In the idle phases of this round and the next two."""
        if self._route.synced and self._route.path is not None:
            again = timetable(schedule.idle(round_)[0], schedule.slot_ns, schedule.period_ns)
            self.clustering.begin(again, guard_ns, self._route.path.root, self._reclustered)

    def finish_boot(self) -> None:
        """Turn the radio off and call ourselves synced, once our time is sound."""
        route, host = self._route, self._host
        if route.synced or not self._rounds.is_running or not self._is_ready():
            return
        self._hellos.stop()
        if self.states.state is State.JOINING and not self._steering.flywheel.is_measured:
            return
        # Nodes that reboot together found a tree of their own before they hear the older one.
        is_early = host.now() - route.booted_at < _JOIN_ROUNDS * route.beat
        if is_early and any(each.offset_ns > SAME_AGE_NS for each in self._peers):
            return
        route.synced = self._steering.monotonic = True
        self.states.advance(State.JOINING)
        host.report("synced", center=route.center, hops=route.hops)

    def _is_ready(self) -> bool:
        is_calm = self._host.now() - self._steering.upset_at > ticks_in(_CALM_NS)
        is_calm |= self.states.state is State.JOINING and not self._route.claim
        return is_calm and self._steering.agrees and not self._route.is_hungry

    def _converge(self) -> None:
        """Heads and bridge heads offer themselves, and everybody finds its best parent."""
        self._voice.head = self.clustering.election.elected
        if self._voice.head or self.clustering.connection.bridge_head:
            self._relaying.offer()
        self._hellos.announce()
        self._await_rounds(self._voice.transition, _CONVERGENCE_NS)

    def _await_rounds(self, transition: int, delay_ns: int) -> None:
        then_ns = self._timeline.now_ns() + delay_ns
        self._timeline.call_at(then_ns, partial(self._converged, transition))

    def _converged(self, transition: int) -> None:
        is_due = self.states.state is State.CONSENSUS_CONVERGENCE
        if is_due and transition == self._voice.transition:
            self._relaying.offer(0)
            if self._is_ready():
                self._start_rounds()
                self.finish_boot()
            else:
                self._await_rounds(transition, HELLO_NS)

    def _reclustered(self) -> None:
        election, route = self.clustering.election, self._route
        self.states.advance(State.CONSENSUS_CONVERGENCE)
        if election.elected and not self._voice.head:
            self._relaying.offer()
        self._voice.head = election.elected
        if isinstance(head := election.best_head(), Peer) and head is not route.parent:
            self._relaying.on_notice(head, head.notice)

    def _start_rounds(self) -> None:
        self._route.set_beat(ticks_in(self._period_ns))
        self.clustering.cancel()
        self._steering.is_booting = False
        if self.states.state is not State.JOINING:
            self.states.enter(State.CONSENSUS_SYNCHRONISATION)
        self._rounds.start()

"""C-sync as the mote sees it: the parts wired together.

A notice passes one way, in `_on_notice`: check, file, vouch, choose, steer.

- `clock/`: Equation 1, the link filter, temperature.
- `clustering/`: Algorithm 1, which chooses heads and bridges.
- `consensus/`: Algorithm 2, with paths, slots, rounds and wake-ups.
- `trust/`: vouchers, the agreement and the blacklist.
- `following`, `leading`: what a follower and a root do with a beacon.
- `relaying`, `hellos`, `voice`: whether and when it speaks, and the making of every frame.
- `lifecycle`: the paper's states, from power-on to rounds.
"""

from math import inf
from typing import ClassVar, Final

from csyncd.protocols.api import Host, Role, Status, SyncProtocol
from csyncd.protocols.csync import messages as kinds
from csyncd.protocols.csync.clock.logical import Line
from csyncd.protocols.csync.clock.margins import Margins, link_noise_ns
from csyncd.protocols.csync.clock.pacemaker import Pacemaker
from csyncd.protocols.csync.clock.steering import Steering
from csyncd.protocols.csync.clock.warmth import Warmth
from csyncd.protocols.csync.clustering.neighbours import NeighbourTable
from csyncd.protocols.csync.clustering.timetable import STEPS
from csyncd.protocols.csync.consensus.allowance import Allowance
from csyncd.protocols.csync.consensus.path import MAX_DEPTH
from csyncd.protocols.csync.consensus.peers import Peer, Peers, Told
from csyncd.protocols.csync.consensus.rounds import Rounds
from csyncd.protocols.csync.consensus.route import Route
from csyncd.protocols.csync.consensus.schedule import Schedule
from csyncd.protocols.csync.consensus.search import Search
from csyncd.protocols.csync.consensus.wakeups import WATCH_BEATS, Wakeups
from csyncd.protocols.csync.following import Following
from csyncd.protocols.csync.hellos import HELLO_NS
from csyncd.protocols.csync.leading import Leading
from csyncd.protocols.csync.lifecycle import Lifecycle
from csyncd.protocols.csync.relaying import Relaying
from csyncd.protocols.csync.settings import CSyncSettings
from csyncd.protocols.csync.states import State
from csyncd.protocols.csync.timeline import Timeline
from csyncd.protocols.csync.trust.lies import Lies
from csyncd.protocols.csync.trust.vouchers import Vouchers, claimed_path
from csyncd.protocols.csync.trust.witness import Witness
from csyncd.protocols.csync.voice import Voice
from csyncd.protocols.messages import Message
from csyncd.units import MINUTE, US, LogicalNs, Ticks, ticks_in

_BOUND_NS: Final = 133 * US
_MEASURE_EVERY: Final = 8


class CSync(SyncProtocol[CSyncSettings]):
    """Clustered time synchronisation that survives lying nodes."""

    promises = frozenset({"bound", "blacklist", "monotonic", "recovery"})
    attacks = tuple(
        f"csyncd.faults.csync_insiders:{name}"
        for name in ("Edge", "RogueRoot", "Beggar", "Mirror", "Janus", "Loop", "Miser", "Cabal")
    )
    settings_model = CSyncSettings
    messages: ClassVar[tuple[type[Message], ...]] = kinds.MESSAGES

    def __init__(self, host: Host, settings: CSyncSettings) -> None:
        super().__init__(host, settings)
        sheet, wary = host.data_sheet, settings.defence
        is_set = "timestamp_jitter" in settings.model_fields_set and settings.timestamp_jitter != US
        noise_ns = link_noise_ns(
            sheet, settings.timestamp_jitter if is_set else sheet.stamp_noise_ns
        )
        self.margins = margins = Margins(Warmth(host), noise_ns, settings.tolerance)
        self.steering = steering = Steering(margins, host.now())
        self._clock = steering.clock
        self._timeline = timeline = Timeline(host, steering.clock)
        self._schedule = schedule = Schedule(settings.period)
        peers: Peers = NeighbourTable(host.address, self._is_needed)
        self.peers = peers
        self.route = route = Route(host, peers, settings, 1.25 * ticks_in(HELLO_NS))
        self._vouchers = Vouchers(host, settings.period, max(settings.period, HELLO_NS))
        self._witness = Witness(host, peers, route, margins, steering)
        allowance, pacemaker = Allowance(sheet.startup_ns), Pacemaker(host, margins, steering)
        self._lies = Lies(timeline, peers, settings, allowance)
        trust = (self._vouchers, self._witness) if wary else None
        self.voice = voice = Voice(host, self._clock, schedule, peers, route, pacemaker, trust)
        self._following = Following(host, settings, route, margins, steering, self._step)
        vouchers = self._vouchers if wary else None
        self._leading = Leading(host, peers, route, steering, pacemaker, vouchers, self._step)
        self._wakeups = wakeups = Wakeups(timeline, schedule, peers, route, margins, allowance)
        peers.on_evicted = wakeups.drop
        radio = (wakeups, Search(timeline, settings.meet_within, voice.knock), allowance)
        self._rounds = Rounds(timeline, schedule, route, voice, radio, self._on_round)
        self._relaying = Relaying(timeline, peers, route, voice, wakeups)
        parts = (voice, self._relaying, self._rounds)
        self._lifecycle = Lifecycle(timeline, settings, peers, route, steering, parts)

    def start(self) -> None:
        self._lifecycle.states.enter(State.DISCOVERY)
        self._relaying.hellos.start(self._on_hello_beat)

    def on_frame(self, sender: int, message: Message, stamp: Ticks, rssi_dbm: float) -> None:
        peer = self.peers.get(sender)
        if isinstance(message, kinds.Notice):
            if peer is None:
                peer = Peer(sender, rssi_dbm, message, stamp, self.margins.least_noise_ns)
                is_wanted = self.route.is_hungry or self.route.is_stranger(peer)
                if not self.peers.admit(peer, needed=is_wanted or self._is_needed(peer)):
                    return
            self._on_notice(peer, message, stamp)
        elif peer is not None and isinstance(message, kinds.Agreement):
            self._lies.on_vote(peer, message, stamp)
        elif peer is not None and not peer.barred:
            self._lifecycle.clustering.on_frame(peer, message)

    def read(self, ticks: Ticks) -> LogicalNs:
        return self._clock.read(ticks)

    def status(self) -> Status:
        route, address, state = self.route, self.host.address, self._lifecycle.states.state
        if not self._is_sure():
            return Status(synced=False, state=state)
        hops = route.hops
        head = self._head(hops)
        role: Role = "head"
        if head != address:
            bridge = self._lifecycle.clustering.connection.bridge
            relays = len(route.children) > (route.parent in route.children)
            role = "bridge_head" if relays else "bridge" if bridge else "member"
        within_ns = self._timeline.now_ns() % self._schedule.period_ns
        if state is State.CONSENSUS_SYNCHRONISATION and within_ns >= self._schedule.idle_from_ns:
            state = State.IDLE
        parent = None if route.claim or route.parent is None else route.parent.address
        return Status(True, role, head, route.center, hops, parent, state)

    def error_bound_ns(self, ticks: Ticks) -> int | None:
        if not self._is_sure():
            return None
        catching_down_ns = abs(self._clock.read(ticks) - self._clock.at(ticks))
        path_ns = self.margins.tolerance_ns + 4 * self.margins.noise_ns * self.route.hops
        return round(path_ns + self._holdover_ns() + catching_down_ns)

    def idle_window(self, after: Ticks) -> tuple[Ticks, Ticks] | None:
        if not self.route.synced:
            return None
        schedule, after_ns = self._schedule, self._clock.at(after)
        round_ = schedule.round_at(after_ns)
        while schedule.idle(round_)[0] <= after_ns or round_ % self.settings.max_count < STEPS:
            round_ += 1
        start_ns, end_ns = schedule.idle(round_)
        return self._clock.ticks_at(start_ns), self._clock.ticks_at(end_ns)

    def _holdover_ns(self) -> float:
        span = self.host.now() - self.steering.steered_at
        return self.margins.holdover_ns(span, self.host.data_sheet.walk_ppm)

    def _is_sure(self) -> bool:
        route = self.route
        if not route.synced:
            return False
        return route.stale_beats < WATCH_BEATS or self._holdover_ns() < _BOUND_NS

    def _head(self, hops: int) -> int:
        """A local center is a head, and so is a node that has none in range."""
        election = self._lifecycle.clustering.election
        head = None if election.elected or not hops else election.best_head()
        return self.host.address if head is None else head.address

    def _is_needed(self, peer: Peer) -> bool:
        return peer is self.route.parent or peer.notice.parent == self.host.address

    def _on_notice(self, peer: Peer, notice: kinds.Notice, stamp: Ticks) -> None:
        route, kind, cell = self.route, type(notice), None
        if kind is kinds.Sync or kind is kinds.Presence:
            cell = self._schedule.locate(peer.address, notice.time_ns)
            if abs(cell[2]) > self.settings.fault_threshold and self.settings.defence:
                window = self._schedule.agreement_window(self._clock.at(stamp))
                self._lies.on_lie(peer, window, bridge=self._lifecycle.clustering.connection.bridge)
                return
        peer.note(notice, stamp, self._clock.at(stamp), self.margins.noise_ns)
        route.note_child(peer)
        if isinstance(notice, kinds.Beacon):
            path, parent = route.path, route.parent
            self._on_beacon(peer, notice, Told(notice.serial, notice.time_ns, cell))
            new_tree = route.path is not None and (path is None or path.tree != route.path.tree)
            if new_tree or route.parent is not parent:
                self._on_new_route(peer, new_tree=new_tree)
        self._relaying.on_notice(peer, notice)
        if cell is not None:
            self._lifecycle.on_running_network(peer)

    def _on_beacon(self, peer: Peer, beacon: kinds.Beacon, told: Told) -> None:
        route, wary, hellos = self.route, self.settings.defence, self._relaying.hellos
        peer.note_beacon(told)
        if peer is route.parent and not route.claim:
            asks = not beacon.depth  # A relay cannot be checked by the time that it gave us.
        else:
            asks = beacon.parent == self.host.address
            asks = asks or (told.cell is not None and route.is_needy(peer))
        if wary and asks and beacon.relay and self._witness.consider(peer, beacon, told):
            hellos.announce()
        if route.claim:
            self._leading.on_beacon(peer, beacon)
        if not beacon.cover or beacon.depth >= MAX_DEPTH or not route.may_want(peer):
            return
        unchecked = (claimed_path(beacon), [peer.line])
        path, vouched = self._vouchers.check(peer, beacon) if wary else unchecked
        was = (route.tree, route.parent)
        if path is None or not self._following.offer(peer, path, vouched):
            return
        route.told_center = beacon.center
        if was != (route.tree, route.parent):
            self._vouchers.drop()
        if beacon.grants and self.voice.told_relay:
            had = self._vouchers.held(beacon.time_ns)
            if self._vouchers.collect(peer.address, beacon.grants, [path.below()]):
                route.is_confirmed = True
                if not had and (route.children or self._wakeups.needy()):
                    hellos.announce()

    def _on_new_route(self, through: Peer, *, new_tree: bool) -> None:
        self._relaying.on_new_route(new_tree=new_tree)
        if self._rounds.is_running:
            self._relaying.knock(hungry=False)
        elif new_tree:
            self._lifecycle.on_new_tree(through)

    def _step(self, to: Line) -> None:
        """Leave our time base, and all that was planned or approved in it."""
        now, steering = self.host.now(), self.steering
        step_ns = to.at(now) - self._clock.at(now)
        if step_ns < -5 * MINUTE:  # Too far to wait out at half speed.
            self.route.synced = steering.monotonic = False
        steering.step(now, to)
        for each in self.peers:
            each.offset_ns -= step_ns
        self.voice.told_relay = False
        self.route.is_confirmed = not self.settings.defence
        self._vouchers.forget()
        self._witness.forget()
        self._lifecycle.on_step()

    def _on_beat(self, *, measure: bool) -> None:
        route = self.route
        self.margins.warmth.check(urgent=route.synced and route.is_hungry)
        if measure:
            self.margins.measure(each.link for each in self.peers)
            route.measure_loss()
            self._lies.blacklist.expire()
        route.tidy()
        self._witness.note_rate()
        claim, path = route.claim, route.path
        self._leading.on_beat()
        if route.claim != claim and route.parent is not None:
            self._on_new_route(route.parent, new_tree=route.path is not path)
        elif not claim and route.path is not None and self.settings.defence:
            self.steering.hold_over(self.host.now(), route.beat)
        self._relaying.decide()

    def _on_hello_beat(self) -> float:
        if not self._rounds.is_running:
            self._on_beat(measure=True)
        self._lifecycle.on_hello_beat()
        state = self._lifecycle.states.state
        if state is State.ELECTION_DECLARATION:
            return inf  # A head declares itself only once, and a hello might drown that.
        return 0.5 if state is State.DISCOVERY or self.voice.relay or self.route.is_free else 2.2

    def _on_round(self, round_: int) -> None:
        route, lifecycle, wakeups = self.route, self._lifecycle, self._wakeups
        stepped_at = lifecycle.stepped_at
        self._on_beat(measure=round_ % _MEASURE_EVERY == 0 or not route.synced)
        if lifecycle.stepped_at != stepped_at:
            return
        lifecycle.finish_boot()
        hungry = route.is_hungry
        wakeups.plan(round_, self.steering.doubt_ns(self.host.now(), route.beat), hungry=hungry)
        self._relaying.knock(hungry=hungry)
        if self.voice.relay and not hungry:
            wakeups.await_children(round_)
        if round_ % self.settings.max_count == 0:
            guard_ns = wakeups.guard_ns + self.margins.tolerance_ns
            lifecycle.recluster(self._schedule, round_, guard_ns)

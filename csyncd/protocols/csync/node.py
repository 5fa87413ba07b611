"""The state that all parts of one C-sync node share."""

from collections.abc import Callable
from typing import Final

from csyncd.protocols.api import Compose, Host
from csyncd.protocols.csync.clock import LogicalClock, clamp
from csyncd.protocols.csync.messages import MAX_RATE_PPB
from csyncd.protocols.csync.neighbours import MAX_NEIGHBOURS, NEVER, Neighbour, NeighbourTable
from csyncd.protocols.csync.schedule import Schedule
from csyncd.protocols.csync.settings import CSyncSettings
from csyncd.protocols.csync.states import NEXT, State
from csyncd.units import Ticks, ticks_in

_ALERT_BEATS: Final = 3
_SETTLING_BEATS: Final = 8


class Node:
    """Clock, neighbours, blacklist and state.

    Ages are counted in beats: rounds once the node is synced, shorter steps while it boots.
    """

    def __init__(self, host: Host, settings: CSyncSettings) -> None:
        self.host = host
        self.settings = settings
        self.address = host.address
        self.schedule = Schedule(settings.period)
        self.clock = LogicalClock(host.now())
        self.neighbours = NeighbourTable(self.address)
        self.state = State.DISCOVERY
        self.synced = False
        self.unsure_until = NEVER
        """After a long pause, the node does not claim to be synced until it has heard others."""
        self.doubting_until = NEVER
        """See `Beacon.doubting`."""
        self.displaced = False
        """Whether the clock has lately been drawn away from its anchor."""
        self.young_until = NEVER
        """Just after a cold boot, correct nodes can be some way apart."""
        self.caught_up_at = NEVER
        """When the clock was last moved by most of the tolerance."""
        self.merged_until = NEVER
        """Until then, the neighbours that we left by a merge are expected to come after us."""
        self.beat = 0
        self.elected = False
        """Chosen as a head. A local center is a head whether it was chosen or not."""
        self.bridge = False
        self.settles_at = 0
        self.warm_until = NEVER
        self.alert_until = NEVER
        self.suspects_until = NEVER
        self.strangers_until = NEVER
        """Until these two, every round wakes for tainted neighbours, and those on another base."""
        self.blacklist: dict[int, int] = {}
        """The beat at which each entry expires."""

    def enter(self, state: State) -> None:
        """Change state, for the record."""
        self.state = state
        self.host.report("state", state=state.value)

    def advance(self, current: State) -> bool:
        """Leave `current` for the state after it, unless the node has left it some other way."""
        if self.state is not current:
            return False
        self.enter(NEXT[current])
        return True

    @property
    def settled(self) -> bool:
        """Whether neighbours have had the time to learn of our last step."""
        return self.synced and self.beat >= self.settles_at

    @property
    def just_stepped(self) -> bool:
        """The opposite, but for a node that is booting, and steps all the time."""
        return self.synced and self.beat < self.settles_at

    @property
    def warm(self) -> bool:
        """Whether our own crystal has lately been changing its rate, as with temperature."""
        return self.warm_until >= self.beat

    @property
    def alert(self) -> bool:
        """See `be_alert`."""
        return self.alert_until >= self.beat

    def be_alert(self, beats: int = _ALERT_BEATS) -> None:
        """Send in every round and listen to every neighbour, for a while."""
        self.alert_until = max(self.alert_until, self.beat + beats)

    def trusts(self, neighbour: Neighbour) -> bool:
        """Whether time may be taken from `neighbour`. A booting node has no clock to check by."""
        until = neighbour.tainted_until if self.synced else neighbour.doubted_until
        return until < self.beat and neighbour.address not in self.blacklist

    def add_to_blacklist(self, address: int, **why: object) -> None:
        """Ignore `address` until it has told no lie for `blacklist_rounds`."""
        if address not in self.blacklist:
            if len(self.blacklist) >= MAX_NEIGHBOURS:
                del self.blacklist[min(self.blacklist, key=self.blacklist.__getitem__)]
            self.host.report("blacklist", target=address, **why)
        self.blacklist[address] = self.beat + self.settings.blacklist_rounds

    def expire_blacklist(self) -> list[int]:
        """Drop the entries whose time is up, and return them."""
        expired = [address for address, end in self.blacklist.items() if end < self.beat]
        for address in expired:
            del self.blacklist[address]
            self.host.report("blacklist_expired", target=address)
        return expired

    def time_ns(self) -> float:
        """Network time now."""
        return self.clock.at(self.host.now())

    def correct(self, offset_ns: float, rate: float) -> None:
        """Correct the clock. Once synced, applications never see it run backwards."""
        rate = clamp(rate, MAX_RATE_PPB * 1e-9)
        self.clock.correct(self.host.now(), offset_ns, rate, monotonic=self.synced)

    def track(self, neighbour: Neighbour, *, on_our_time: bool = True) -> None:
        """Measure a neighbour's crystal by its latest beacon."""
        neighbour.track(self.settings.timestamp_jitter, self.clock.rate if on_our_time else None)

    def step_to(self, neighbour: Neighbour) -> None:
        """Take a neighbour's time and rate outright."""
        time_ns, rate = neighbour.clock_at(self.host.now())
        offset_ns = time_ns - self.time_ns()
        measured = neighbour.link is not None and neighbour.link.has_rate
        self.correct(offset_ns, rate if measured else self.clock.rate)
        self.settles_at = self.beat + _SETTLING_BEATS
        for each in self.neighbours:
            each.offset_ns -= offset_ns
            if self.synced and abs(offset_ns) > self.settings.fault_threshold:
                each.absent_at, each.caught = self.beat, False  # It is we who left.

    def call_at(self, time_ns: float, callback: Callable[[], None]) -> None:
        """Set a timer in network time."""
        self.host.set_timer(self.clock.ticks_at(time_ns), callback)

    def send_at(self, time_ns: float, compose: Compose) -> None:
        """Send in a cell. A cell that has passed is let go."""
        self.send_at_ticks(self.clock.ticks_at(time_ns), compose)

    def send_at_ticks(self, at: Ticks, compose: Compose) -> None:
        """As `send_at`, by the hardware clock."""
        if at > self.host.now():
            self.host.send(compose, at)

    def listen_at(self, time_ns: float, guard_ns: float) -> None:
        """Wake for a frame that should start at `time_ns`."""
        middle, half = self.clock.ticks_at(time_ns), ticks_in(guard_ns)
        self.host.listen(Ticks(middle - half), Ticks(middle + half))

    def listen_between(self, start_ns: float, end_ns: float) -> None:
        """Wake for a whole span of network time."""
        self.host.listen(self.clock.ticks_at(start_ns), self.clock.ticks_at(end_ns))

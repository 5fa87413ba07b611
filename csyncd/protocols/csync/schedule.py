"""Where everything falls in a round. All times here are logical nanoseconds.

    slot   0 .. 5              6             7 .. 13
           relays, by hops     other nodes   idle, or one step of a re-clustering

A slot opens with cells for time frames and closes with a window for an agreement. A node's cell
follows from its address and the round, so a listener wakes for just that instant, and two nodes
that collide in one round do not in the next.
"""

from typing import Final, NamedTuple

from csyncd.units import MS, US

SLOTS_PER_ROUND: Final = 14
MAX_SLOTS: Final = 6
QUIET_SLOT: Final = MAX_SLOTS
ALL_SLOTS: Final = range(QUIET_SLOT + 1)
ST_INTERVAL_NS: Final = 300 * MS
CLUSTERING_STEPS: Final = 3

QUIET_EVERY: Final = 4
"""A node that relays for nobody sends in one round of this many."""
KNOCK_DELAY_NS: Final = 40 * MS
"""From the start of a frame to the instant at which its sender listens for a knock."""

_CELL_MARGIN_NS: Final = 150 * US
_SYNC_CELL_NS: Final = 2_200 * US
_CLUSTERING_CELL_NS: Final = 3_400 * US


def scatter(first: int, second: int) -> int:
    """A cheap hash that every node computes alike."""
    mixed = (first * 0x9E3779B1 + second * 0x85EBCA6B + 0x27D4EB2F) & 0xFFFFFFFF
    return ((mixed ^ mixed >> 15) * 0x2C1B3C6D & 0xFFFFFFFF) >> 12


def is_quiet_turn(address: int, round_: int) -> bool:
    """Whether `address` sends in this round even if it relays for nobody."""
    return (address + round_) % QUIET_EVERY == 0


class Window(NamedTuple):
    """One state of a clustering. Quiet time follows its cells, before anything is decided."""

    opens_ns: int
    first_cell_ns: int
    span_ns: int

    def cell(self, address: int) -> int:
        """When `address` speaks."""
        cells = self.span_ns // _CLUSTERING_CELL_NS
        return (
            self.first_cell_ns + scatter(address, self.opens_ns // MS) % cells * _CLUSTERING_CELL_NS
        )


class Timetable(NamedTuple):
    """The states of one clustering."""

    discovery: Window
    election_revelation: Window
    election_declaration: Window
    connection_revelation: Window
    connection_declaration: Window
    end_ns: int


class Schedule:
    """The layout for one period. A short period shrinks the slots; a long one adds idle time."""

    def __init__(self, period_ns: int) -> None:
        self.period_ns = period_ns
        self.slot_ns = min(ST_INTERVAL_NS, period_ns // SLOTS_PER_ROUND)
        self.planning_lead_ns = self.slot_ns // 5
        self.idle_from_ns = len(ALL_SLOTS) * self.slot_ns
        self._cells = self.slot_ns * 9 // 20 // _SYNC_CELL_NS

    def round_at(self, time_ns: float) -> int:
        """The round that is running."""
        return int(time_ns // self.period_ns)

    def cell(self, address: int, round_: int, slot: int) -> int:
        """When `address` starts its time frame."""
        within = scatter(address, round_) % self._cells * _SYNC_CELL_NS
        return round_ * self.period_ns + slot * self.slot_ns + within

    def is_in_cell(self, address: int, time_ns: float) -> bool:
        """Whether a frame of `address` would start at `time_ns`, in any slot."""
        round_ = self.round_at(time_ns + _CELL_MARGIN_NS)
        late_ns = (time_ns + _CELL_MARGIN_NS - self.cell(address, round_, 0)) % self.slot_ns
        return late_ns < 2 * _CELL_MARGIN_NS

    def agreement_window(self, frame_ns: float) -> tuple[int, int]:
        """The span for an agreement, in the slot of the frame that started at `frame_ns`."""
        # A frame in the first cell may be stamped just before its slot.
        round_, within = divmod(int(frame_ns) + self.slot_ns // 20, self.period_ns)
        start = round_ * self.period_ns + within // self.slot_ns * self.slot_ns
        return start + self.slot_ns * 12 // 20, start + self.slot_ns * 19 // 20

    def idle(self, round_: int) -> tuple[int, int]:
        """The idle phase."""
        start = round_ * self.period_ns
        end = start + self.period_ns - self.planning_lead_ns
        return start + self.idle_from_ns, end

    def clustering(self, start_ns: int, *, booting: bool) -> "Timetable":
        """The clustering that begins at `start_ns`.

        At a boot its three steps follow one another. Later each takes the idle phase of a round.
        """
        stride_ns = 7 * self.slot_ns if booting else self.period_ns
        lead_ns, pause_ns = self.slot_ns // 30, self.slot_ns // 6

        def window(step: int, first: float, last: float) -> Window:
            opens_ns = start_ns + step * stride_ns + round(first * self.slot_ns)
            span_ns = round((last - first) * self.slot_ns) - lead_ns - pause_ns
            return Window(opens_ns, opens_ns + lead_ns, span_ns)

        return Timetable(
            window(0, 0, 4.2),
            window(0, 4.2, 6.5),
            window(1, 0, 6.5),
            window(2, 0, 3.25),
            window(2, 3.25, 6.5),
            end_ns=start_ns + CLUSTERING_STEPS * stride_ns,
        )


BOOT_SCHEDULE: Final = Schedule(SLOTS_PER_ROUND * ST_INTERVAL_NS)
"""A boot takes the same time whatever the period."""

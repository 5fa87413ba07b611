"""The clustering phase.

A re-clustering runs in idle phases, so the clocks stay synchronised throughout, and a radio wakes
only for its neighbours' cells.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Final

from csyncd.protocols.api import Compose
from csyncd.protocols.csync.connection import Connection
from csyncd.protocols.csync.election import Election
from csyncd.protocols.csync.messages import Probe
from csyncd.protocols.csync.neighbours import Neighbour
from csyncd.protocols.csync.node import Node
from csyncd.protocols.csync.schedule import Timetable, Window
from csyncd.protocols.csync.states import State
from csyncd.protocols.guard import guard_ns
from csyncd.units import MS, US, Ticks

_PROBES: Final = 20
"""They span 1.2 s, to reach a part of the network that booted within a second of us, but apart."""
_NEIGHBOUR_SPREAD_NS: Final = 10 * US


class Clustering:
    """Runs the five states from discovery to connection declaration."""

    def __init__(self, node: Node, election: Election, connection: Connection) -> None:
        self._node = node
        self._election = election
        self._connection = connection
        self._timetable: Timetable | None = None

    def begin(self, timetable: Timetable) -> None:
        """Follow `timetable`, in place of any earlier one."""
        self._timetable = timetable
        if self._node.synced:
            self._discover(timetable.discovery)
        steps = [
            (State.DISCOVERY, timetable.election_revelation, self._reveal_degrees),
            (State.ELECTION_REVELATION, timetable.election_declaration, self._declare_heads),
            (State.ELECTION_DECLARATION, timetable.connection_revelation, self._reveal_bridges),
            (State.CONNECTION_REVELATION, timetable.connection_declaration, self._declare_bridges),
        ]
        for after, window, run in steps:
            self._node.call_at(window.opens_ns, partial(self._enter, timetable, after, run, window))

    def _enter(
        self, timetable: Timetable, after: State, run: Callable[[Window], None], window: Window
    ) -> None:
        if timetable is self._timetable and self._node.advance(after):
            run(window)

    def _discover(self, window: Window) -> None:
        node = self._node
        spacing_ns = window.span_ns // _PROBES
        first_ns = window.first_cell_ns + node.host.random.randrange(spacing_ns)
        node.listen_between(window.first_cell_ns - MS, window.first_cell_ns + spacing_ns + MS)
        for index in range(_PROBES):
            node.send_at(first_ns + index * spacing_ns, self._probe)

    def _probe(self, stamp: Ticks) -> Probe:
        return Probe(time_ns=round(self._node.clock.at(stamp)))

    def _reveal_degrees(self, window: Window) -> None:
        self._election.begin()
        self._exchange(self._election.reveal, self._node.neighbours, window)

    def _declare_heads(self, window: Window) -> None:
        node, election = self._node, self._election
        node.send_at(election.turn(None, window), election.declare)
        for each in node.neighbours:
            self._expect(each, election.turn(each, window))

    def _reveal_bridges(self, window: Window) -> None:
        node = self._node
        self._election.conclude()
        self._connection.begin()
        speakers = [each for each in node.neighbours if not each.head]
        self._exchange(self._connection.reveal if node.bridge else None, speakers, window)

    def _declare_bridges(self, window: Window) -> None:
        node = self._node
        speakers = [each for each in node.neighbours if each.bridge and node.elected]
        self._exchange(self._connection.declare if node.bridge else None, speakers, window)

    def _exchange(
        self, compose: Compose | None, speakers: Iterable[Neighbour], window: Window
    ) -> None:
        if compose is not None:
            self._node.send_at(window.cell(self._node.address), compose)
        for each in speakers:
            self._expect(each, window.cell(each.address))

    def _expect(self, neighbour: Neighbour, time_ns: int) -> None:
        node = self._node
        if node.synced and neighbour.address not in node.blacklist:
            spread_ns = _NEIGHBOUR_SPREAD_NS + node.settings.timestamp_jitter
            node.listen_at(time_ns, guard_ns(spread_ns))

"""The time that the node would tell had it heard nobody for the last eight rounds or so.

While its crystal is calm, that is within a few microseconds of the network's, and no lie can move
it. A node that follows its parent away from it is *displaced*, and keeps it for a while. Without
an anchor, after a step or while the temperature changes, a node is *adrift*.
"""

from collections import deque
from itertools import islice
from typing import Final

from csyncd.protocols.csync.clock import Line
from csyncd.protocols.csync.neighbours import Neighbour
from csyncd.protocols.csync.node import Node
from csyncd.protocols.csync.route import Route

_ROUNDS: Final = 10
_CANDIDATES: Final = 5
"""The anchor is the median of this many of the oldest lines, so a round or two of lies is lost."""
_SETTLING_ROUNDS: Final = 2
_FEWEST_LINES: Final = 4
_CALM_LINES: Final = 6
_DISPLACED_ROUNDS: Final = 9
_WARM_ROUNDS: Final = 6
_AGEING_BANDS: Final = 0.025
"""What each round of holdover adds to the band."""

# How far the clock is from its earlier lines, in bands.
_CALM: Final = 0.35
_DISPLACED: Final = 0.6
_COOL: Final = 1.2
_NOISY: Final = 1.5
_WARM: Final = 3.0
_LOST: Final = 6.0


class Anchor:
    """Keeps the clock's line from each recent round."""

    def __init__(self, node: Node, route: Route) -> None:
        self._node = node
        self._route = route
        self._lines: deque[Line] = deque(maxlen=_ROUNDS)
        self._settling = _SETTLING_ROUNDS
        self._rounds_away = 0
        self.line: Line | None = None

    @property
    def is_calm(self) -> bool:
        """Whether there is an anchor, and the clock is at it."""
        return self.line is not None and not self._node.displaced

    def bands_away(self) -> float:
        """How far the clock is from the anchor, if there is one."""
        if self.line is None:
            return 0.0
        now = self._node.host.now()
        return abs(self._node.clock.at(now) - self.line.at(now)) / self._route.band_ns

    def is_near(self, neighbour: Neighbour, bands: float = 1.0) -> bool:
        """Whether the time in its latest beacon is."""
        line, beacon, route = self.line, neighbour.beacon, self._route
        if line is None or beacon is None:
            return False
        rounds = 1 if route.parent is None else self._node.beat - route.fed_at
        limit_ns = bands * route.band_ns * (1 + _AGEING_BANDS * rounds)
        return abs(beacon.time_ns - line.at(neighbour.stamp)) <= limit_ns

    def is_towards(self, neighbour: Neighbour) -> bool:
        """Whether the time in its latest beacon lies between the clock and the anchor, or near."""
        line, beacon = self.line, neighbour.beacon
        if line is None or beacon is None:
            return False
        ends_ns = sorted((line.at(neighbour.stamp), self._node.clock.at(neighbour.stamp)))
        return ends_ns[0] < beacon.time_ns < ends_ns[1] or self.is_near(neighbour)

    def measure(self) -> None:
        """The clock has moved."""
        self._node.displaced = self.bands_away() > _DISPLACED
        if self._node.displaced:
            self._node.be_alert(1)

    def advance(self) -> None:
        """Once a round."""
        node, lines = self._node, self._lines
        if self._route.is_long:
            self._let_go()
        if self._settling:
            self._settling -= 1
            return
        lines.append(node.clock.line())
        if self.line is None:
            if self._lines_agree():
                self._choose()
            return
        bands = self.bands_away()
        node.displaced = bands > _DISPLACED
        if node.displaced:
            self._stay_behind(bands)
        elif self._rounds_away > 1:
            self.disregard_recent()
        else:
            self._rounds_away = 0
            if node.beat % 2:  # An anchor that is a round older is as good, and this saves time.
                self._choose()

    def disregard_recent(self) -> None:
        """The last few lines may have been bent by a lie."""
        if self.line is not None:
            self._lines.extend([self.line] * _ROUNDS)
            self._rounds_away = 0

    def cast_off(self) -> None:
        """Our crystal has changed its rate."""
        self._let_go()
        self._node.warm_until = self._node.beat + _WARM_ROUNDS

    def forget(self) -> None:
        """The clock was stepped."""
        self._let_go()
        self._lines.clear()
        self._settling = _SETTLING_ROUNDS

    def _let_go(self) -> None:
        self.line, self._rounds_away, self._node.displaced = None, 0, False

    def _choose(self) -> None:
        now, lines = self._node.host.now(), self._lines
        oldest = islice(lines, min(_CANDIDATES, len(lines) // 2 + 1))
        ranked = sorted([(line.at(now), line) for line in oldest])
        _, self.line = ranked[len(ranked) // 2]

    def _stay_behind(self, bands: float) -> None:
        self._rounds_away += 1
        if self._rounds_away > _DISPLACED_ROUNDS or bands > _LOST:
            self._let_go()
        elif bands > _WARM:
            self._node.warm_until = self._node.beat + 1
        elif bands < _NOISY and self._lines_agree():
            self._let_go()  # The anchor's own rate was a little off.
            self._choose()

    def _lines_agree(self) -> bool:
        node, lines = self._node, self._lines
        now = node.host.now()
        ours_ns, band_ns = node.clock.at(now), self._route.band_ns
        apart = [abs(line.at(now) - ours_ns) / band_ns for line in lines]
        if max(apart) > _WARM:
            node.warm_until = max(node.warm_until, node.beat + 1)
        if len(lines) < _FEWEST_LINES or node.warm or self._route.is_long:
            return False
        if max(apart) > _COOL or max(apart[-_CALM_LINES:]) > _CALM:
            return False
        while len(lines) > _CALM_LINES:
            lines.popleft()
        return True

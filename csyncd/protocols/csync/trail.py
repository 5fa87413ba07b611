"""The times that led up to a gap: first those that we followed, then those that we did not."""

from collections import deque
from math import inf
from typing import Final

from csyncd.protocols.csync.clock import Line
from csyncd.protocols.csync.neighbours import MAX_NEIGHBOURS, Neighbour
from csyncd.protocols.csync.node import Node
from csyncd.protocols.csync.route import Route
from csyncd.protocols.csync.schedule import QUIET_EVERY
from csyncd.protocols.csync.shape import Gap, could_be_weather, odds_of_heat, widens_like_heat
from csyncd.protocols.csync.steering import Steering
from csyncd.units import NS_PER_TICK, SECOND, US, Ticks, ticks_in

_FOLLOWED: Final = 13
_DISPUTED: Final = 8
_WEATHER_SAMPLES: Final = 6
_NOISE_BANDS: Final = 0.085

_Sample = tuple[Ticks, int]
"""Our hardware clock, and the time that a neighbour told at that instant."""


def _sample(neighbour: Neighbour) -> _Sample:
    assert neighbour.beacon is not None
    return neighbour.stamp, neighbour.beacon.time_ns


def _gaps(line: Line, samples: list[_Sample]) -> list[Gap]:
    return [Gap(at * NS_PER_TICK / SECOND, (time_ns - line.at(at)) / US) for at, time_ns in samples]


class Trail:
    """Keeps the samples, and asks `shape` about them."""

    def __init__(self, node: Node, route: Route, steering: Steering) -> None:
        self._node = node
        self._route = route
        self._anchor = steering.anchor
        self._period = ticks_in(node.settings.period)
        self._followed: deque[_Sample] = deque(maxlen=_FOLLOWED)
        self._disputed: dict[int, list[_Sample]] = {}
        self._best_odds: dict[int, float] = {}

    def add_followed(self, parent: Neighbour, *, telling: bool) -> None:
        """Its latest time is ours. It is not `telling` if the parent was only holding over."""
        if telling:
            self._followed.append(_sample(parent))
        if self._disputed:
            oldest = parent.stamp - QUIET_EVERY * self._period
            self._best_odds = {}
            self._disputed = {
                address: samples
                for address, samples in self._disputed.items()
                if address != parent.address and samples[-1][0] > oldest
            }

    def add_disputed(self, neighbour: Neighbour) -> None:
        """Its latest time is not ours."""
        if neighbour.address in self._disputed or len(self._disputed) < MAX_NEIGHBOURS:
            samples = self._disputed.setdefault(neighbour.address, [])
            if samples and neighbour.stamp - samples[-1][0] < self._period / 2:
                samples.pop()  # A knock, which says nothing new about a rate.
            samples.append(_sample(neighbour))
            del samples[:-_DISPUTED]

    def times_disputed(self, neighbour: Neighbour) -> int:
        """In how many recent rounds."""
        return len(self._disputed.get(neighbour.address, ()))

    def could_be_weather(self, parent: Neighbour) -> bool:
        """Whether its latest time has left our anchor gently."""
        if self._anchor.line is None or not self._followed:
            return False
        samples = [*list(self._followed)[-_WEATHER_SAMPLES:], _sample(parent)]
        return could_be_weather(_gaps(self._anchor.line, samples), self._noise_us())

    def is_widening(self, neighbour: Neighbour) -> bool:
        """Whether the gap to it grows as a crystal could make it, and is no spike or outlier."""
        samples = self._disputed.get(neighbour.address, [])[-2:]
        return len(samples) == 2 and widens_like_heat(*_gaps(self._node.clock.line(), samples))

    def odds(self, neighbour: Neighbour | None = None) -> float:
        """The odds of heat, in the times that we followed and then in this neighbour's."""
        if self._anchor.line is None:
            return 0.0
        later = [] if neighbour is None else self._disputed.get(neighbour.address, [])
        earlier = [each for each in self._followed if not later or each < later[0]]
        return odds_of_heat(_gaps(self._anchor.line, earlier + later), self._noise_us())

    def best_odds(self, neighbour: Neighbour, odds: float) -> float:
        """The best so far, these included. A short spell of heat soon grows evenly, like a ramp."""
        best = max(odds, self._best_odds.get(neighbour.address, -inf))
        if neighbour.address in self._disputed:
            self._best_odds[neighbour.address] = best
        return best

    def _noise_us(self) -> float:
        return _NOISE_BANDS * self._route.band_ns / US
